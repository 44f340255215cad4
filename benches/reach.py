"""How large an n `bound` and `branch` prove at each rank. Draws docs/plots/reach.svg.

The points are kept beside it in reach.csv. `--measure branch` times one method anew and keeps the other's
points, and `--measure` alone only draws.
"""

import argparse
import csv
from collections.abc import Iterator

import matplotlib.pyplot as plt
import numpy as np
from harness import ROOT, SCRATCH, SMOKE, gaussian_factor, run, table

# The n and the seconds of each proof, by method and rank.
Points = dict[tuple[str, int], list[tuple[int, float]]]

PLOTS = ROOT / "docs/plots"
LIMIT = 0.2 if SMOKE else 60.0
# For each rank: the first n, and a step that multiplies the time by about four.
LADDERS = {
    "bound": {
        2: (10_000, 2.6),
        3: (1000, 2.1),
        4: (150, 1.8),
        5: (60, 1.6),
        6: (40, 1.45),
        7: (20, 1.4),
        8: (14, 1.3),
    },
    "branch": {4: (48, 1.2), 8: (40, 1.15), 16: (40, 1.12), 32: (40, 1.1)},
}
# A ladder ends with the first proof that takes this share of the limit.
LAST_SHARE = {"bound": 0.4, "branch": 0.15}


def ladder(method: str, rank: int) -> Iterator[tuple[int, float]]:
    first, step = LADDERS[method][rank]
    size = first / (3 if SMOKE else 1)
    while True:
        done = run(
            gaussian_factor(round(size), rank),
            f"--as factor --method {method} -k 4 --polish none --device cpu --time-limit {LIMIT}",
        )
        if not done.result["optimal"]:
            return
        yield round(size), done.search
        if SMOKE or done.search > LAST_SHARE[method] * LIMIT:
            return
        # The last step aims just under the limit.
        size *= step ** min(1.0, (LIMIT / 1.5 / done.search) ** 0.5 - 1)


def flatness(n: int) -> list[object]:
    """How far a direction falls short of the best labels at r = 3, and the boxes that this predicts.

    A box in five dimensions is ruled out once its squared angle is below that shortfall.
    """
    path, rng = gaussian_factor(n, 3), np.random.default_rng(1)
    done = run(path, f"--method bound -k 4 --polish none --device cpu --time-limit {LIMIT / 30}")
    directions = rng.normal(size=(3, 3000)) + 1j * rng.normal(size=(3, 3000))
    factor, units = np.load(path), (directions / np.linalg.norm(directions, axis=0)).T
    points = (factor @ unit for unit in units)
    shortfalls = np.array([1 - np.maximum(abs(y.real), abs(y.imag)).sum() ** 2 / done.score for y in points])
    return [n, f"{np.median(shortfalls):.1%}", float(np.mean(np.abs(shortfalls) ** -2.5))]


def stored_points() -> Points:
    points: Points = {}
    with (PLOTS / "reach.csv").open() as lines:
        for row in csv.DictReader(lines):
            points.setdefault((row["method"], int(row["rank"])), []).append(
                (int(row["n"]), float(row["seconds"]))
            )
    return points


def climb(method: str, points: Points) -> Iterator[list[object]]:
    """Replaces this method's points."""
    for rank in LADDERS[method]:
        points[method, rank] = []
        for n, seconds in ladder(method, rank):
            points[method, rank].append((n, seconds))
            yield [rank, n, seconds]


def save(points: Points) -> None:
    folder = SCRATCH if SMOKE else PLOTS
    lines = [
        f"{method},{rank},{n},{spent:.4g}\n" for (method, rank), steps in points.items() for n, spent in steps
    ]
    (folder / "reach.csv").write_text("".join(["method,rank,n,seconds\n", *lines]))

    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "lrqo"})
    figure, axes = plt.subplots(figsize=(7.5, 3.8), layout="constrained")
    ranks = sorted({rank for _, rank in points})
    for (method, rank), steps in points.items():
        sizes, seconds = [n for n, _ in steps], [spent for _, spent in steps]
        style, colour = "o-" if method == "bound" else "s--", f"C{ranks.index(rank)}"
        axes.loglog(sizes, seconds, style, color=colour, markersize=4, label=f"{method}, r = {rank}")
    axes.axhline(60, color="grey", linestyle=":", label="one minute")
    axes.set(xlabel="n", ylabel="seconds on two CPU cores", title="Proving the optimum: Gaussian V, K = 4")
    figure.legend(loc="outside right center")
    figure.savefig(folder / "reach.svg", metadata={"Date": None})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--measure", nargs="*", choices=LADDERS, default=list(LADDERS))
    parser.add_argument("--smoke", action="store_true")
    methods, points = parser.parse_args().measure, {} if SMOKE else stored_points()
    for method in methods:
        table(
            f"Gaussian factors that `{method}` proves at K = 4", ["r", "n", "Seconds"], climb(method, points)
        )
    save(points)
    rows = [[*key, *steps[-1]] for key, steps in points.items() if steps]
    table("The largest of each ladder", ["Method", "r", "n", "Seconds"], rows)
    if "bound" in methods:
        sizes = [100] if SMOKE else [4410, 9261, 19448]
        table("Flatness at r = 3", ["n", "Median shortfall", "Boxes, up to a constant"], map(flatness, sizes))
