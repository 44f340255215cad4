"""The time that `--method anneal` takes to reach each GSet graph's best published cut, within a minute.

A run is interrupted once it logs its target. `-k 2 3` chooses K, and `--keep FOLDER` saves the results.
"""

import argparse
import json
import math
import re
import signal
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from harness import BINARY, SCRATCH, SMOKE, generate, gset_cases, published, table

# Beyond K = 3, a cut within this share of the published one counts.
TOLERANCE = 2e-4


def race(
    graph: Path, k: int, target: float, limit: float, output: Path
) -> tuple[dict[str, Any], float | None]:
    """The result, and the seconds after which the score first met `target`."""
    flags = f"-k {k} --method anneal --polish none --time-limit {limit} --verbose --quiet".split()
    command = [BINARY, "run", str(graph), *flags, "-o", str(output)]
    seconds = None
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as child:
        for line in child.stderr or ():
            found = re.match(r"info: score (\S+) after (\S+) s", line)
            if found and seconds is None and float(found[1]) >= target:
                seconds = float(found[2])
                child.send_signal(signal.SIGINT)
    return json.loads(output.read_text()), seconds


def rows(k: int, limit: float, folder: Path, names: list[str] | None) -> Iterator[list[object]]:
    rival = {(row["instance"], int(row["target"])): row["seconds"] for row in published("dsb_times.csv")}
    for graph, value in [(generate("regular -n 200"), 400)] if SMOKE else gset_cases(k):
        if names and graph.stem not in names:
            continue
        target = value if k <= 3 else math.ceil(value * (1 - TOLERANCE))
        result, seconds = race(graph, k, target, limit, folder / f"{graph.stem}.k{k}.json")
        theirs = rival.get((graph.stem, value), "") if k == 2 else ""
        yield [
            graph.stem,
            value,
            f"{result['score'] - value:+}",
            "missed" if seconds is None else seconds,
            theirs,
        ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-k", type=int, nargs="+", default=[2] if SMOKE else [2, 3, 4, 5, 6, 8])
    parser.add_argument("--graphs", nargs="+", help="only these, such as G81")
    parser.add_argument("--time-limit", type=float, default=0.2 if SMOKE else 60)
    parser.add_argument("--keep", type=Path, default=SCRATCH)
    parser.add_argument("--smoke", action="store_true")
    options = parser.parse_args()
    options.keep.mkdir(parents=True, exist_ok=True)
    for labels in options.k:
        header = ["Graph", "Published", "Ours, less that", "Seconds", "dSB's seconds"]
        table(f"K = {labels}", header, rows(labels, options.time_limit, options.keep, options.graphs))
