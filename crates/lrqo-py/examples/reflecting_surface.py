"""Received power against the number of elements of a reflecting surface, at 1, 2 and 3 bits of phase.

The proven optimum stands beside the two usual heuristics, on Rayleigh channels with a direct path and two
receivers. Give a file's name to draw the figure there; that needs matplotlib.
"""

import sys

import numpy as np
from numpy.typing import NDArray

import lrqo

Complex = NDArray[np.complex128]

ELEMENTS, BITS, RECEIVERS, DRAWS = [4, 8, 16, 32, 64, 128], [1, 2, 3], 2, 300
STYLES = {"proven optimum": "o-", "successive refinement": "x--", "rounded continuous": ".:"}


def rayleigh(rng: np.random.Generator, *shape: int) -> Complex:
    return np.asarray((rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2))


def received(channel: Complex, direct: Complex, phases: Complex) -> Complex:
    return np.asarray(np.einsum("brn,bn->br", channel, phases) + direct)


def nearest_phases(values: Complex, k: int) -> Complex:
    return np.asarray(np.exp(2j * np.pi * np.round(np.angle(values) * k / (2 * np.pi)) / k))


def continuous(channel: Complex, direct: Complex) -> Complex:
    """Alternates between the best combiner for the phases and the best phases for the combiner."""
    phases = np.ones((len(channel), channel.shape[2]), dtype=complex)
    for _ in range(100):
        phases = np.exp(
            1j * np.angle(np.einsum("brn,br->bn", channel.conj(), received(channel, direct, phases)))
        )
    return phases


def refined(channel: Complex, direct: Complex, start: Complex, k: int) -> Complex:
    """Sets one element at a time to its best phase, until none gains."""
    phases, total = start.copy(), received(channel, direct, start)
    while True:
        before = phases.copy()
        for element in range(phases.shape[1]):
            column = channel[:, :, element]
            others = total - column * phases[:, [element]]
            phases[:, element] = nearest_phases(np.sum(column.conj() * others, axis=1), k)
            total = others + column * phases[:, [element]]
        if np.allclose(phases, before):
            return phases


def decibels(n: int, bits: int) -> list[float]:
    """The mean power of each method of `STYLES`, over that of the direct path alone."""
    rng, k = np.random.default_rng(n), 2**bits
    channel, direct = rayleigh(rng, DRAWS, RECEIVERS, n), 3 * rayleigh(rng, DRAWS, RECEIVERS)
    optimum = lrqo.solve_batch(channel=channel, direct=direct, k=k)
    rounded = nearest_phases(continuous(channel, direct), k)
    every = [optimum.z, refined(channel, direct, rounded, k), rounded]
    powers = [np.sum(np.abs(received(channel, direct, phases)) ** 2, axis=1) for phases in every]
    assert optimum.optimal.all() and np.allclose(np.max(powers, axis=0), optimum.score)
    return [10 * np.log10(power.mean() / (9 * RECEIVERS)) for power in powers]


def draw(gains: NDArray[np.float64], path: str) -> None:
    import matplotlib.pyplot as plt

    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "lrqo"})
    figure, (left, right) = plt.subplots(1, 2, figsize=(9.5, 3.8), layout="constrained", sharex=True)
    for nth, bits in enumerate(BITS):
        for method, (name, style) in enumerate(STYLES.items()):
            style += f"C{nth}"
            left.plot(ELEMENTS, gains[nth, :, method], style, label=f"{bits}-bit, {name}", ms=4, lw=1)
            right.plot(ELEMENTS, gains[nth, :, method] - gains[nth, :, 0], style, ms=4, lw=1)
    left.set(xlabel="elements", ylabel="dB over the direct path alone", title="Mean received power")
    right.set(xlabel="elements", ylabel="dB", title="Loss against the optimum")
    figure.legend(loc="outside right center", fontsize="small")
    figure.savefig(path, metadata={"Date": None} if path.endswith(".svg") else None)


if __name__ == "__main__":
    table = np.array([[decibels(n, bits) for n in ELEMENTS] for bits in BITS])
    print("bits  elements  " + "  ".join(STYLES))
    for (row, place), _ in np.ndenumerate(table[:, :, 0]):
        cells = (
            f"{gain:{len(name) - 3}.2f} dB" for gain, name in zip(table[row, place], STYLES, strict=True)
        )
        print(f"{BITS[row]:4}  {ELEMENTS[place]:8}  " + "  ".join(cells))
    if len(sys.argv) > 1:
        draw(table, sys.argv[1])
