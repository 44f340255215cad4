"""The plain command beside the short programs in `rivals`. `--only` chooses among the parts."""

import argparse
import itertools
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from harness import SCRATCH, SMOKE, Run, compiled, generate, run, table
from rivals.bifurcation import best_cut
from rivals.eigenvector import rounded_score
from rivals.swap_descent import lowest_cost

Rows = Iterator[list[object]]


def portfolio(n: int, rng: np.random.Generator) -> Any:
    """The risk from a few shared factors, less the returns."""
    loadings = rng.normal(size=(n, 5))
    return loadings @ loadings.T / 50 + np.diag(rng.uniform(0, 0.1, n) - rng.uniform(0, 0.3, n))


def features(n: int, rng: np.random.Generator) -> Any:
    """The features' correlations with each other, less those with a target."""
    samples = rng.normal(size=(400, 20)) @ rng.normal(size=(20, n + 1)) + 3 * rng.normal(size=(400, n + 1))
    sizes = np.abs(np.corrcoef(samples.T))
    return 0.1 * (sizes[:n, :n] - np.eye(n)) - np.diag(sizes[n, :n])


def spread(n: int, rng: np.random.Generator) -> Any:
    """The distances between points, which are to be large."""
    points = rng.uniform(size=(n, 10))
    return -np.linalg.norm(points[:, None] - points, axis=2)


def glass(n: int, rng: np.random.Generator) -> Any:
    entries = rng.normal(size=(n, n))
    return entries + entries.T


FAMILIES: list[Callable[[int, np.random.Generator], Any]] = [portfolio, features, spread, glass]


def choosing(options: argparse.Namespace) -> None:
    sizes = [(40, 5)] if SMOKE else [(300, 20), (300, 150), (1500, 60)]

    def rows() -> Rows:
        for family, (n, count) in itertools.product(FAMILIES[:1] if SMOKE else FAMILIES, sizes):
            costs, source, runs = family(n, np.random.default_rng(n + count)), SCRATCH / "choice.npy", []
            penalties = np.abs(costs).max() * np.array(options.penalties)
            for penalty in penalties:
                np.save(source, costs + penalty * (1 - 2 * count * np.eye(n)))
                runs.append(run(source, "--as qubo --minimize"))
            seconds = max(done.wall for done in runs)
            theirs = lowest_cost(costs, count, seconds)
            ours = [done.score + penalty * count**2 for done, penalty in zip(runs, penalties, strict=True)]
            leads = [f"{round((theirs - cost) / abs(theirs), 6) + 0:.4%}" for cost in ours]
            yield [family.__name__, n, count, theirs, *leads, seconds]

    title = (
        "Our lead over swap descent, at penalties of so many times the largest cost. The target is 0 or more"
    )
    header = ["Model", "n", "Chosen", "Its cost", *(f"{each:g}×" for each in options.penalties), "Seconds"]
    table(title, header, rows())


def constrained(options: argparse.Namespace) -> None:
    def median_cost(flags: str, constant: float) -> float:
        flags += f" --as qubo --minimize --threads 1 --time-limit {options.limits[0]}"
        scores = [run(SCRATCH / "rows.npy", f"{flags} --seed {seed}").score for seed in range(options.seeds)]
        return statistics.median(scores) + constant

    def rows() -> Rows:
        for (n, m), penalty in itertools.product([(40, 4)] if SMOKE else [(200, 20), (600, 40)], [20, 200]):
            rng = np.random.default_rng(n)
            members = (rng.random((m, n)) < 0.15).astype(float)
            sums = members @ (rng.random(n) < 0.2)
            squares = members.T @ members - 2 * np.diag(sums @ members)
            np.save(SCRATCH / "rows.npy", np.diag(rng.integers(1, 50, n)) + penalty * squares)
            methods = ["", "--method anneal", "--method tabu"]
            yield [n, m, penalty, *(median_cost(flags, penalty * sums @ sums) for flags in methods)]

    title = "The median cost under many equations that overlap. The plain command should be near the lowest"
    table(title, ["n", "Equations", "Penalty", "Plain", "anneal", "tabu"], rows())


