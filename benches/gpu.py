"""What can be measured of the GPU path without a card: the host's share, and annealing on lavapipe.

The share is of the one-core search time of the build that `--beside` names. It needs Linux's thread times.
"""

import argparse
import json
import os
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from harness import BINARY, SMOKE, gaussian_factor, generate, gset_cases, run, table


def thread_seconds(process: int, seen: dict[str, float]) -> None:
    """Notes each thread's CPU time so far."""
    for task in Path(f"/proc/{process}/task").glob("*"):
        try:
            seen[task.name] = int((task / "schedstat").read_text().split()[0]) / 1e9
        except (OSError, IndexError):
            continue


def host_seconds(source: Path, flags: str) -> tuple[float, float, float]:
    """The host's CPU time in a search on lavapipe, alone and with all around it, and the candidates.

    With LP_NUM_THREADS=0 the driver computes on one thread, which is the busiest, and is left out. The first
    figure takes the pace in the middle of the run for the whole search, as a long run would have it.
    """
    command = [BINARY, "run", str(source), "--json", "-q", "--device", "gpu", *flags.split()]
    environment = {**os.environ, "LP_NUM_THREADS": "0"}
    seen: dict[str, float] = {}
    samples: list[tuple[float, dict[str, float]]] = []
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as child:
        assert child.stdout
        os.set_blocking(child.stdout.fileno(), False)
        output = b""
        while child.poll() is None:
            thread_seconds(child.pid, seen)
            samples.append((time.perf_counter(), dict(seen)))
            output += child.stdout.read() or b""
            time.sleep(0.05)
        os.set_blocking(child.stdout.fileno(), True)
        result = json.loads(output + child.stdout.read())
    driver = max(seen, key=lambda thread: seen[thread])
    busy = [sample for sample in samples if sample[1].get(driver, 0) < seen[driver]] or samples
    (start, before), (end, after) = busy[len(busy) // 4], busy[len(busy) * 7 // 8]
    spent = sum(after[thread] - before.get(thread, 0) for thread in after if thread != driver)
    steady = spent / max(end - start, 1e-9) * result["seconds"]["search"]
    return steady, sum(seen.values()) - seen[driver], result["candidates"]


def share(name: str, steady: float, whole: float, one_core: float) -> list[object]:
    return [name, steady, one_core, f"1/{one_core / max(steady, 1e-9):.0f}", max(whole - steady, 0.0)]


def host_shares(beside: str, seconds: float) -> Iterator[list[object]]:
    def on_graph(n: int, rank: int, real: bool, flags: str) -> tuple[Path, str]:
        n = min(n, 300) if SMOKE else n
        return generate(f"regular -n {n}"), f"--factor {gaussian_factor(n, rank, real)} {flags}"

    endless = "--method sample --samples 1000000000000"
    timed = {
        "enumerate, r = 2, n = 1,000": on_graph(1000, 2, False, "--method enumerate"),
        "enumerate, real r = 3, n = 100": on_graph(100, 3, True, "--method enumerate"),
        "sample, n = 200": on_graph(200, 2, False, endless),
        "sample, n = 20,000": on_graph(20_000, 2, False, endless),
    }
    for name, (source, flags) in timed.items():
        steady, whole, candidates = host_seconds(source, f"{flags} --polish none --time-limit {seconds}")
        other = run(
            source,
            f"{flags} --polish none --time-limit {seconds / 4} --device cpu --threads 1",
            binary=beside,
        )
        one_core = other.search * candidates / max(other.result["candidates"], 1)
        yield share(name, steady, whole, one_core)
    # What these skip depends on how far they have come, so they are run to the end.
    whole_runs = {
        f"arcs table, n = {n:,}": on_graph(n, 2, True, "--method arcs --arcs table") for n in (20_000, 50_000)
    } | {
        f"bound, r = {rank}, n = {n:,}": (gaussian_factor(n, rank), "--method bound -k 4")
        for rank, n in ([(3, 40)] if SMOKE else [(4, 600), (5, 150), (6, 60)])
    }
    for name, (source, flags) in whole_runs.items():
        steady, whole, _ = host_seconds(source, f"{flags} --polish none")
        one_core = run(source, f"{flags} --polish none --device cpu --threads 1", binary=beside).search
        yield share(name, steady, whole, one_core)


def host_share_of_branch() -> Iterator[list[object]]:
    """A GPU's trees are larger and have more nodes, so one core's time is scaled to as many."""
    for n, k in [(45, 2)] if SMOKE else [(110, 2), (56, 3)]:
        source, flags = generate(f"erdos-renyi -n {n} -p 0.5"), f"--method branch -k {k} --polish none"
        steady, whole, nodes = host_seconds(source, flags)
        cpu = run(source, f"{flags} --device cpu --threads 1")
        yield share(
            f"branch, K = {k}, n = {n}", steady, whole, cpu.search * nodes / max(cpu.result["candidates"], 1)
        )


def annealing(names: list[str], seconds: float) -> Iterator[list[object]]:
    for k in (2, 3):
        cases = [(generate("regular -n 200 -d 10"), 1)] if SMOKE else gset_cases(k)
        for graph, best in (case for case in cases if SMOKE or case[0].stem in names):
            flags = f"--method anneal -k {k} --polish none --time-limit {seconds} --device"
            gpu, cpu = (run(graph, f"{flags} {device}") for device in ("gpu", "cpu"))
            own, other = (each.result["candidates"] / each.search for each in (gpu, cpu))
            yield [graph.stem, k, own, f"{own / other:.2f}", round(gpu.score), f"{1 - gpu.score / best:.2%}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", metavar="BINARY", default=BINARY)
    parser.add_argument("--only", choices=["host", "branch", "annealing"])
    parser.add_argument("--graphs", nargs="+", default=["G1", "G14", "G22", "G32", "G39", "G55", "G81"])
    parser.add_argument("--seconds", type=float, default=0.3 if SMOKE else 12)
    parser.add_argument("--smoke", action="store_true")
    options = parser.parse_args()
    header = ["Search", "Host seconds", "One core's seconds", "Share", "Before and after it"]
    if options.only in (None, "host"):
        table("The host's share", header, host_shares(options.beside, options.seconds))
    if options.only in (None, "branch"):
        table("The host's share in branch, of this build on one core", header, host_share_of_branch())
    if options.only in (None, "annealing"):
        header = ["Graph", "K", "Moves a second", "Of the CPU's", "Cut", "Short of the best"]
        table("Annealing on the first adapter", header, annealing(options.graphs, options.seconds))
