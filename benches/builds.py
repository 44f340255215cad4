"""This build beside another, in turn on each input: `--beside BINARY`.

It counts the commands that name a method and a polish and give other labels, and it compares the plain
command's scores, proofs, gaps and times on GSet and on the public suites.
"""

import argparse
import csv
import itertools
import statistics
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from harness import BINARY, SMOKE, SUITES, Run, generate, gset_cases, run, table

METHODS = "sweep arcs bound enumerate sample eliminate random greedy paper-greedy anneal tabu genetic sdp"
POLISHES = "none greedy anneal tabu auto"
INSTANCES = [
    ("regular -n 60", "-k 2"),
    ("erdos-renyi -n 150 -d 5", "-k 3"),
    ("torus -n 63", "-k 2 --minimize"),
    ("delaunay -n 120", "-k 3"),
    ("planted -n 40 --noise 0.5", "-k 3"),
    ("sync -n 50 -d 6 -k 4 --noise 3", "-k 4"),
    ("channel -n 40 --rank 2", "-k 4 --as factor"),
    ("channel -n 24 --rank 2 --real", "-k 2 --as factor --minimize"),
]
Case = tuple[Path, str]


def fits(source: Path, flags: str) -> bool:
    command = [BINARY, "run", str(source), "--quiet", *flags.split()]
    return subprocess.run(command, capture_output=True, check=False).returncode == 0


def same_labels(other: str) -> Iterator[list[object]]:
    for family, flags in INSTANCES[:1] if SMOKE else INSTANCES:
        source, commands, differing = generate(family), 0, []
        methods = [each for each in METHODS.split() if fits(source, f"{flags} --method {each} --polish none")]
        for method, polish in itertools.product(methods[:1] if SMOKE else methods, POLISHES.split()):
            line = f"{flags} --method {method} --polish {polish} --device cpu"
            commands += 1
            if run(source, line).result["labels"] != run(source, line, binary=other).result["labels"]:
                differing.append(f"{method} and {polish}")
        yield [family, flags, commands, ", ".join(differing) or "none"]


def plain_cases(every: int) -> dict[str, list[Case]]:
    if SMOKE:
        return {"toy": [(generate("regular -n 60"), "-k 2")]}
    sets = {f"GSet, K = {k}": [(graph, f"-k {k}") for graph, _ in gset_cases(k)] for k in (2, 3, 4)}
    with (SUITES / "values.csv").open() as lines:
        for row in csv.DictReader(lines):
            flags = f"-k {row['k']}" + ("" if row["kind"] == "graph" else " --as qubo --minimize")
            sets.setdefault(row["file"].split("/")[0], []).append((SUITES / row["file"], flags))
    return {name: cases[::every] for name, cases in sets.items()}


def in_turn(case: Case, other: str) -> tuple[Run, Run]:
    """Each build's quicker of two runs, since whichever goes first pays for untouched memory."""
    first, second, third, fourth = (run(*case, binary=binary) for binary in (BINARY, other, other, BINARY))
    return min(first, fourth, key=lambda each: each.wall), min(second, third, key=lambda each: each.wall)


def plain_command(other: str, every: int) -> Iterator[list[object]]:
    for name, cases in plain_cases(every).items():
        pairs: list[tuple[Run, Run]] = [in_turn(case, other) for case in cases]
        leads = [(a.score - b.score) * (-1 if a.result["minimize"] else 1) for a, b in pairs]
        gaps = [b.result["gap"] - a.result["gap"] for a, b in pairs]
        proven = [sum(pair[side].result["status"] == "optimal" for pair in pairs) for side in (0, 1)]
        for case, lead, gap in zip(cases, leads, gaps, strict=True):
            if lead < 0 or gap < -1e-6:
                print(f"{case[0].name} {case[1]}: score {lead:+}, gap {-gap:+}", file=sys.stderr)
        yield [
            name,
            len(pairs),
            f"{sum(lead > 0 for lead in leads)}, {sum(lead < 0 for lead in leads)}",
            f"{sum(gap > 1e-6 for gap in gaps)}, {sum(gap < -1e-6 for gap in gaps)}",
            f"{proven[0]}, {proven[1]}",
            sum(a.wall for a, _ in pairs) / sum(b.wall for _, b in pairs),
            statistics.median(a.wall / b.wall for a, b in pairs),
        ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", metavar="BINARY", default=BINARY, required=not SMOKE)
    parser.add_argument("--only", choices=["labels", "plain"])
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth public instance")
    parser.add_argument("--smoke", action="store_true")
    options = parser.parse_args()
    if options.only != "plain":
        header = ["Instance", "Flags", "Commands", "With other labels"]
        table("A named method and polish", header, same_labels(options.beside))
    if options.only != "labels":
        header = ["Set", "Runs", "Better, worse", "Tighter, looser", "Proven here, there", "Time", "Median"]
        table("The plain command", header, plain_command(options.beside, options.every))
