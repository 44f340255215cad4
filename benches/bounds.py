"""Gaps and proofs where Q is only near low rank, and what they cost. Draws docs/plots/gap_against_noise.svg.

Name some of PARTS to run only those.
"""

import itertools
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from harness import ROOT, SCRATCH, SMOKE, Run, gaussian_factor, generate, run, table

Row = list[object]
PARTS = ["near", "enumerate", "planted", "factors", "cost", "plot"]
# A logarithmic axis has no 0, so a proof is drawn at this gap in percent.
PROVEN = 1e-4
SEEDS = range(1 if SMOKE else 5)


def gaussian(rng: np.random.Generator, rows: int, columns: int) -> Any:
    return (rng.normal(size=(rows, columns)) + 1j * rng.normal(size=(rows, columns))) / np.sqrt(2)


def hermitian_noise(rng: np.random.Generator, n: int) -> Any:
    """Its entries have variance 1."""
    noise = gaussian(rng, n, n)
    return (noise + noise.conj().T) / np.sqrt(2)


def saved(array: Any, name: str = "matrix") -> Path:
    np.save(SCRATCH / f"{name}.npy", array)
    return SCRATCH / f"{name}.npy"


def noisy_product(n: int, rank: int, sigma: float) -> tuple[Any, Any]:
    """VV† plus noise, and the noise."""
    rng = np.random.default_rng(n + rank)
    factor, noise = gaussian(rng, n, rank), sigma * hermitian_noise(rng, n)
    return factor @ factor.conj().T + noise, noise


def gap(score: float, bound: float) -> float:
    return 100 * (bound - score) / bound


def gap_of(done: Run) -> float:
    return gap(done.score, done.result["upper_bound"])


def plain_shifted_bound(matrix: Any, rank: int, k: int) -> float:
    """The shifted truncation with d = 0, from NumPy's eigenvalues."""
    values, vectors = np.linalg.eigh(matrix)
    factor = vectors[:, -rank:] * np.sqrt(values[-rank:] - values[-rank - 1])
    top = run(saved(factor, "truncation"), f"-k {k} --rank {rank} --method bound")
    return float(len(matrix) * values[-rank - 1] + top.result["upper_bound"])


def near_low_rank() -> Iterator[Row]:
    grid = itertools.product([200, 1000], [2, 3], [2, 3, 4, 8], [0.01, 0.1, 1.0])
    for n, rank, k, sigma in [(40, 2, 4, 0.1)] if SMOKE else grid:
        matrix = noisy_product(n, rank, sigma)[0]
        done = run(saved(matrix), f"-k {k} --rank {rank} --polish greedy")
        plain = gap(done.score, plain_shifted_bound(matrix, rank, k))
        yield [n, rank, k, sigma, gap_of(done), plain, done.result["bound_by"], done.wall]


def beside_enumerate() -> Iterator[Row]:
    cases = [(200, 2, 1.0), (200, 3, 0.1), (200, 3, 1.0), (200, 4, 1.0), (300, 4, 0.01)]
    for n, k, sigma in [(20, 4, 0.1)] if SMOKE else cases:
        source = saved(noisy_product(n, 2, sigma)[0])
        done, enumerated = run(source, f"-k {k} --polish greedy"), run(source, f"-k {k} --method enumerate")
        spent = sum(done.result["seconds"][stage] for stage in ("search", "bound"))
        yield [n, k, sigma, f"{done.score / enumerated.score:.6f}", spent, enumerated.search]


def planted() -> Iterator[Row]:
    cases = [(200, 2, 3.0), (200, 3, 3.0), (200, 4, 2.0), (200, 8, 1.5), (1000, 4, 5.0)]
    for n, k, sigma in [(40, 4, 0.5)] if SMOKE else cases:
        runs = []
        for seed in SEEDS:
            rng = np.random.default_rng(seed)
            z = np.exp(2j * np.pi * rng.integers(k, size=n) / k)
            runs.append(
                run(
                    saved(np.outer(z, z.conj()) + sigma * hermitian_noise(rng, n)),
                    f"-k {k} --rank 1 --polish greedy",
                )
            )
        yield ["all", n, k, sigma, *proofs(runs)]
    sparse = itertools.product([1000, 100_000], [2, 4, 8], [0.1, 0.3])
    for n, k, sigma in [(100, 4, 0.1)] if SMOKE else sparse:
        files = (generate(f"sync -n {n} -d 6 -k {k} --noise {sigma} --seed {seed}") for seed in SEEDS)
        yield ["3n", n, k, sigma, *proofs([run(file, f"-k {k} --rank 1 --polish greedy") for file in files])]


