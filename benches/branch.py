"""Proofs by `branch`, each beside its target. `--only` chooses among the parts.

`loop` needs the Python package, as from `pip install ./crates/lrqo-py`. `glasses`, `published`, `biqmac` and
`suites` need the public suites. The exit code is 1 if a result contradicts a published value or the rival.
"""

import argparse
import json
import math
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

import numpy as np
from harness import (
    BINARY,
    SCRATCH,
    SMOKE,
    Case,
    Run,
    families,
    gaussian_factor,
    generate,
    measure,
    run,
    table,
)

Rows = Iterator[list[object]]

RIVAL = Path(__file__).with_name("rivals") / "prototype.py"
LIMIT = 0.2 if SMOKE else 10
ON_ONE_THREAD = "--method branch --threads 1"
# Seconds on one core, with docs/benchmarks.md saying where each is from. A star marks another machine.
SOLVERS = ["Prototype", "MADAM", "BiqBin", "MixCut", "SMS"]
PUBLISHED = {
    "g05_80.0": ["0.04", "12", "11", "", ""],
    "pm1d_100.0": ["0.68", "94", "", "", ""],
    "w05_100.0": ["0.48", "82", "", "", ""],
    "be100.1.sparse": ["0.07", "13", "5.2", "", ""],
    "g05_100.0": ["0.39", "88*", "107*", "14*", ""],
    "ising2.5-200_5555": ["0.28", "over 11", "", "", "0.06"],
    "t2g20_5555": ["6.3", "", "", "", "0.11"],
    "t3g7_5555": ["over 10", "", "", "", "3.4"],
}
PUBLISHED_AT_120 = ["2 to 17", "478*", "751*", "70*", ""]

contradictions: set[str] = set()


@cache
def once(source: Path, flags: str) -> Run:
    """Parts that need the same run share it."""
    return run(source, flags)


def dense_graph(n: int, seed: int) -> Path:
    return generate(f"erdos-renyi -n {n} -p 0.5 --seed {seed}")


def outcome(done: Run) -> str:
    return (
        f"proven, by {done.result['bound_by']}" if done.result["optimal"] else f"gap {done.result['gap']:.2%}"
    )


def verdict(figure: str, target: str, is_met: bool, kind: str = "target") -> None:
    print(f"\n{figure}. The {kind} is {target}: {'met' if is_met else 'MISSED'}.", flush=True)


def checked(case: Case, flags: str) -> Run:
    """No bound may rule out a published value, and no score may beat a published optimum."""
    done = once(case.path, f"{case.flags} {flags}")
    bound = done.result["lower_bound" if done.result["minimize"] else "upper_bound"]
    if case.share(bound) < 1 - 1e-12 or (case.is_optimum and case.share(done.score) > 1 + 1e-12):
        contradictions.add(f"{case.path.name} {case.flags}: {done.score} to {bound}, and not {case.value}")
    return done


def against_the_rival(options: argparse.Namespace) -> None:
    every, has_avx512 = [], []

    def race(graph: Path) -> list[float]:
        ours = once(graph, f"-k 2 {ON_ONE_THREAD}")
        theirs = json.loads(measure([sys.executable, str(RIVAL), str(graph), str(ours.score)])[0])
        if not ours.result["optimal"] or theirs["score"] != ours.score:
            contradictions.add(f"{graph.stem}: {ours.score}, {outcome(ours)}, and not {theirs['score']}")
        has_avx512.append(theirs["has_avx512"])
        # The root counts as a node where its bound is the whole proof.
        own, other = max(ours.result["candidates"], 1.0), max(theirs["nodes"], 1.0)
        sides = [own, ours.wall, own / ours.wall, other, theirs["seconds"], other / theirs["seconds"]]
        return [*map(float, sides), other / own, theirs["seconds"] / ours.wall]

    def means_of(races: list[list[float]]) -> list[float]:
        return [statistics.geometric_mean(column) for column in zip(*races, strict=True)]

    def rows() -> Rows:
        for n in options.sizes:
            for seed in range(options.seeds):
                every.append(race(dense_graph(n, seed)))
                yield [n, seed, *every[-1]]
            yield [n, "Geometric mean", *means_of(every[-options.seeds :])]

    columns = [side + name for side in ("Our ", "Its ") for name in ("nodes", "seconds", "nodes a second")]
    title = "Whole runs on G(n, ½) on one thread, beside the prototype, which is handed the optimum"
    table(title, ["n", "Seed", *columns, "Ratio of nodes", "Speed-up"], rows())
    fewer, faster = means_of(every)[-2:]
    means = f"By geometric mean, the rival has {fewer:.3g}× the nodes and takes {faster:.3g}× the time"
    if all(has_avx512):
        verdict(means, "1.5× the time, and the aim 5×", faster >= 1.5)
    else:
        print(f"\n{means}. The target is 1.5× the time, and the aim 5×.")
        print("The rival ran without the AVX-512 that it was designed for, so only the nodes compare.")


