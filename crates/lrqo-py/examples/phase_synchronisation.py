"""Recovers 300 phases, each one of 8, from their pairwise differences under noise as strong as the signal."""

import numpy as np

import lrqo

rng = np.random.default_rng(0)
hidden = rng.integers(8, size=300)
z = np.exp(2j * np.pi * hidden / 8)
measured = np.outer(z, z.conj()) + rng.normal(size=(300, 300)) + 1j * rng.normal(size=(300, 300))

solution = lrqo.solve(measured, rank=1, k=8)

# Differences cannot tell a common turn.
assert len(set((solution.labels - hidden) % 8)) == 1
print(f"all 300 phases recovered by {solution.method}")