def pose_graph(n: int, noise: float, rng: np.random.Generator) -> tuple[Any, Any, Any]:
    """A walk on a grid measures each turn, and half of the time its heading against its last visit there."""
    last_visits: dict[complex, int] = {}
    place, step, pairs = 0j, 1 + 0j, [(pose - 1, pose) for pose in range(1, n)]
    for pose in range(n):
        step *= rng.choice([1, 1j, -1j], p=[0.7, 0.15, 0.15])
        place += step
        if place in last_visits and rng.random() < 0.5:
            pairs.append((last_visits[place], pose))
        last_visits[place] = pose
    (i, j), headings = np.array(pairs).T, rng.uniform(0, 2 * np.pi, n)
    return i, j, headings[i] - headings[j] + noise * rng.normal(size=len(pairs))


def poses(options: argparse.Namespace) -> None:
    cases = [(100, 0.1, 36)] if SMOKE else itertools.product([1000, 10_000], [0.02, 0.3], [8, 64, 360])

    def rows() -> Rows:
        for n, noise, k in cases:
            measured, source = pose_graph(n, noise, np.random.default_rng(n)), SCRATCH / "poses.csv"
            np.savetxt(source, np.transpose(measured), "%d,%d,%.17g", header="i,j,angle", comments="")
            start = time.perf_counter()
            theirs = rounded_score(*measured, k)
            seconds, ours = time.perf_counter() - start, run(source, f"-k {k}")
            yield [n, noise, k, f"{theirs:.4f}", f"{ours.score - theirs:+.4f}", seconds, ours.wall]

    title = "Pose graphs, beside SciPy's rounded eigenvector. The target is a lead of 0 or more"
    table(title, ["n", "Noise", "K", "Its score", "Our lead", "Its seconds", "Ours"], rows())


