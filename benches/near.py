"""Proofs where Q is only near low rank, each beside its target. `--only` chooses among the parts.

The exit code is 1 if the rival beats a bound.
"""

import argparse
import ctypes
import itertools
import json
import statistics
import sys
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from bounds import gaussian, noisy_product, saved
from harness import BINARY, SCRATCH, SMOKE, Run, compiled, measure, run, table

Rows = Iterator[list[object]]

KS = [4] if SMOKE else [2, 4, 8]
STARTS = 20

contradictions: list[str] = []


def rician(count: int, r: int, n: int, decibels: float, seed: int = 0) -> tuple[Any, Any]:
    """Channels with a line of sight so far above their scattering, and direct paths like one element."""
    rng, ratio = np.random.default_rng(seed), 10 ** (decibels / 10)

    def steering(length: int) -> Any:
        return np.exp(1j * np.pi * np.sin(rng.uniform(-np.pi / 2, np.pi / 2)) * np.arange(length))

    def channel() -> Any:
        return (np.sqrt(ratio) * np.outer(steering(r), steering(n)) + gaussian(rng, r, n)) / np.sqrt(
            1 + ratio
        )

    return np.stack([channel() for _ in range(count)]), gaussian(rng, count, r)


def stored(channels: Any, direct: Any) -> Path:
    np.savez(SCRATCH / "channels.npz", H=channels, d=direct)
    return SCRATCH / "channels.npz"


@cache
def rival() -> ctypes.CDLL:
    library = ctypes.CDLL(str(compiled("refine", "-fcx-limited-range", "-shared", "-fPIC")))
    library.refine.restype = ctypes.c_double
    return library


def refined(channels: Any, direct: Any, k: int) -> tuple[list[float], float]:
    """The rival's scores, and its seconds."""
    refine, (_, r, n) = rival().refine, channels.shape
    columns = np.ascontiguousarray(channels.transpose(0, 2, 1))
    states = np.tile(np.exp(2j * np.pi * np.arange(k) / k), (n, 1))
    start = time.perf_counter()
    scores = [
        refine(n, r, k, *(each.ctypes for each in (own, path, states)), STARTS)
        for own, path in zip(columns, direct, strict=True)
    ]
    return scores, time.perf_counter() - start


def race(channels: Any, direct: Any, k: int, flags: str = "") -> list[Any]:
    """A batch on one thread, with reading and writing, beside the rival."""
    command = [BINARY, "run", str(stored(channels, direct)), "--axes", "brn", "--direct", "d", "-k", str(k)]
    output, wall, _ = measure([*command, "--threads", "1", "--json", "--quiet", *flags.split()])
    results, (scores, seconds) = (
        [json.loads(line) for line in output.splitlines()],
        refined(channels, direct, k),
    )
    pairs = list(zip(results, scores, strict=True))
    if any(score > result["upper_bound"] * (1 + 1e-12) for result, score in pairs):
        contradictions.append(f"the rival beats a bound at K = {k}")
    ratios = [result["score"] / score for result, score in pairs]
    counts = [sum(result["optimal"] for result in results), sum(ratio < 1 - 1e-12 for ratio in ratios)]
    milliseconds = [1e3 * each / len(results) for each in (wall, seconds)]
    return [k, *counts, f"{statistics.mean(ratios):.5f}", *milliseconds, wall / seconds]


RACE = ["K", "Proven", "Behind", "Mean ratio of scores", "Our ms", "Its ms", "Ratio of times"]


def batches(options: argparse.Namespace) -> None:
    count, r, n = (3, 4, 64) if SMOKE else (200, 16, 256)
    rows = (race(*rician(count, r, n, 10), k) for k in KS)
    table(
        f"{count} Rician channels of {r} × {n} at 10 dB. The target is 3× the time, never behind", RACE, rows
    )


def unprovable(options: argparse.Namespace) -> None:
    count, r, n = (3, 4, 64) if SMOKE else (50, 16, 256)
    rows = (race(*rician(count, r, n, -np.inf), k, "--polish greedy") for k in KS)
    table(
        f"{count} Gaussian channels of {r} × {n}, with --polish greedy. The target is 10× the time",
        RACE,
        rows,
    )


def summary(runs: list[Run]) -> list[object]:
    proven = sum(done.result["optimal"] for done in runs)
    gap, walls = max(done.result["gap"] for done in runs), [done.wall for done in runs]
    return [f"{proven} of {len(runs)}", f"{gap:.2g}", statistics.median(walls), max(walls)]


SUMMARY = ["Proven", "Widest gap", "Median seconds", "Most"]


def channels(options: argparse.Namespace) -> None:
    sizes = [(4, 64)] if SMOKE else [(16, 256), (64, 256), (16, 1024), (64, 1024)]

    def solved(r: int, n: int, decibels: float, k: int, seed: int) -> Run:
        (channel,), (direct,) = rician(1, r, n, decibels, seed)
        return run(stored(channel, direct), f"-k {k} --direct d")

    def rows() -> Rows:
        for decibels, (r, n), k in itertools.product(options.decibels, sizes, KS):
            yield [
                decibels,
                r,
                n,
                k,
                *summary([solved(r, n, decibels, k, seed) for seed in range(options.seeds)]),
            ]

    table("Rician channels. The target is all proven at 10 dB", ["dB", "r", "n", "K", *SUMMARY], rows())


def matrices(options: argparse.Namespace) -> None:
    n, ranks = (40, [2]) if SMOKE else (300, [1, 2, 3])

    def rows() -> Rows:
        for sigma, rank in itertools.product(options.noise, ranks):
            source = saved(noisy_product(n, rank, sigma)[0])
            runs = [run(source, f"-k {k} --rank {rank}") for k in ([4] if SMOKE else [2, 3, 4, 6, 8])]
            yield [sigma, rank, *summary(runs)]

    title = f"Low rank plus noise, n = {n}, K = 2 to 8. The target is a proof in 4 s up to σ = 0.05"
    table(title, ["σ", "Rank", *SUMMARY], rows())


PARTS = {"channels": channels, "batches": batches, "unprovable": unprovable, "matrices": matrices}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--decibels", type=float, nargs="+", default=[10] if SMOKE else [10, 3, 0])
    parser.add_argument(
        "--noise", type=float, nargs="+", default=[0.05] if SMOKE else [0.01, 0.05, 0.1, 0.2, 0.4]
    )
    parser.add_argument("--seeds", type=int, default=1 if SMOKE else 3, help="for `channels`")
    parser.add_argument("--smoke", action="store_true")
    chosen = parser.parse_args()
    for part in chosen.only:
        PARTS[part](chosen)
    if contradictions:
        sys.exit("\n".join(contradictions))
