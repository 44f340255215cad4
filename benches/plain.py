"""The plain command, with no flag but `-k`, against each GSet graph's best published cut.

`--beside BINARY` also times `--method anneal` in another build, graph by graph.
"""

import argparse
import statistics
from collections.abc import Iterator

from harness import SMOKE, generate, gset_cases, run, table


def rows(ks: list[int], other: str | None, seed: int, each: bool) -> Iterator[list[object]]:
    for k in ks:
        shares, seconds, ratios, proven = [], [], [], 0
        for graph, value in [(generate("regular -n 200"), 400)] if SMOKE else gset_cases(k):
            ours = run(graph, f"-k {k} --seed {seed}")
            shares.append(ours.score / value)
            seconds.append(ours.wall)
            proven += ours.result["status"] == "optimal"
            theirs = run(graph, f"-k {k} --method anneal", binary=other).wall if other else float("nan")
            ratios.append(ours.wall / theirs)
            if each:
                yield [k, graph.stem, "", f"{shares[-1]:.3%}", "", ours.wall, "", ratios[-1], ""]
        if shares:
            quality = [f"{min(shares):.3%}", f"{statistics.mean(shares):.3%}"]
            times = [statistics.median(seconds), max(seconds), statistics.median(ratios), max(ratios)]
            yield [k, len(shares), proven, *quality, *times]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-k", type=int, nargs="+", default=[2] if SMOKE else [2, 3, 4, 5, 6, 8])
    parser.add_argument("--beside", metavar="BINARY")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--each", action="store_true", help="a row for each graph too")
    parser.add_argument("--smoke", action="store_true")
    options = parser.parse_args()
    header = ["K", "Graphs", "Proven", "Lowest", "Mean", "Median seconds", "Most", "Median ratio", "Most"]
    table("The plain command", header, rows(options.k, options.beside, options.seed, options.each))
