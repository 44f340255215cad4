"""The whole run with a greedy polish on large graphs, beside SciPy's eigensolver alone."""

import time
from collections.abc import Iterator

import scipy.sparse.csgraph
import scipy.sparse.linalg
from harness import SMOKE, adjacency, fastest, generate, table


def rows(small: int, large: int) -> Iterator[list[object]]:
    laplacian = scipy.sparse.csgraph.laplacian(adjacency(generate(f"regular -n {small}"))).tocsr()
    start = time.perf_counter()
    scipy.sparse.linalg.eigsh(laplacian, 2, which="LA")
    yield [f"`eigsh` alone, 5-regular, n = {small}", time.perf_counter() - start, "", ""]
    cases = [
        (f"regular -n {small}", ""),
        (f"regular -n {large}", ""),
        (f"torus -n {large}", ""),
        (f"regular -n {large}", "--method sample --samples 1000 --device gpu"),
    ]
    for family, flags in cases:
        best = fastest(
            generate(family), f"{flags} --polish greedy", repeats=1 if family.endswith(str(large)) else 3
        )
        yield [
            f"{family} {flags}",
            best.wall,
            f"{best.score / best.result['edges']:.2%}",
            round(best.megabytes),
        ]


if __name__ == "__main__":
    table(
        "Large graphs",
        ["Run", "Wall seconds", "Edges cut", "MB"],
        rows(*((400, 1600) if SMOKE else (100_000, 1_000_000))),
    )
