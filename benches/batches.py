"""Batches of channels with n = 64 at K = 4, beside NumPy and beside another build's single solves.

It needs the Python package, as from `pip install ./crates/lrqo-py`.
"""

import argparse
import json
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from harness import BINARY, SCRATCH, SMOKE, measure, table

import lrqo

N, K = 64, 4
SCALE = 1000 if SMOKE else 1


def channels(size: int, rank: int) -> Any:
    return np.random.default_rng(0).normal(size=(size, rank, N, 2)).view(complex)[..., 0]


def sort_and_cumsum(rows: Any) -> tuple[Any, Any]:
    """The labels and the scores at rank 1, with no loop over the problems."""
    roots, steps = np.exp(2j * np.pi * np.arange(K) / K), np.angle(rows) * K / (2 * np.pi)
    nearest = np.round(steps)
    labels, order = -nearest.astype(int) % K, np.argsort(steps - nearest, axis=1)
    terms = np.take_along_axis(rows * roots[labels], order, axis=1)
    sums = np.abs(terms.sum(axis=1, keepdims=True) + np.cumsum(terms, axis=1) * (roots[1] - 1))
    moved = np.empty_like(labels)
    np.put_along_axis(moved, order, np.arange(N) <= sums.argmax(axis=1, keepdims=True), axis=1)
    return (labels + moved) % K, sums.max(axis=1) ** 2


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def single_solves(binary: str, rank: int) -> float:
    """The median seconds of a solve in a sweep, which keeps the start of a process out of the figure."""
    plan, folder = SCRATCH / "plan.toml", SCRATCH / f"sweep_{rank}"
    seeds = list(range(max(300 // SCALE, 3)))
    plan.write_text(
        f'generate = ["channel -n {N} --rank {rank}"]\nk = [{K}]\ndevices = ["cpu"]\nseeds = {seeds}\n'
    )
    subprocess.run([binary, "bench", plan, "-q", "-o", folder], check=True, stdout=subprocess.DEVNULL)
    spent = [
        json.loads(line)["result"]["seconds"] for line in (folder / "results.jsonl").read_text().splitlines()
    ]
    return float(statistics.median(each["total"] - each["read"] for each in spent))


def speeds(beside: str) -> Iterator[list[object]]:
    def ours(stack: Any) -> float:
        return seconds(lambda: lrqo.solve_batch(channel=stack, k=K, device="cpu")) / len(stack)

    stack = channels(100_000 // SCALE, 1)
    assert np.allclose(lrqo.solve_batch(channel=stack, k=K).score, sort_and_cumsum(stack[:, 0])[1])
    rounds = [(ours(stack), seconds(lambda: sort_and_cumsum(stack[:, 0])) / len(stack)) for _ in range(7)]
    own, other = np.median(rounds, axis=0)
    yield [1, 1e6 * own, "NumPy", 1e6 * other, other / own]
    for rank, size in [(2, 10_000), (3, 2000)]:
        own = statistics.median(ours(channels(size // SCALE, rank)) for _ in range(3))
        other = single_solves(beside, rank)
        yield [rank, 1e6 * own, "single solves", 1e6 * other, other / own]


def memory() -> Iterator[list[object]]:
    for rank, size in [(1, 100_000), (1, 1_000_000), (2, 1_000_000)]:
        path = SCRATCH / "stack.npy"
        stack = np.lib.format.open_memmap(path, "w+", complex, (size // SCALE, rank, N))
        for part in np.array_split(stack, 100):
            part[:] = channels(len(part), rank)
        del stack, part
        flags = f"--axes brn -k {K} --device cpu -q -o {SCRATCH / 'results.json'}"
        _, wall, megabytes = measure([BINARY, "run", str(path), *flags.split()])
        yield [rank, size // SCALE, round(path.stat().st_size / 2**20), round(megabytes), wall]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", metavar="BINARY", default=BINARY)
    parser.add_argument("--only", choices=["speed", "memory"])
    parser.add_argument("--smoke", action="store_true")
    options = parser.parse_args()
    # A child's peak memory starts from this process's, so memory comes first.
    if options.only != "speed":
        table(
            "The command line, writing every result",
            ["r", "Problems", "Input MB", "Peak MB", "Seconds"],
            memory(),
        )
    if options.only != "memory":
        table(
            "Microseconds a problem",
            ["r", "solve_batch", "Beside", "Its time", "Ratio"],
            speeds(options.beside),
        )
