"""What a low-rank start adds to annealing over a random one, at equal time."""

from collections.abc import Iterator

from harness import SMOKE, generate, run, table

SECONDS = {900: 0.05} if SMOKE else {1000: 0.3, 10_000: 1.0, 100_000: 3.0, 1_000_000: 15.0}


def rows() -> Iterator[list[object]]:
    for name in ["regular", "erdos-renyi", "torus", "block"]:
        cells: list[object] = []
        for n, seconds in SECONDS.items():
            graph = generate(
                f"{name} -n {n}" + (f" --p-in {27 / n} --p-out {1.5 / n}" if name == "block" else "")
            )
            starts = ["--polish anneal", "--method anneal --polish none"]
            warm, cold = (
                run(graph, f"{start} --device cpu --time-limit {seconds}").score for start in starts
            )
            cells.append(f"{warm / cold - 1:+.2%}")
        yield [name, *cells]


if __name__ == "__main__":
    header = [f"n = {n}, {seconds:g} s" for n, seconds in SECONDS.items()]
    table("The change in the cut from a low-rank start, K = 3", ["Family", *header], rows())
