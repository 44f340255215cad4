"""What the benchmarks share: running the release binary, baselines, and printing tables. It needs Unix."""

import csv
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

ROOT = Path(__file__).resolve().parent.parent
BINARY = os.environ.get("LRQO_BINARY", str(ROOT / "target/release/lrqo-gpu"))
SMOKE = "--smoke" in sys.argv
# The public instances, where datasets/README.md has them put.
DATA = Path(os.environ.get("LRQO_DATA", ROOT / "datasets"))
GSET, SUITES = DATA / "gset", DATA / "suites"

_scratch = tempfile.TemporaryDirectory(prefix="lrqo-bench-")
SCRATCH = Path(_scratch.name)


@dataclass
class Run:
    result: dict[str, Any]
    wall: float
    megabytes: float

    @property
    def search(self) -> float:
        return float(self.result["seconds"]["search"])

    @property
    def score(self) -> float:
        return float(self.result["score"])


def measure(command: list[str], env: dict[str, str] | None = None) -> tuple[bytes, float, float]:
    """A command's output, its wall time, and its peak resident megabytes."""
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, env={**os.environ, **(env or {})}) as child:
        assert child.stdout
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    wall = time.perf_counter() - start
    if status != 0:
        sys.exit(f"failed: {' '.join(command)}")
    return output, wall, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 1024)


def run(source: Path, flags: str = "", env: dict[str, str] | None = None, binary: str | None = None) -> Run:
    """One `lrqo-gpu run`."""
    command = [binary or BINARY, "run", str(source), "--json", "--quiet", *flags.split()]
    output, wall, megabytes = measure(command, env)
    return Run(json.loads(output), wall, megabytes)


def fastest(source: Path, flags: str = "", repeats: int = 3) -> Run:
    """The quickest of several runs, since noise only ever adds time."""
    return min((run(source, flags) for _ in range(1 if SMOKE else repeats)), key=lambda each: each.wall)


def generate(family: str) -> Path:
    """The instance that `lrqo-gpu gen FAMILY ...` writes."""
    path = SCRATCH / f"{re.sub(r'[^a-z0-9.]+', '_', family)}.txt"
    if not path.exists():
        subprocess.run([BINARY, "gen", *family.split(), "-o", str(path)], check=True)
    return path


def compiled(rival: str, *flags: str) -> Path:
    """A C file of `rivals`, built for this processor."""
    native = "-march=native" if platform.machine() == "x86_64" else "-mcpu=native"
    source, built = ROOT / "benches/rivals" / f"{rival}.c", SCRATCH / rival
    subprocess.run(["cc", "-O3", native, *flags, "-o", built, source, "-lm"], check=True)
    return built


def gaussian_factor(n: int, rank: int, real: bool = False, seed: int = 0) -> Path:
    rng = np.random.default_rng(seed)
    factor = rng.normal(size=(n, rank))
    path = SCRATCH / f"factor_{n}_{rank}_{real}_{seed}.npy"
    np.save(path, factor if real else factor + 1j * rng.normal(size=(n, rank)))
    return path


def adjacency(path: Path) -> Any:
    """A GSet file as a symmetric SciPy matrix."""
    with path.open() as lines:
        n = int(next(lines).split()[0])
        i, j, weights = np.loadtxt(lines, dtype=np.int32).T
    half = scipy.sparse.coo_array((weights.astype(float), (i - 1, j - 1)), shape=(n, n))
    return half + half.T


def dense_baseline(n: int) -> float:
    """Seconds that the whole rank-2 search would take when scored as the paper scores it."""
    script = str(ROOT / "scripts/dense_baseline.py")
    line = subprocess.run([sys.executable, script, str(n)], check=True, capture_output=True, text=True).stdout
    return float(line.split()[-2])


def published(name: str) -> list[dict[str, str]]:
    with (ROOT / "datasets/published" / name).open() as lines:
        return list(csv.DictReader(lines))


def gset_cases(k: int) -> list[tuple[Path, int]]:
    """Each GSet graph that is there and has a published cut at this K, with the best such cut."""
    if not GSET.is_dir():
        sys.exit(f"{GSET} does not exist: run scripts/fetch_gset.py")
    best = [row for row in published("gset.csv") if row["source"] == "best seen" and int(row["k"]) == k]
    cases = [(GSET / f"{row['instance']}.txt", int(row["value"])) for row in best]
    return [case for case in cases if case[0].exists()]


@dataclass
class Case:
    """An instance of the public suites, with its published value."""

    path: Path
    flags: str
    value: float
    is_optimum: bool

    def share(self, score: float) -> float:
        """1 at the published value, and less for a worse score, whatever the direction."""
        lead = self.value - score if "--minimize" in self.flags else score - self.value
        return 1 + lead / max(abs(self.value), 1)


def families() -> dict[str, list[Case]]:
    if SMOKE:
        return {"Regular": [Case(generate("regular -n 200"), "-k 2", 400, False)]}
    if not SUITES.is_dir():
        sys.exit(f"{SUITES} does not exist: see datasets/README.md")
    files = {name: path for path in SUITES.glob("*/*") for name in (path.stem, path.name)}
    found = defaultdict(list)
    for row in published("suites.csv"):
        path = files[row["instance"]]
        flags = f"-k {row['k']}" + " --as qubo --minimize" * (path.suffix == ".sparse")
        found[row["family"]].append(Case(path, flags, float(row["value"]), row["source"] == "optimal"))
    return found


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints a Markdown table, each row as soon as it is measured."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(f'{x:.4g}' if isinstance(x, float) else str(x) for x in row)} |", flush=True)
