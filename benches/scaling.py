"""What threads, shards and a slow extra device do to `enumerate`."""

import statistics
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from harness import SMOKE, gaussian_factor, generate, run, table


def flags(n: int) -> str:
    return f"--method enumerate --polish none --factor {gaussian_factor(n, 2)}"


def threads_and_devices(n: int) -> Iterator[list[object]]:
    graph = generate(f"regular -n {n}")
    alone = f"{flags(n)} --device cpu --threads 1"

    def two_processes() -> float:
        with ThreadPoolExecutor(2) as pool:
            return statistics.mean(pool.map(lambda _: run(graph, alone).wall, range(2)))

    # On one thread, lavapipe is a real device with about a tenth of one CPU thread's speed.
    with_slow = f"{flags(n)} --device gpu,cpu --threads 1"
    rounds = []
    for _ in range(1 if SMOKE else 7):
        one, two = run(graph, alone).wall, run(graph, f"{flags(n)} --device cpu --threads 2").wall
        mixed = run(graph, with_slow, {"LP_NUM_THREADS": "1"})
        slow, fast = (device["share"] for device in mixed.result["devices"])
        rounds.append([one / two, 2 * one / two_processes(), one / mixed.wall, fast / max(slow, 1e-9)])
    threads, ceiling, helped, slowness = map(statistics.median, zip(*rounds, strict=True))
    yield ["Two threads against one", f"{threads:.2f}× as fast"]
    yield ["Two separate processes against one, the machine's own limit", f"{ceiling:.2f}× as fast"]
    yield [f"One thread plus a device {slowness:.0f}× slower", f"{helped:.2f}× as fast"]


def shards(n: int, count: int) -> Iterator[list[object]]:
    graph, search = generate(f"regular -n {n}"), f"{flags(n)} --device cpu"

    def shard(index: int) -> float:
        return run(graph, f"{search} --shard {index}/{count}").wall

    # Half of the shards run on each side of the single run, so that a drift in the machine's speed cancels.
    times = {index: shard(index) for index in range(0, count, 2)}
    whole = run(graph, search).wall
    times |= {index: shard(index) for index in range(1, count, 2)}
    yield [
        f"{count} shards against one run of {whole:.0f} s",
        f"{sum(times.values()) / whole - 1:+.1%} in total",
    ]
    # Noise makes some one-second run slow. A shard that is slow by itself is so again.
    for index in sorted(times, key=times.__getitem__)[-8:]:
        times[index] = min(times[index], shard(index))
    yield [
        "The slowest shard against the mean",
        f"{max(times.values()) / statistics.mean(times.values()):.2f}×",
    ]


if __name__ == "__main__":
    rows = [*threads_and_devices(40 if SMOKE else 500), *shards(*((40, 4) if SMOKE else (1300, 64)))]
    table("5-regular, generic rank 2, K = 3", ["Comparison", "Result"], rows)
