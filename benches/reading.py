"""Reading a Matrix Market graph, beside `scipy.io.mmread(...).tocsr()`."""

import timeit
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import scipy.io
from harness import SCRATCH, SMOKE, adjacency, generate, run, table

# The quickest way through `run`; only its reading is timed.
FLAGS = "--method random --samples 1 --polish none"


def scipy_read(path: Path) -> None:
    scipy.io.mmread(path).tocsr()


def our_seconds(path: Path) -> float:
    return min(float(run(path, FLAGS).result["seconds"]["read"]) for _ in range(3))


def rows(sizes: list[int]) -> Iterator[list[object]]:
    for n in sizes:
        graph, path = generate(f"regular -n {n}"), SCRATCH / "graph.mtx"
        for symmetry in ["symmetric", "general"]:
            scipy.io.mmwrite(path, adjacency(graph), symmetry=symmetry)
            ours, theirs = (
                our_seconds(path),
                min(timeit.repeat(partial(scipy_read, path), number=1, repeat=3)),
            )
            yield [n * 5 // 2, symmetry, ours, theirs, ours / theirs]


if __name__ == "__main__":
    header = ["Edges", "Symmetry", "Our seconds", "SciPy's", "Ratio"]
    table("Reading, best of three", header, rows([1000] if SMOKE else [100_000, 1_000_000]))
