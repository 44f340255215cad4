"""`arcs` and `bound`, beside the time that the paper's dense scoring would take."""

from collections.abc import Iterator

from harness import SMOKE, dense_baseline, fastest, gaussian_factor, generate, table


def arcs_against_baseline(n: int) -> Iterator[list[object]]:
    baseline = dense_baseline(n)
    yield ["dense_baseline.py", "", baseline, "", 1]
    for family, flags in [
        ("regular", "--arcs table-free --device cpu"),
        ("regular", "--arcs table --device cpu"),
        ("regular", "--arcs table --device gpu"),
        ("torus", "--arcs table-free --device cpu"),
    ]:
        best = fastest(
            generate(f"{family} -n {n}"), f"--method arcs --embedding spectral --polish none {flags}"
        )
        yield [f"`{flags}`", family, best.search, best.wall, baseline / best.search]


def arcs_at_scale(sizes: list[int]) -> Iterator[list[object]]:
    first = 0.0
    for n in sizes:
        best = fastest(
            generate(f"regular -n {n}"),
            f"--polish none --device cpu --factor {gaussian_factor(n, 2, real=True)}",
        )
        first = first or best.search
        yield [n, best.search, best.search / first, round(best.megabytes)]


def proofs(cases: list[tuple[int, int]]) -> Iterator[list[object]]:
    baseline = dense_baseline(100)
    yield ["dense_baseline.py, n = 100", baseline, 1, ""]
    for n, rank in cases:
        best = fastest(gaussian_factor(n, rank), "--method bound -k 4 --polish none --device cpu")
        yield [f"n = {n}, r = {rank}", best.search, best.search / baseline, best.result["status"]]


if __name__ == "__main__":
    size = 200 if SMOKE else 3600
    columns = ["Form", "Graph", "Search seconds", "Whole run", "Speed-up"]
    table(f"arcs, n = {size}", columns, arcs_against_baseline(size))
    scale = [100, 1000] if SMOKE else [100_000, 1_000_000]
    table("Table-free arcs, 5-regular", ["n", "Search seconds", "Ratio", "MB"], arcs_at_scale(scale))
    factors = [(100, 2)] if SMOKE else [(100_000, 2), (1000, 3)]
    table(
        "bound, Gaussian factor, K = 4",
        ["Problem", "Seconds", "Share of the baseline", "Status"],
        proofs(factors),
    )
