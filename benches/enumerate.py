"""The whole rank-2 search with a generic complex factor, beside the paper's dense scoring."""

from collections.abc import Iterator

from harness import SMOKE, dense_baseline, fastest, gaussian_factor, generate, run, table

FLAGS = "--method enumerate --polish none"


def speed(n: int) -> Iterator[list[object]]:
    baseline = dense_baseline(n)
    yield ["dense_baseline.py", baseline, 1, ""]
    for device in ["gpu", "cpu"]:
        best = fastest(
            generate(f"regular -n {n}"), f"{FLAGS} --factor {gaussian_factor(n, 2)} --device {device}"
        )
        yield [best.result["device"], best.search, round(baseline / best.search), round(best.megabytes)]


def memory(n: int) -> Iterator[list[object]]:
    for device in ["gpu", "cpu"]:
        flags = (
            f"{FLAGS} --factor {gaussian_factor(n, 3)} --device {device} --time-limit {1 if SMOKE else 10}"
        )
        yield [device, round(run(generate(f"regular -n {n}"), flags).megabytes)]


if __name__ == "__main__":
    size = 40 if SMOKE else 300
    table(f"5-regular, n = {size}, r = 2, K = 3", ["Path", "Seconds", "Speed-up", "MB"], speed(size))
    table("A slice of the 7e17 index sets at n = 4,000, r = 3", ["Device", "MB"], memory(4000))
