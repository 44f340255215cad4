"""The whole rank-2 search with a generic complex factor, beside the paper's dense scoring.

Then real rank 3 on the CPU, beside another build.
"""

import argparse
import statistics
from collections.abc import Iterator

from harness import BINARY, SMOKE, dense_baseline, fastest, gaussian_factor, generate, run, table

FLAGS = "--method enumerate --polish none"


def speed(n: int) -> Iterator[list[object]]:
    baseline = dense_baseline(n)
    yield ["dense_baseline.py", baseline, 1, ""]
    for device in ["gpu", "cpu"]:
        best = fastest(
            generate(f"regular -n {n}"), f"{FLAGS} --factor {gaussian_factor(n, 2)} --device {device}"
        )
        yield [best.result["device"], best.search, round(baseline / best.search), round(best.megabytes)]


def rank_three(n: int, beside: str) -> Iterator[list[object]]:
    flags = f"{FLAGS} --factor {gaussian_factor(n, 3, real=True)} --device cpu --shard 3/48"
    graph = generate(f"regular -n {n}")
    rounds = [
        [run(graph, flags, binary=binary) for binary in (BINARY, beside)] for _ in range(1 if SMOKE else 15)
    ]
    assert all(ours.score == other.score for ours, other in rounds)
    ratios = [other.search / ours.search for ours, other in rounds]
    yield [len(rounds), statistics.median(ratios), min(ratios), max(ratios)]


def memory(n: int) -> Iterator[list[object]]:
    for device in ["gpu", "cpu"]:
        flags = (
            f"{FLAGS} --factor {gaussian_factor(n, 3)} --device {device} --time-limit {1 if SMOKE else 10}"
        )
        yield [device, round(run(generate(f"regular -n {n}"), flags).megabytes)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", metavar="BINARY", default=BINARY)
    parser.add_argument("--smoke", action="store_true")
    beside = parser.parse_args().beside
    size = 40 if SMOKE else 300
    table(f"5-regular, n = {size}, r = 2, K = 3", ["Path", "Seconds", "Speed-up", "MB"], speed(size))
    size = 20 if SMOKE else 100
    table(
        f"Speed-up on a shard of real r = 3, n = {size}",
        ["Rounds", "Median", "Least", "Most"],
        rank_three(size, beside),
    )
    table("A slice of the 7e17 index sets at n = 4,000, r = 3", ["Device", "MB"], memory(4000))