def plain_runs(options: argparse.Namespace) -> None:
    proven = []

    def rows() -> Rows:
        for n in [35] if SMOKE else [40, 50, 60, 70, 80, 90, 100]:
            runs = [run(dense_graph(n, seed), "-k 2") for seed in range(1 if SMOKE else 10)]
            walls, count = [done.wall for done in runs], sum(done.result["optimal"] for done in runs)
            proven.append(count == len(runs) or n > 80)
            yield [n, f"{count} of {len(runs)}", statistics.median(walls), max(walls)]

    table("The plain command on G(n, ½), with no limit", ["n", "Proven", "Median seconds", "Most"], rows())
    verdict(f"{'All' if all(proven) else 'Not all'} up to n = 80 are proven", "all", all(proven))


def python_loop(options: argparse.Namespace) -> None:
    import lrqo

    count, n = (2, 35) if SMOKE else (1000, 60)
    halves = np.triu(np.random.default_rng(0).random((count, n, n)) < 0.5, 1).astype(float)
    graphs, start = halves + halves.transpose(0, 2, 1), time.perf_counter()
    proven = sum(lrqo.solve(graph, kind="graph", k=2).optimal for graph in graphs)
    seconds = time.perf_counter() - start
    figure = f"A Python loop proves {proven} of {count} graphs G({n}, ½) in {seconds:.3g} s"
    verdict(figure, "all in under 20 s", proven == count and seconds < 20)


