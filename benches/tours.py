"""Tours as QUBOs with one-hot penalties, against dwave-samplers' tabu search at equal time on one thread.

Arguments name further files in qbsolv's format. Each energy is the median of three seeds.
"""

import gzip
import itertools
import statistics
import sys
import time
from collections import defaultdict
from pathlib import Path

import dimod
import numpy as np
from dwave.samplers import TabuSampler
from harness import SCRATCH, SMOKE, run, table

SECONDS = 0.1 if SMOKE else 1.0
Terms = dict[tuple[int, int], float]


def tour(cities: int, penalty_ratio: float) -> Path:
    """Random points in a square. The penalty is `penalty_ratio` times the longest distance."""
    points = np.random.default_rng(cities).uniform(0, 1000, (cities, 2))
    distances = np.linalg.norm(points[:, None] - points, axis=2).round()
    penalty = round(penalty_ratio * distances.max())
    terms: Terms = defaultdict(float)
    for city, other, step in itertools.product(range(cities), repeat=3):
        here = city * cities + step
        terms[here, here] = -2 * penalty
        if city != other:
            terms[here, other * cities + step] += penalty
            terms[step * cities + city, step * cities + other] += penalty
            terms[here, other * cities + (step + 1) % cities] += distances[city, other]
    upper: Terms = defaultdict(float)
    for (i, j), value in terms.items():
        upper[min(i, j), max(i, j)] += value
    n, path = cities**2, SCRATCH / f"{cities} cities, penalty {penalty_ratio}.qubo"
    ordered = sorted(upper.items(), key=lambda term: term[0][0] != term[0][1])
    lines = [f"p qubo 0 {n} {n} {len(upper) - n}", *(f"{i} {j} {value:.0f}" for (i, j), value in ordered)]
    path.write_text("\n".join(lines) + "\n")
    return path


def read_terms(path: Path) -> Terms:
    text = gzip.decompress(path.read_bytes()).decode() if path.suffix == ".gz" else path.read_text()
    rows = (line.split() for line in text.splitlines() if line[:1].isdigit())
    return {(int(i), int(j)): float(value) for i, j, value in rows}


def compare(path: Path) -> list[object]:
    model = dimod.BinaryQuadraticModel.from_qubo(read_terms(path))
    theirs, ours = [], []
    for seed in range(1 if SMOKE else 3):
        start = time.perf_counter()
        energy = TabuSampler().sample(model, num_reads=1, timeout=int(1000 * SECONDS), seed=seed).first.energy
        theirs.append((energy, time.perf_counter() - start))
        flags = f"--minimize --polish anneal --device cpu --threads 1 --seed {seed} --time-limit {SECONDS}"
        result = run(path, flags)
        ours.append((result.score, result.wall))
    medians = [statistics.median(column) for runs in (theirs, ours) for column in zip(*runs, strict=True)]
    return [path.name.split(".qubo")[0], round(medians[0]), round(medians[2]), medians[1], medians[3]]


if __name__ == "__main__":
    fresh = [(7, 2.0)] if SMOKE else [(12, 1.0), (20, 2.0), (30, 1.0), (40, 4.0)]
    given = [Path(name) for name in sys.argv[1:] if name != "--smoke"]
    header = ["Tour", "TabuSampler", "lrqo-gpu", "Their seconds", "Ours"]
    table("Lowest energy, one thread each", header, map(compare, [*(tour(*each) for each in fresh), *given]))
