"""The short program to beat on measured angles: round SciPy's lowest eigenvector of their Laplacian."""

from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

TURNS = 16


def rounded_score(i: Any, j: Any, angles: Any, k: int) -> float:
    """The best Σ cos(θᵢ − θⱼ − angle) over a few turns of that vector, each rounded to the K-th roots."""
    n = max(i.max(), j.max()) + 1
    half = scipy.sparse.csc_array((np.exp(1j * angles), (i, j)), shape=(n, n))
    degrees = scipy.sparse.diags_array(np.bincount(np.r_[i, j]).astype(complex)).tocsc()
    _, vectors = scipy.sparse.linalg.eigsh(degrees - half - half.conj().T, 1, degrees, sigma=-1e-9)
    steps = np.angle(vectors[:, 0]) * k / (2 * np.pi)
    roundings = (np.round(steps + turn / TURNS) * 2 * np.pi / k for turn in range(TURNS))
    return max(float(np.cos(theta[i] - theta[j] - angles).sum()) for theta in roundings)