def power_law(n: int) -> Path:
    """A random graph of mean degree 8, in which the share of vertices with degree d falls as d^(−8/3)."""
    rng, path = np.random.default_rng(n), SCRATCH / f"power_law_{n}.txt"
    ends = np.sort(rng.permutation(n)[(n * rng.random((4 * n, 2)) ** 2.5).astype(int)])
    pairs = np.unique(ends[ends[:, 0] != ends[:, 1]] @ [n, 1])
    np.savetxt(path, np.c_[pairs // n + 1, pairs % n + 1], "%d %d 1", header=f"{n} {len(pairs)}", comments="")
    return path


def large_graphs(options: argparse.Namespace) -> Iterator[tuple[list[object], Path, int]]:
    """The first entries of a row, a graph, and K."""
    for n, family in itertools.product(options.sizes, options.families):
        graph = power_law(n) if family == "power-law" else generate(f"{family} -n {n}")
        for k in [2] if SMOKE else [2, 3]:
            yield [family, n, k], graph, k


def shares(cuts: Iterable[float], done: Run) -> list[str]:
    return [f"{cut / done.result['edges']:.3%}" for cut in cuts]


def large(options: argparse.Namespace) -> None:
    rival = compiled("annealer")

    def rows() -> Rows:
        for names, graph, k in large_graphs(options):
            ours, on_two = (run(graph, f"-k {k} --threads {threads}") for threads in (1, 2))
            theirs = subprocess.check_output([rival, graph, str(k), str(2 * ours.wall)]).split()[0]
            if ours.result["labels"] != on_two.result["labels"]:
                sys.exit(f"the threads changed the labels of {names}")
            yield [*names, ours.wall, *shares([ours.score, int(theirs)], ours), ours.wall / on_two.wall]

    title = "The share of edges cut on one thread, beside annealer.c. The targets are its cut, and 1.6"
    header = ["Seconds", "Ours", "The rival's, in twice that time", "Speed-up on two threads"]
    table(title, ["Graph", "n", "K", *header], rows())


def scale(options: argparse.Namespace) -> None:
    def rows() -> Rows:
        n = options.sizes[-1]
        builds = [("The other", n, options.beside)] if options.beside else []
        for name, size, binary in [*builds, ("This", n, None), ("This", 10 * n, None)]:
            graph = generate(f"regular -n {size}")
            runs = [run(graph, "-k 3", binary=binary) for _ in range(3 if size == n else 1)]
            done = min(runs, key=lambda each: each.wall)
            yield [name, size, done.wall, round(done.megabytes), *shares([done.score], done)]

    title = "A 5-regular graph at K = 3, on all the cores"
    table(title, ["Build", "n", "Seconds", "MB", "Edges cut"], rows())


def limits(options: argparse.Namespace) -> None:
    def rows() -> Rows:
        for names, graph, k in large_graphs(options):
            flags = [f"-k {k} --time-limit {limit}" for limit in options.limits]
            runs = [[run(graph, f"{each} --seed {seed}") for seed in range(options.seeds)] for each in flags]
            yield [
                *names,
                *shares([statistics.median(done.score for done in seeds) for seeds in runs], runs[0][0]),
            ]

    title = f"The median share of edges cut, over {options.seeds} seeds. The target is that it never falls"
    table(title, ["Graph", "n", "K", *(f"{limit:g} s" for limit in options.limits)], rows())


def gpu(options: argparse.Namespace) -> None:
    def rows() -> Rows:
        for names, graph, k in large_graphs(options):
            cpu = run(graph, f"-k {k} --device cpu --time-limit {options.limits[0]}")
            ours = run(graph, f"-k {k} --device gpu --time-limit {10 * options.limits[0]}")
            yield [*names, *shares([cpu.score, ours.score], cpu), f"{1 - ours.score / cpu.score:.3%}"]

    title = "The share of edges cut by a GPU with ten times the CPU's limit. The target is a loss under 0.1%"
    table(title, ["Graph", "n", "K", "CPU", "GPU", "Loss"], rows())


def dense(options: argparse.Namespace) -> None:
    def rows() -> Rows:
        for n, seed in [(100, 0)] if SMOKE else itertools.product([1000, 2000, 4000], range(2)):
            upper = np.triu(np.random.default_rng(seed).choice([-1.0, 1.0], (n, n)), 1)
            np.save(SCRATCH / "dense.npy", upper + upper.T)
            ours = run(SCRATCH / "dense.npy", "--as graph -k 2")
            theirs = max(best_cut(upper + upper.T, replicas, ours.wall) for replicas in (1, 16))
            yield [n, seed, ours.wall, int(ours.score), int(theirs)]

    title = "Weights of ±1 on all pairs, beside simulated bifurcation in the same time. The target is its cut"
    table(title, ["n", "Seed", "Seconds", "Ours", "The better of 1 and 16 replicas"], rows())


PARTS = {
    "large": large,
    "scale": scale,
    "limits": limits,
    "gpu": gpu,
    "dense": dense,
    "choosing": choosing,
    "constrained": constrained,
    "poses": poses,
}
GRAPHS = ["regular", "erdos-renyi", "delaunay", "power-law"]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--sizes", type=int, nargs="+", default=[500] if SMOKE else [10**5, 10**6])
    parser.add_argument("--families", nargs="+", choices=GRAPHS, default=GRAPHS[-1:] if SMOKE else GRAPHS)
    parser.add_argument("--limits", type=float, nargs="+", default=[0.1] if SMOKE else [1, 3, 10, 30])
    parser.add_argument("--seeds", type=int, default=1 if SMOKE else 5)
    parser.add_argument("--penalties", type=float, nargs="+", default=[10] if SMOKE else [1, 3, 10, 100])
    parser.add_argument("--beside", metavar="BINARY", help="another build, for the part `scale`")
    parser.add_argument("--smoke", action="store_true")
    chosen = parser.parse_args()
    for part in chosen.only:
        PARTS[part](chosen)
