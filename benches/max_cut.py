"""K = 2 against dwave-samplers' simulated annealing at equal wall time: the median of five seeds."""

import statistics
import time
from collections.abc import Iterator
from pathlib import Path

import dimod
import scipy.sparse
from dwave.samplers import SimulatedAnnealingSampler
from harness import GSET, SMOKE, adjacency, generate, run, table

SECONDS = 0.1 if SMOKE else 1.0


def compare(path: Path) -> list[object]:
    edges = scipy.sparse.triu(adjacency(path)).tocoo()
    model = dimod.BinaryQuadraticModel.from_ising(
        {}, dict(zip(zip(edges.row, edges.col, strict=True), edges.data, strict=True))
    )

    def anneal(sweeps: int, seed: int) -> tuple[float, float]:
        start = time.perf_counter()
        energy = (
            SimulatedAnnealingSampler().sample(model, num_reads=1, num_sweeps=sweeps, seed=seed).first.energy
        )
        return (edges.data.sum() - energy) / 2, time.perf_counter() - start

    # It has no time limit, so a trial sets its sweeps, and we then get the time that each of its runs took.
    sweeps = round(2000 * SECONDS / anneal(2000, 0)[1])
    theirs = [anneal(sweeps, seed) for seed in range(5)]
    flags = "-k 2 --polish anneal --device cpu --threads 1"
    ours = [
        run(path, f"{flags} --seed {seed} --time-limit {seconds}") for seed, (_, seconds) in enumerate(theirs)
    ]
    their_cut, their_seconds = (statistics.median(column) for column in zip(*theirs, strict=True))
    our_cut, our_seconds = (
        statistics.median(each.score for each in ours),
        statistics.median(each.wall for each in ours),
    )
    return [path.stem, round(their_cut), round(our_cut), their_seconds, our_seconds]


def rows() -> Iterator[list[object]]:
    names = ["G1", "G14", "G22", "G55", "G81"]
    return map(compare, [generate("regular -n 100")] if SMOKE else [GSET / f"{name}.txt" for name in names])


if __name__ == "__main__":
    table(
        "Max-Cut, one thread each", ["Graph", "dwave-samplers", "lrqo-gpu", "Their seconds", "Ours"], rows()
    )
