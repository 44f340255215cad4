"""What threads, shards and a slow extra device do to `enumerate`."""

import statistics
from collections.abc import Iterator

from harness import SMOKE, fastest, gaussian_factor, generate, run, table


def flags(n: int) -> str:
    return f"--method enumerate --polish none --factor {gaussian_factor(n, 2)}"


def threads_and_devices(n: int) -> Iterator[list[object]]:
    graph = generate(f"regular -n {n}")
    one, two = (fastest(graph, f"{flags(n)} --device cpu --threads {count}").wall for count in [1, 2])
    yield ["Two threads against one", f"{one / two:.2f}× as fast"]
    # On one thread, lavapipe is a real device with about a tenth of one CPU thread's speed.
    mixed = [
        run(graph, f"{flags(n)} --device gpu,cpu --threads 1", {"LP_NUM_THREADS": "1"}) for _ in range(2)
    ]
    best = min(mixed, key=lambda each: each.wall)
    slow, fast = (device["share"] for device in best.result["devices"])
    yield [
        f"One thread plus a device {fast / max(slow, 1e-9):.0f}× slower",
        f"{one / best.wall:.2f}× as fast",
    ]


def shards(n: int, count: int) -> Iterator[list[object]]:
    graph, search = generate(f"regular -n {n}"), f"{flags(n)} --device cpu"
    # Half of the shards run on each side of the single run, so that a drift in the machine's speed cancels.
    times = [run(graph, f"{search} --shard {index}/{count}").wall for index in range(0, count, 2)]
    whole = run(graph, search).wall
    times += [run(graph, f"{search} --shard {index}/{count}").wall for index in range(1, count, 2)]
    yield [f"{count} shards against one run of {whole:.0f} s", f"{sum(times) / whole - 1:+.1%} in total"]
    yield ["The slowest shard against the mean", f"{max(times) / statistics.mean(times):.2f}×"]


if __name__ == "__main__":
    rows = [*threads_and_devices(40 if SMOKE else 500), *shards(*((40, 4) if SMOKE else (1100, 64)))]
    table("5-regular, generic rank 2, K = 3", ["Comparison", "Result"], rows)