def proofs(runs: list[Run]) -> Row:
    proven = sum(done.result["status"] == "optimal" for done in runs)
    return [f"{proven} of {len(runs)}", max(map(gap_of, runs)), max(done.wall for done in runs)]


def high_rank() -> Iterator[Row]:
    for n, rank in [(40, 12)] if SMOKE else itertools.product([100, 1000, 4096], [12, 20]):
        runs = [run(gaussian_factor(n, rank), f"-k {k} --rank {rank} --polish greedy") for k in (2, 3, 4, 8)]
        yield [n, rank, *map(gap_of, runs), max(done.wall for done in runs)]


def cost() -> Iterator[Row]:
    graphs = [f"regular -n {n}" for n in (800, 2000, 100_000, 1_000_000)] + ["block -n 3000"]
    files = [
        *graphs,
        "sync -n 1500 -k 4",
        "sync -n 20000 -d 6 -k 4 --noise 0.5",
        "channel -n 4096 --rank 16",
    ]
    for family in ["regular -n 100"] if SMOKE else files:
        for k in (2, 3):
            done = run(generate(family), f"-k {k} --polish greedy")
            total, bound = (done.result["seconds"][stage] for stage in ("total", "bound"))
            yield [family, k, total - bound, bound, gap_of(done), done.result["bound_by"]]


def plot() -> None:
    n, k = (30 if SMOKE else 300), 4
    sigmas = np.geomspace(0.003, 10, 2 if SMOKE else 11)
    names = [
        "The paper's bound, 2n‖H‖",
        "The SDP's bound",
        "Shifted truncation, d = 0",
        "The plain command",
    ]
    rows = []
    for sigma in sigmas:
        matrix, noise = noisy_product(n, 2, sigma)
        done = run(saved(matrix), f"-k {k} --rank 2")
        bounds = [
            done.score + 2 * n * np.linalg.norm(noise, 2),
            sdp_value(matrix),
            plain_shifted_bound(matrix, 2, k),
            done.result["upper_bound"],
        ]
        rows.append([float(sigma), *(gap(done.score, float(bound)) for bound in bounds)])
    table(f"Gaps in percent: rank 2 plus noise, n = {n}, K = {k}", ["σ", *names], rows)

    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "lrqo"})
    figure, axes = plt.subplots(figsize=(7, 3.8), layout="constrained")
    for column, (name, style) in enumerate(zip(names, ["^:", "s--", "x-.", "o-"], strict=True), start=1):
        axes.loglog(sigmas, [max(row[column], PROVEN) for row in rows], style, label=name)
    axes.set(
        xlabel="σ, the size of a noise entry", ylabel="gap", title=f"Rank 2 plus noise, n = {n}, K = {k}"
    )
    axes.yaxis.set_major_formatter(lambda value, _: "proven" if value < 2 * PROVEN else f"{value:g}%")
    axes.legend()
    folder = SCRATCH if SMOKE else ROOT / "docs/plots"
    figure.savefig(folder / "gap_against_noise.svg", metadata={"Date": None})


def sdp_value(matrix: Any) -> float:
    """The relaxation's optimum, from the dual of a low-rank solution. A run reports only its least bound."""
    lifted = matrix - np.linalg.eigvalsh(matrix)[0] * np.eye(len(matrix))
    rows = gaussian(np.random.default_rng(0), len(matrix), 20)
    for _ in range(1000):
        rows = lifted @ rows
        rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    shift = np.sum(rows.conj() * (matrix @ rows), axis=1).real
    return float(shift.sum() + len(matrix) * np.linalg.eigvalsh(matrix - np.diag(shift))[-1])


if __name__ == "__main__":
    wanted = [name for name in sys.argv[1:] if name != "--smoke"] or PARTS
    if "near" in wanted:
        header = ["n", "r", "K", "σ", "Gap, %", "With d = 0", "Bound by", "Seconds"]
        table("Low rank plus noise", header, near_low_rank())
    if "enumerate" in wanted:
        header = ["n", "K", "σ", "Ratio of scores", "Search and bound, s", "enumerate, s"]
        table("Rank 2 plus noise, beside enumerate and greedy", header, beside_enumerate())
    if "planted" in wanted:
        table("Planted phases", ["Pairs", "n", "K", "σ", "Proven", "Widest gap, %", "Seconds"], planted())
    if "factors" in wanted:
        table("Gaussian factors: gaps in percent", ["n", "r", "K = 2", "3", "4", "8", "Seconds"], high_rank())
    if "cost" in wanted:
        table(
            "Runs with a greedy polish",
            ["Input", "K", "The rest, s", "Bounds, s", "Gap, %", "Bound by"],
            cost(),
        )
    if "plot" in wanted:
        plot()
