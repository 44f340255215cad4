"""Single proofs by `bound` on Gaussian factors, beside another build of the solver."""

import argparse
import math
import statistics
from collections.abc import Iterator

from harness import BINARY, SMOKE, gaussian_factor, run, table

SIZES = {4: [20]} if SMOKE else {4: [60, 200, 600], 5: [60, 150, 600], 6: [60, 150, 600]}
# The first release would take hours over these. Every release gives a shard the same regions.
SHARDED = {(6, 600): "13/32"}


def rows(beside: str) -> Iterator[list[object]]:
    every = []
    for rank, n in ((rank, n) for rank, sizes in SIZES.items() for n in sizes):
        cells, shard = [], SHARDED.get((rank, n))
        for k in (2, 3, 4, 8):
            flags = f"--method bound -k {k} --polish none --device cpu" + (
                f" --shard {shard}" if shard else ""
            )
            ours, other = (run(gaussian_factor(n, rank), flags, binary=binary) for binary in (BINARY, beside))
            assert shard or (ours.result["status"] == "optimal" and math.isclose(ours.score, other.score))
            every.append(other.search / ours.search)
            cells.append(f"{ours.search:.2g} s, {every[-1]:.1f}×")
        yield [rank, f"{n}, shard {shard}" if shard else n, *cells]
    yield ["Geometric mean", "", f"{statistics.geometric_mean(every):.1f}×", "", "", ""]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", metavar="BINARY", default=BINARY)
    parser.add_argument("--smoke", action="store_true")
    table("Seconds, and the speed-up", ["r", "n", "K = 2", "3", "4", "8"], rows(parser.parse_args().beside))
