"""Each main path's rate, as a share of what the machine could do at its innermost operation.

The limits are those of a core with two 256-bit FMA pipes and four 256-bit integer pipes.
Set LRQO_GHZ to its clock.
"""

import os
import re
import subprocess
import timeit
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import BINARY, SMOKE, gaussian_factor, generate, run, table

CORES = os.cpu_count() or 1
CYCLES = float(os.environ.get("LRQO_GHZ", "3")) * 1e9 * CORES
F32_FMAS, INTEGER_VECTORS = 16 * CYCLES, 4 * CYCLES
SECONDS = 0.05 if SMOKE else 4


def rate(source: Path, flags: str) -> float:
    done = run(source, f"--polish none --time-limit {SECONDS} {flags}")
    return float(done.result["candidates"]) / done.search


def eigensolver(n: int) -> tuple[str, str, float, float]:
    graph = generate(f"regular -n {n}")
    log = subprocess.run(
        [BINARY, "run", graph, "-vv", "--rank", "1"], capture_output=True, text=True, check=True
    )
    products, seconds = (
        re.findall(r"(\d+) products", log.stderr)[0],
        re.findall(r"factor ([\d.]+)", log.stdout)[0],
    )
    block = np.ones(8 * n)
    bandwidth = CORES * 2 * block.nbytes / min(timeit.repeat(lambda: np.negative(block, out=block), number=1))
    # A cache line for each of a row's five entries, the entries themselves, and the row read and written.
    row_bytes = 5 * (64 + 12) + 3 * 32
    return (
        f"eigensolver, n = {n}",
        f"{row_bytes} bytes a row",
        int(products) * n / max(float(seconds), 0.01),
        bandwidth / row_bytes,
    )


def paths() -> Iterator[tuple[str, str, float, float]]:
    for n, rank, real in [(30, 2, False)] if SMOKE else [(500, 2, False), (50, 3, True), (100, 3, True)]:
        for device in ["cpu", "gpu"]:
            flags = f"--method enumerate --factor {gaussian_factor(n, rank, real)} --device {device}"
            name = f"enumerate, {'real' if real else 'generic'} r = {rank}, n = {n}, {device}"
            yield (
                name,
                "4rn f32 FMAs a vertex",
                rate(generate(f"regular -n {n}"), flags),
                F32_FMAS / (4 * rank * n),
            )
    n = 300 if SMOKE else 20_000
    graph, factor = generate(f"regular -n {n}"), gaussian_factor(n, 2, real=True)
    for device in ["cpu", "gpu"]:
        flags = f"--factor {factor} --device {device}"
        yield (
            f"arcs table, n = {n}, {device}",
            "2 i32 operations a triple",
            rate(graph, f"{flags} --arcs table"),
            INTEGER_VECTORS * 8 / 2,
        )
        yield (
            f"sample, n = {n}, {device}",
            "4rn f32 FMAs a draw",
            rate(graph, f"{flags} --samples 100000000"),
            F32_FMAS / (8 * n),
        )
    yield (
        "bound, r = 5, n = 100, cpu",
        "4n i16 operations a region",
        rate(gaussian_factor(100, 5), "-k 4 --device cpu"),
        INTEGER_VECTORS * 16 / 400,
    )
    yield eigensolver(1000 if SMOKE else 1_000_000)
    moves = rate(generate("regular -n 2000 -d 10"), "--method anneal")
    yield (
        "anneal, 10-regular, n = 2000",
        "75 vector operations for 64 moves",
        moves,
        INTEGER_VECTORS / 75 * 64,
    )


if __name__ == "__main__":
    rows = (
        [name, work, f"{found:.2g}", f"{limit:.2g}", f"{found / limit:.0%}"]
        for name, work, found, limit in paths()
    )
    table(
        "Rates against the machine's limits, K = 3",
        ["Path", "Least work", "A second", "Limit", "Share"],
        rows,
    )
