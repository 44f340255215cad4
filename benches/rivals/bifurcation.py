"""The short program to beat on dense graphs: discrete simulated bifurcation (Goto and others, 2021)."""

import time
from typing import Any

import numpy as np


def best_cut(weights: Any, replicas: int, seconds: float) -> float:
    """The best cut of so many runs side by side, which the clock paces. `weights` is a symmetric matrix."""
    rng, n, couplings = np.random.default_rng(0), len(weights), -weights.astype(np.float32)
    positions, momenta = rng.uniform(-0.1, 0.1, (2, n, replicas)).astype(np.float32)
    strength, start = 0.5 / (float(couplings.std()) * n**0.5), time.perf_counter()
    while (done := (time.perf_counter() - start) / seconds) < 1:
        momenta += (done - 1) * positions + strength * (couplings @ np.sign(positions))
        positions += momenta
        momenta[np.abs(positions) > 1] = 0
        np.clip(positions, -1, 1, out=positions)
    spins = np.where(positions > 0, 1.0, -1.0)
    return float((weights.sum() - (spins * (weights @ spins)).sum(axis=0)).max() / 4)
