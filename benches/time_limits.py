"""The plain command with a time limit, beside hand-picked flags, on each family of the public suites.

`--largest N` takes only the N largest instances of each family that a second does not prove.
"""

import argparse
import statistics
from collections.abc import Iterator

from harness import SMOKE, Case, families, run, table

RIVALS = {"anneal": "--method anneal --polish none", "tabu": "--method tabu --polish none"}


def hardest(cases: list[Case], count: int) -> list[Case]:
    by_size = sorted(cases, key=lambda case: -case.path.stat().st_size)
    is_open = (
        run(case.path, f"{case.flags} --time-limit 1").result["status"] != "optimal" for case in by_size
    )
    left = (case for case, unproven in zip(by_size, is_open, strict=True) if unproven)
    return [case for _, case in zip(range(count), left, strict=False)]


def rows(limit: float, rivals: list[str], largest: int | None) -> Iterator[list[object]]:
    for family, every in families().items():
        cases = hardest(every, largest) if largest else every
        if not cases:
            continue
        plain = [run(case.path, f"{case.flags} --time-limit {limit}") for case in cases]
        ours = [case.share(done.score) for case, done in zip(cases, plain, strict=True)]
        # No flag can beat a proof.
        best = [
            share
            if done.result["status"] == "optimal"
            else max(
                case.share(run(case.path, f"{case.flags} {RIVALS[name]} --time-limit {limit}").score)
                for name in rivals
            )
            for case, done, share in zip(cases, plain, ours, strict=True)
        ]
        leads = [own - other for own, other in zip(ours, best, strict=True)]
        counts = [sum(lead > 0 for lead in leads), sum(lead < 0 for lead in leads)]
        shares = [f"{statistics.mean(each):.3%}" for each in (ours, best)]
        walls = [done.wall / limit for done in plain]
        yield [family, len(cases), *shares, *counts, statistics.mean(walls), max(walls)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=0.2 if SMOKE else 1)
    parser.add_argument("--rivals", nargs="+", choices=RIVALS, default=list(RIVALS))
    parser.add_argument("--largest", type=int)
    parser.add_argument("--smoke", action="store_true")
    options = parser.parse_args()
    header = ["Family", "Runs", "Plain", "Best flags", "Ahead", "Behind", "Mean share of the time", "Most"]
    table(f"{options.time_limit} s", header, rows(options.time_limit, options.rivals, options.largest))
