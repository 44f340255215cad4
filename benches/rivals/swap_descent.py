"""The short program to beat on models that choose k of n: steepest swaps from random choices."""

import time
from typing import Any

import numpy as np


def lowest_cost(costs: Any, count: int, seconds: float) -> float:
    """The least xᵀ·costs·x that it finds with `count` variables on, for a symmetric matrix."""
    rng, diagonal, lowest = np.random.default_rng(0), np.diag(costs), np.inf
    end = time.perf_counter() + seconds
    while lowest == np.inf or time.perf_counter() < end:
        on, off = np.split(rng.permutation(len(costs)), [count])
        field = 2 * costs[on].sum(axis=0)
        while True:
            changes = (diagonal - field)[on, None] + (diagonal + field)[off] - 2 * costs[np.ix_(on, off)]
            leaving, joining = np.unravel_index(changes.argmin(), changes.shape)
            if changes[leaving, joining] > -1e-12:
                break
            field += 2 * (costs[off[joining]] - costs[on[leaving]])
            on[leaving], off[joining] = off[joining], on[leaving]
        lowest = min(lowest, costs[np.ix_(on, on)].sum())
    return float(lowest)