def more_labels(options: argparse.Namespace) -> None:
    proven, scale = [], 4 if SMOKE else 1

    def rows() -> Rows:
        for seed in range(options.seeds):
            problems = [(f"G({50 // scale}, ½)", dense_graph(50 // scale, seed), 3)]
            for n, k in [(128 // scale, 2), (64 // scale, 4), (40 // scale, 8)]:
                factor = gaussian_factor(n, 16 // scale, seed=seed)
                problems.append((f"Gaussian, rank {16 // scale}, n = {n}", factor, k))
            for name, path, k in problems:
                done = run(path, f"-k {k} --time-limit {LIMIT}")
                proven.append(done.result["optimal"])
                yield [name, k, seed, outcome(done), done.wall]

    table(f"More labels, with --time-limit {LIMIT}", ["Problem", "K", "Seed", "Result", "Seconds"], rows())
    verdict(f"{sum(proven)} of {len(proven)} are proven", "all", all(proven))


def prove_the_families(
    title: str, is_wanted: Callable[[str, Case], bool], target: int, kind: str = "target"
) -> None:
    """A row for each published value, and then one for each family."""
    runs: dict[str, list[tuple[Case, Run]]] = {}

    def rows() -> Rows:
        for family, cases in families().items():
            for case in (case for case in cases if SMOKE or is_wanted(family, case)):
                done = checked(case, f"--time-limit {LIMIT}")
                runs.setdefault(family, []).append((case, done))
                lead = f"{done.score - case.value:+.10g}"
                yield [case.path.name, done.result["k"], f"{case.value:.10g}", lead, outcome(done), done.wall]

    def totals(name: str, pairs: list[tuple[Case, Run]]) -> list[object]:
        shares = [case.share(done.score) for case, done in pairs]
        counts = [sum(share >= 1 for share in shares), sum(share > 1 for share in shares)]
        return [name, len(pairs), *counts, sum(done.result["optimal"] for _, done in pairs)]

    header = ["Instance", "K", "Published", "Ours, less that", "Result", "Seconds"]
    table(f"{title}, with --time-limit {LIMIT}", header, rows())
    every = [pair for pairs in runs.values() for pair in pairs]
    header = ["Family", "Values", "Reached", "Beaten", "Proven optimal"]
    table("By family", header, [*(totals(*each) for each in runs.items()), totals("All", every)])
    proven = sum(done.result["optimal"] for _, done in every)
    verdict(f"{proven} of {len(every)} are proven", f"at least {target}", proven >= target, kind)


def spin_glasses(options: argparse.Namespace) -> None:
    def is_wanted(family: str, case: Case) -> bool:
        return family == "2-D spin glasses" and case.flags != "-k 2"

    prove_the_families("2-D spin glasses at K = 3 and 4", is_wanted, 16, "aim")


def biq_mac(options: argparse.Namespace) -> None:
    prove_the_families("Biq Mac", lambda family, _: family.startswith("Biq Mac"), 41)


def all_suites(options: argparse.Namespace) -> None:
    prove_the_families("The public suites", lambda *_: True, 115)


def beside_published_times(options: argparse.Namespace) -> None:
    cases = {case.path.name: case for cases in families().values() for case in cases}

    def rows() -> Rows:
        for name, theirs in [] if SMOKE else PUBLISHED.items():
            done = checked(cases[name], f"{ON_ONE_THREAD} --time-limit 60")
            yield [name, done.wall if done.result["optimal"] else f"over 50, {outcome(done)}", *theirs]
        n = 35 if SMOKE else 120
        walls = [once(dense_graph(n, seed), f"-k 2 {ON_ONE_THREAD}").wall for seed in range(options.seeds)]
        yield [f"G({n}, ½), a mean of {len(walls)}", statistics.mean(walls), *PUBLISHED_AT_120]

    table("Seconds on one core. Only ours are measured here", ["Instance", "Ours", *SOLVERS], rows())


def estimates(options: argparse.Namespace) -> None:
    problems = [("G(35, ½)", dense_graph(35, 0), 2)]
    if not SMOKE:
        graphs = [(80, 2), (100, 2), (110, 2), (120, 2), (40, 3), (50, 3), (36, 4)]
        factors = [(128, 2), (64, 4), (40, 8)]
        problems = [(f"G({n}, ½)", dense_graph(n, 0), k) for n, k in graphs]
        problems += [(f"Gaussian, rank 16, n = {n}", gaussian_factor(n, 16), k) for n, k in factors]
        problems.append(("5-regular, n = 150", generate("regular -n 150"), 2))
    ratios = []

    def rows() -> Rows:
        for name, path, k in problems:
            output, wall, _ = measure([BINARY, "inspect", str(path), "-k", str(k), "--json", "--quiet"])
            cost = next(each for each in json.loads(output)["methods"] if each["method"] == "branch")
            estimate, done = cost["estimated_seconds"], run(path, f"-k {k} {ON_ONE_THREAD} --time-limit 60")
            if estimate and done.result["optimal"]:
                ratios.append(estimate / done.search)
                yield [name, k, wall, estimate, done.search, ratios[-1]]
            else:
                yield [name, k, wall, cost["note"], outcome(done), ""]

    header = ["Problem", "K", "Seconds to inspect", "Estimate", "Seconds of the search", "Ratio"]
    table("The estimate of `inspect`, beside the search on one thread", header, rows())
    low, high = min(ratios, default=math.nan), max(ratios, default=math.nan)
    print(f"\nThe estimate is {low:.2g} to {high:.2g} times the real time.", flush=True)


def on_lavapipe(options: argparse.Namespace) -> None:
    problems = [("G(45, ½)", dense_graph(45, 0), 2)]
    if not SMOKE:
        problems = [(f"G({n}, ½)", dense_graph(n, 0), k) for n, k in [(110, 2), (56, 3)]]
        problems.append(("Gaussian, rank 16, n = 50", gaussian_factor(50, 16), 8))
    shares = []

    def rows() -> Rows:
        for name, path, k in problems:
            cpu, gpu = (run(path, f"-k {k} --method branch --device {device}") for device in ("cpu", "gpu"))
            if not gpu.result["optimal"] or not math.isclose(gpu.score, cpu.score):
                contradictions.add(f"{name} on the GPU: {gpu.score}, {outcome(gpu)}, and not {cpu.score}")
            own, other = (max(each.result["candidates"], 1) / each.search for each in (gpu, cpu))
            shares.append(own / other)
            yield [name, k, cpu.search, other, gpu.search, own, f"1/{other / own:.1f}"]

    columns = [side + name for side in ("CPU, ", "GPU, ") for name in ("seconds", "nodes a second")]
    table("Whole proofs on the first adapter, beside the CPU", ["Problem", "K", *columns, "Share"], rows())
    verdict(f"The least share of the CPU's rate is 1/{1 / min(shares):.1f}", "1/20", min(shares) >= 1 / 20)


def in_shards(options: argparse.Namespace) -> None:
    n, count = (45, 2) if SMOKE else (130, 16)
    ratios = []

    def rows() -> Rows:
        for seed in range(options.seeds):
            graph, files = dense_graph(n, seed), [str(SCRATCH / f"shard-{nth}.json") for nth in range(count)]
            whole = run(graph, f"-k 2 {ON_ONE_THREAD}")
            flags = [
                f"-k 2 {ON_ONE_THREAD} --shard {nth}/{count} -o {file}" for nth, file in enumerate(files)
            ]
            walls = [run(graph, each).wall for each in flags]
            merged = json.loads(measure([BINARY, "merge", *files, "--json", "--quiet"])[0])
            if not merged["optimal"] or merged["score"] != whole.score:
                contradictions.add(f"the shards of {graph.stem}: {merged['score']}, and not {whole.score}")
            ratios.append(sum(walls) / whole.wall)
            yield [seed, whole.wall, sum(walls), ratios[-1], max(walls) / statistics.mean(walls)]

    header = ["Seed", "One run", "All the shards", "Ratio", "Longest shard over the mean"]
    table(f"Seconds of G({n}, ½) in {count} shards, on one thread", header, rows())
    verdict(f"The shards take up to {max(ratios):.3g}× one run", "1.3×", max(ratios) <= 1.3)


def a_large_proof(options: argparse.Namespace) -> None:
    n = 45 if SMOKE else 150
    done = run(dense_graph(n, 0), "-k 2 --method branch")
    figure = f"G({n}, ½) is {outcome(done)}, in {done.wall:.3g} s and {done.result['candidates']:.2g} nodes"
    verdict(figure, "a proof in 900 s", done.result["optimal"] and done.wall <= 900)


PARTS = {
    "rival": against_the_rival,
    "plain": plain_runs,
    "loop": python_loop,
    "labels": more_labels,
    "glasses": spin_glasses,
    "published": beside_published_times,
    "estimate": estimates,
    "lavapipe": on_lavapipe,
    "shards": in_shards,
    "large": a_large_proof,
    "biqmac": biq_mac,
    "suites": all_suites,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--sizes", type=int, nargs="+", default=[100, 110, 120], help="the n of `rival`")
    parser.add_argument(
        "--seeds", type=int, default=3, help="for `rival`, `labels`, `published` and `shards`"
    )
    parser.add_argument("--smoke", action="store_true")
    chosen = parser.parse_args()
    if SMOKE:
        chosen.sizes, chosen.seeds = [45], 1
    for part in chosen.only:
        PARTS[part](chosen)
    if contradictions:
        sys.exit("\n".join(["\nThese results are contradicted:", *sorted(contradictions)]))
    print("\nNo result contradicts a published value or the rival.")
