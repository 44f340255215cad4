"""Detection beside the sphere decoder in `rivals`, and measured states beside ideal ones, on one thread.

It needs the Python package, as from `pip install ./crates/lrqo-py`. The exit code is 1 if an answer is
not proven, or is not the rival's.
"""

import argparse
import ctypes
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
from harness import SMOKE, compiled, table

import lrqo

Rows = Iterator[list[object]]

# The signal over the noise at a receiver, in dB, where about 10⁻¹ to 10⁻⁴ of the symbols are wrong.
DECIBELS: dict[tuple[str, int], list[float]] = {
    ("QPSK", 8): [7, 10.5, 13, 15],
    ("QPSK", 16): [7, 9.5, 11.3, 13],
    ("QPSK", 32): [7, 9.5, 11, 12.3],
    ("8-PSK", 8): [12.3, 15.5, 18, 20],
    ("8-PSK", 16): [12, 14.7, 16.5, 18],
    ("8-PSK", 32): [12, 14.5, 16.3, 17.7],
    ("16-QAM", 8): [16, 19, 21, 23],
    ("16-QAM", 12): [16, 18, 19.7, 21.3],
}

faults: list[str] = []


def gaussian(rng: np.random.Generator, *shape: int) -> Any:
    return rng.normal(size=(*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def in_turn(one: Callable[[], Any], other: Callable[[], Any]) -> list[tuple[Any, float]]:
    """Each one's outcome and its quickest of three runs, since noise only ever adds time."""
    rounds = [(timed(one), timed(other)) for _ in range(3)]
    return [min(runs, key=lambda run: run[1]) for runs in zip(*rounds, strict=True)]


@cache
def rival() -> ctypes.CDLL:
    return ctypes.CDLL(str(compiled("decoder", "-fcx-limited-range", "-shared", "-fPIC")))


def decoded(channels: Any, received: Any, states: Any, ridge: float) -> Any:
    (size, r, n), labels = channels.shape, np.zeros((len(channels), channels.shape[2]), np.int32)
    *inputs, output = (ctypes.c_void_p(each.ctypes.data) for each in (channels, received, states, labels))
    rival().decode(size, r, n, len(states), *inputs, ctypes.c_double(ridge), output)
    return labels


def detection(name: str, n: int, decibels: float, seconds: float) -> list[object]:
    """The two take turns on batches that grow, until the rival has had so many seconds."""
    levels, k = np.array([-3, -1, 1, 3]) / np.sqrt(10), {"QPSK": 4, "8-PSK": 8, "16-QAM": 16}[name]
    states = (levels[:, None] + 1j * levels).ravel() if k == 16 else np.exp(2j * np.pi * np.arange(k) / k)
    rng, deviation = np.random.default_rng(n), np.sqrt(n / 10 ** (decibels / 10))
    size, count, wrong, theirs, ours = 8, 0, 0, 0.0, 0.0
    while theirs < seconds:
        channels, sent = gaussian(rng, size, n, n), rng.integers(k, size=(size, n))
        received = np.einsum("brn,bn->br", channels, states[sent]) + deviation * gaussian(rng, size, n)
        solve = partial(lrqo.solve_batch, channel=channels, direct=-received, minimize=True, threads=1)
        (labels, spent), (found, own) = in_turn(
            partial(decoded, channels, received, states, 0 if k == 16 else deviation),
            partial(solve, states="qam16") if k == 16 else partial(solve, k=k),
        )
        if not (found.optimal.all() and (found.labels == labels).all()):
            faults.append(f"{name}, n = {n}, {decibels} dB")
        count, wrong, theirs, ours = count + size, wrong + (labels != sent).sum(), theirs + spent, ours + own
        size = int(np.clip(seconds / 8 / (theirs / count), 8, min(16 * size, 2e6 / n**2)))
    rate = f"{wrong / count / n:.0e}"
    return [name, n, decibels, count, rate, 1e6 * theirs / count, 1e6 * ours / count, theirs / ours]


def detections(seconds: float) -> Rows:
    cases = [(name, n, each) for (name, n), levels in DECIBELS.items() for each in levels]
    ratios: list[Any] = []
    for case in cases[::25] if SMOKE else cases:
        yield (row := detection(*case, seconds))
        ratios.append(row[-1])
    yield ["Geometric mean", *[""] * 6, statistics.geometric_mean(ratios)]


def measured() -> Rows:
    """Each element's four states are off in phase by about `error`, and weaker by up to that share."""
    for n, r, size in [(20, 2, 3)] if SMOKE else [(1024, 1, 300), (256, 2, 100), (64, 4, 10)]:
        for error in [0.02, 0.3]:
            rng = np.random.default_rng(n)
            phases = np.pi / 2 * np.arange(4) + error * rng.normal(size=(n, 4))
            states = rng.uniform(1 - error, 1, (n, 4)) * np.exp(1j * phases)
            channels, direct = gaussian(rng, size, r, n), gaussian(rng, size, r)
            solve = partial(lrqo.solve_batch, channel=channels, direct=direct, threads=1, device="cpu")
            (_, ideal), (found, own) = in_turn(partial(solve, k=4), partial(solve, states=states))
            if not found.optimal.all():
                faults.append(f"measured states, n = {n}, r = {r}")
            yield [n, r, error, 1e3 * ideal / size, 1e3 * own / size, own / ideal]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["detection", "measured"])
    parser.add_argument(
        "--seconds", type=float, default=0.01 if SMOKE else 0.5, help="for the rival, in each row"
    )
    parser.add_argument("--smoke", action="store_true")
    options = parser.parse_args()
    if options.only != "measured":
        title = "Microseconds a detection. The targets are 1.5 in the mean, and 0.8 in each row"
        header = ["Symbols", "n", "dB", "Problems", "Wrong", "The rival", "Ours", "Speed-up"]
        table(title, header, detections(options.seconds))
    if options.only != "detection":
        title = "Milliseconds a proof at K = 4. The target is a ratio under 40"
        table(title, ["n", "r", "Error", "Ideal", "Measured", "Ratio"], measured())
    sys.exit(f"not proven, or not the rival's answer: {faults}" if faults else 0)
