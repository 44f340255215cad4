"""Bit errors against signal-to-noise for QPSK and 16-QAM, with 8 transmitters and 8 receivers.

The proven maximum-likelihood answer stands beside the linear MMSE detector, on Rayleigh channels with Gray
coding. Give a file's name to draw the figure there; that needs matplotlib.
"""

import sys

import numpy as np
from numpy.typing import NDArray

import lrqo

Complex = NDArray[np.complex128]
Labels = NDArray[np.int64]

ANTENNAS, DRAWS = 8, 20_000
# For each constellation: its levels on each axis, and the signal over the noise at a receiver, in dB.
CURVES = {"QPSK": (2, range(2, 16, 2)), "16-QAM": (4, range(10, 24, 2))}
STYLES = {"proven optimum": "o-", "linear MMSE": "x--"}


def rayleigh(rng: np.random.Generator, *shape: int) -> Complex:
    return np.asarray((rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2))


def constellation(levels: int) -> Complex:
    """The states of `qam4` or `qam16`, by label."""
    axis = np.arange(1 - levels, levels, 2) * np.sqrt(1.5 / (levels**2 - 1))
    return np.asarray(axis[:, None] + 1j * axis).ravel()


def linear(channel: Complex, received: Complex, variance: float, states: Complex) -> Labels:
    """The nearest state to each entry of the unbiased MMSE estimate."""
    adjoint = channel.conj().swapaxes(1, 2)
    weights = np.linalg.solve(adjoint @ channel + variance * np.eye(ANTENNAS), adjoint)
    estimate = np.einsum("bnr,br->bn", weights, received) / np.einsum("bnr,brn->bn", weights, channel)
    return np.asarray(np.abs(estimate[..., None] - states).argmin(axis=-1))


def bits(labels: Labels, levels: int) -> Labels:
    """Neighbouring levels differ in one bit."""
    both = np.stack(np.divmod(labels, levels))
    return np.asarray((both ^ both >> 1)[..., None] >> np.arange(levels.bit_length() - 1) & 1)


def error_rates(levels: int, decibels: int) -> list[float]:
    """The share of wrong bits, for each method of `STYLES`."""
    rng, states, variance = np.random.default_rng(0), constellation(levels), ANTENNAS / 10 ** (decibels / 10)
    channel, sent = rayleigh(rng, DRAWS, ANTENNAS, ANTENNAS), rng.integers(levels**2, size=(DRAWS, ANTENNAS))
    noise = np.sqrt(variance) * rayleigh(rng, DRAWS, ANTENNAS)
    received = np.einsum("brn,bn->br", channel, states[sent]) + noise
    best = lrqo.solve_batch(channel=channel, direct=-received, states=f"qam{levels**2}", minimize=True)
    assert best.optimal.all()
    found = [best.labels.astype(np.int64), linear(channel, received, variance, states)]
    return [float(np.mean(bits(labels, levels) != bits(sent, levels))) for labels in found]


def draw(rates: dict[str, list[list[float]]], path: str) -> None:
    import matplotlib.pyplot as plt

    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "lrqo"})
    figure, axes = plt.subplots(figsize=(6.5, 4), layout="constrained")
    for nth, (name, (_, decibels)) in enumerate(CURVES.items()):
        for curve, (method, style) in zip(np.transpose(rates[name]), STYLES.items(), strict=True):
            axes.semilogy(decibels, curve, f"{style}C{nth}", label=f"{name}, {method}", ms=4, lw=1)
    axes.set(xlabel="signal to noise at a receiver, dB", ylabel="bit error rate", title="8 × 8 detection")
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")
    figure.savefig(path, metadata={"Date": None} if path.endswith(".svg") else None)


if __name__ == "__main__":
    table = {
        name: [error_rates(levels, each) for each in points] for name, (levels, points) in CURVES.items()
    }
    print("symbols  dB  " + "  ".join(STYLES))
    for name, (_, points) in CURVES.items():
        for point, (optimum, by_mmse) in zip(points, table[name], strict=True):
            print(f"{name:7} {point:3}  {optimum:14.1e}  {by_mmse:11.1e}")
    if len(sys.argv) > 1:
        draw(table, sys.argv[1])
