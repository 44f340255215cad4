"""Optimal 2-bit phases for a reflecting surface of 1,000 elements, with a direct path and two antennas.

The received signal is direct + cascade @ phases. The direct path is one more coordinate, whose phase is
turned to zero afterwards.
"""

import numpy as np

import lrqo

rng = np.random.default_rng(0)
cascade = rng.normal(size=(2, 1000)) + 1j * rng.normal(size=(2, 1000))
direct = 30 * (rng.normal(size=2) + 1j * rng.normal(size=2))

solution = lrqo.solve(factor=np.column_stack([cascade, direct]).conj().T, k=4)
phases = solution.z[:-1] / solution.z[-1]
power = np.linalg.norm(direct + cascade @ phases) ** 2

assert solution.status == "optimal" and np.isclose(power, solution.score)
print(
    f"{10 * np.log10(power / np.linalg.norm(direct) ** 2):.1f} dB over the direct path alone, proven optimal"
)
