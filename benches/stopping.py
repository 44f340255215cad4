"""How promptly a run ends: at its time limit, at Ctrl-C, and within a gap. Also dense reading times."""

import signal
import statistics
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import BINARY, SCRATCH, SMOKE, fastest, gaussian_factor, measure, run, table
from numpy.typing import NDArray

LIMIT = 0.1 if SMOKE else 2.0
REPEATS = 1 if SMOKE else 5
# Ctrl-C comes after each of these shares of the limit, so that it falls in every stage.
MOMENTS = [0.5] if SMOKE else [share / 20 for share in range(1, 20)]


def saved(name: str, array: NDArray[np.inexact]) -> Path:
    path = SCRATCH / name
    if path.suffix == ".csv":
        np.savetxt(path, array, fmt="%.6f", delimiter=",")
    else:
        np.save(path, array)
    return path


def hermitian(n: int, real: bool) -> NDArray[np.inexact]:
    rng = np.random.default_rng(0)
    half = rng.normal(size=(n, n)) if real else rng.normal(size=(n, n)) + 1j * rng.normal(size=(n, n))
    matrix: NDArray[np.inexact] = half + half.conj().T
    return matrix


def cases() -> Iterator[tuple[str, Path, str]]:
    dense, rows, isolated = (200, 500, 20_000) if SMOKE else (4000, 4500, 20_000_000)
    yield f"Dense, n = {dense}", saved("dense.npy", hermitian(dense, real=True)), "-k 2"
    yield f"Dense and complex, n = {dense}", saved("dense.npy", hermitian(dense, real=False)), "-k 4"
    yield f"A minimised factor of {rows} × 3", gaussian_factor(rows, 3), "-k 4 --minimize"
    (SCRATCH / "isolated.txt").write_text(f"{isolated} 1\n1 2 1\n")
    yield f"{isolated} isolated vertices", SCRATCH / "isolated.txt", "-k 2"
    stack = np.random.default_rng(0).normal(size=(4 if SMOKE else 100, 8, 36, 2)) @ np.array([1, 1j])
    yield "100 channels of 8 × 36, greedy", saved("stack.npy", stack), "-k 2 --axes brn --polish greedy"


def seconds_after_ctrl_c(command: list[str], moment: float) -> float:
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        time.sleep(moment)
        sent = time.perf_counter()
        child.send_signal(signal.SIGINT)
        child.wait()
        return time.perf_counter() - sent


def limit_rows() -> Iterator[list[object]]:
    for name, path, flags in cases():
        command = [BINARY, "run", str(path), *flags.split(), "--threads", "1", "--json", "--quiet"]
        walls = [measure([*command, "--time-limit", str(LIMIT)])[1] for _ in range(REPEATS)]
        waits = [seconds_after_ctrl_c([*command, "--time-limit", "60"], share * LIMIT) for share in MOMENTS]
        yield [name, statistics.median(walls), max(walls), statistics.median(waits), max(waits)]


def reading_rows() -> Iterator[list[object]]:
    n, quickest = 200 if SMOKE else 5000, "-k 2 --method random --samples 1 --polish none"
    for name, real in [("real.npy", True), ("complex.npy", False), ("real.csv", True)]:
        path = saved(name, hermitian(n, real))
        seconds = [run(path, quickest).result["seconds"]["read"] for _ in range(REPEATS)]
        yield [f"{name}, n = {n}", statistics.median(seconds), max(seconds)]
        path.unlink()


def gap_rows() -> Iterator[list[object]]:
    for rank, n in [(2, 100)] if SMOKE else [(3, 6000), (5, 600)]:
        path, flags = gaussian_factor(n, rank), "-k 4 --method bound"
        proof = fastest(path, flags)
        for gap in [0.01, 0.05]:
            found = fastest(path, f"{flags} --gap {gap}")
            yield [rank, n, gap, proof.wall, found.wall, proof.wall / found.wall, found.score / proof.score]


if __name__ == "__main__":
    header = ["Input", "Median seconds", "Most", "Median seconds after Ctrl-C", "Most"]
    table(f"A limit of {LIMIT} s on one thread", header, limit_rows())
    table("Reading", ["Input", "Median seconds", "Most"], reading_rows())
    header = ["r", "n", "Gap", "The proof, s", "Within the gap, s", "Speed-up", "Share of the optimum"]
    table("--gap", header, gap_rows())
