"""How large an n `bound` proves within a minute at each rank. Draws docs/plots/bound_reach.svg."""

from collections.abc import Iterator

import matplotlib.pyplot as plt
import numpy as np
from harness import ROOT, SCRATCH, SMOKE, gaussian_factor, run, table

LIMIT = 0.2 if SMOKE else 60.0
# For each rank: the first n, and a step that multiplies the time by about four.
LADDERS = {
    2: (10_000, 2.6),
    3: (1000, 2.1),
    4: (150, 1.8),
    5: (60, 1.6),
    6: (40, 1.45),
    7: (20, 1.4),
    8: (14, 1.3),
}


def ladder(rank: int) -> Iterator[tuple[int, float]]:
    size, step = float(LADDERS[rank][0]) / (3 if SMOKE else 1), LADDERS[rank][1]
    while True:
        done = run(
            gaussian_factor(round(size), rank),
            f"--as factor --method bound -k 4 --polish none --device cpu --time-limit {LIMIT}",
        )
        if done.result["status"] != "optimal":
            return
        yield round(size), done.search
        if done.search > LIMIT / 2.5:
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


if __name__ == "__main__":
    ladders = {rank: list(ladder(rank)) for rank in LADDERS}
    rows = [[rank, *steps[-1]] for rank, steps in ladders.items() if steps]
    table("The largest Gaussian factor proven at K = 4", ["r", "n", "Seconds"], rows)
    sizes = [100] if SMOKE else [4410, 9261, 19448]
    table("Flatness at r = 3", ["n", "Median shortfall", "Boxes, up to a constant"], map(flatness, sizes))

    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "lrqo"})
    figure, axes = plt.subplots(figsize=(7, 3.6), layout="constrained")
    for rank, steps in ladders.items():
        axes.loglog([n for n, _ in steps], [seconds for _, seconds in steps], "o-", label=f"r = {rank}")
    axes.axhline(LIMIT, color="grey", linestyle=":", label="one minute")
    axes.set(xlabel="n", ylabel="seconds on two CPU cores", title="Proving the optimum: Gaussian V, K = 4")
    figure.legend(loc="outside right center")
    figure.savefig((SCRATCH if SMOKE else ROOT / "docs/plots") / "bound_reach.svg", metadata={"Date": None})
