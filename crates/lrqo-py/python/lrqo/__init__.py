"""Maximises z†Qz over the K-th roots of unity by exploiting low rank in Q: Max-K-Cut and discrete phases."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _inputs, _native
from ._batch import BatchSolution, solve_batch
from ._native import __version__

__all__ = ["BatchSolution", "Solution", "__version__", "devices", "solve", "solve_batch"]

# Mesa's device-selection layer prints an error where there is no desktop to ask.
if "XDG_RUNTIME_DIR" not in os.environ and "MESA_VK_DEVICE_SELECT" not in os.environ:
    os.environ.setdefault("NODEVICE_SELECT", "1")


@dataclass(frozen=True, eq=False)
class Solution:
    """The answer of `solve`. `result` holds every field of the command line's result."""

    labels: NDArray[np.int64] = field(repr=False)
    z: NDArray[np.complex128] = field(repr=False)
    """exp(2πi·labels/k), or the chosen states of a channel that has its own."""
    score: float
    bound: float
    """No labelling scores higher, or lower when minimising."""
    status: Literal["optimal", "exhaustive", "heuristic", "partial"]
    method: str
    device: str
    names: list[Hashable] | None = field(repr=False)
    """A graph's nodes, a model's variables or a file's ids, in the order of `labels`."""
    result: dict[str, Any] = field(repr=False)

    @property
    def optimal(self) -> bool:
        """Whether `score` is proven to be the best there is."""
        return self.status == "optimal"

    @property
    def bound_by(self) -> str:
        """The argument that gave `bound`."""
        return str(self.result["bound_by"])

    @property
    def alternatives(self) -> list[tuple[float, NDArray[np.int64]]]:
        """The scores and labels of up to `keep` distinct answers, from this one down."""
        kept = self.result.get("alternatives", [{"score": self.score, "labels": self.labels}])
        return [(answer["score"], np.array(answer["labels"], dtype=np.int64)) for answer in kept]

    @property
    def upper_bound(self) -> float | None:
        return None if self.result["minimize"] else self.bound

    @property
    def lower_bound(self) -> float | None:
        return self.bound if self.result["minimize"] else None


def solve(
    problem: object = None,
    rank: int | None = None,
    k: int | None = None,
    device: str = "auto",
    *,
    factor: object = None,
    channel: object = None,
    direct: object = None,
    states: object = None,
    kind: Literal["graph", "matrix", "factor", "qubo", "ising", "channel", "angles"] | None = None,
    method: str = "auto",
    polish: Literal["default", "auto", "none", "greedy", "anneal", "tabu"] = "default",
    embedding: Literal["spectral", "normalized", "relaxed"] | None = None,
    score: Literal["full", "low-rank"] = "full",
    minimize: bool | None = None,
    seed: int = 0,
    threads: int | None = None,
    time_limit: float | None = None,
    target: float | None = None,
    gap: float | None = None,
    tolerance: float | None = None,
    arcs: Literal["auto", "table", "table-free"] = "auto",
    sampler: Literal["sphere", "null-vector"] = "sphere",
    samples: int | None = None,
    epsilon: float | None = None,
    delta: float | None = None,
    start: ArrayLike | None = None,
    sdp_bound: bool = False,
    memory_limit: float | None = None,
    keep: int = 1,
    weight: str | None = "weight",
    read: Mapping[str, object] | None = None,
) -> Solution:
    """Solves a NumPy array, a SciPy sparse matrix, a networkx graph, a dimod model or a file.

    `factor` alone maximises ‖V†z‖²; beside `problem`, it is searched while `problem` is scored.
    `channel` takes the place of `problem`: for H of shape (r, n), and `direct` of shape (r,), it maximises
    ‖Hz + d‖². Its labels may stand for `states`: an array (k,) or (n, k), or "qam4", "qam16" or "qam64".
    `rank` defaults to 2, or the true rank of a factor, and `k` to 3, or 2 for a model. `kind` is the command
    line's `--as`, `weight` names a networkx edge attribute, and `read` holds the other input flags, as in
    `{"weight_column": "km"}`. The default `polish` is "auto", or "greedy" after a named `method`.
    `minimize` is by default what a file says, and true for an Ising or a dimod model.
    The run ends as soon as its score reaches `target`, or is within the fraction `gap` of its bound.
    The rest are the flags of `lrqo-gpu run`.

    Bad input raises ValueError or TypeError, and a device's failure RuntimeError. Ctrl-C raises
    KeyboardInterrupt, whose `solution` attribute holds the best so far.
    """
    settings = {name: value for name, value in locals().items() if name not in _NOT_SETTINGS}
    if channel is not None:
        if problem is not None or kind not in (None, "channel"):
            raise TypeError("give a problem or a channel, and not both")
        is_array = not isinstance(channel, str | os.PathLike) and not hasattr(channel, "tocoo")
        problem = np.atleast_2d(_inputs.numeric(channel, "channel")) if is_array else channel
        kind = "channel"
    if problem is None:
        if factor is None:
            raise TypeError("give a problem, a factor, or both")
        problem, factor, kind = factor, None, "factor"
    source: _inputs.Given
    nodes, offset = None, None
    if _inputs.is_networkx(problem):
        if kind not in (None, "graph"):
            raise ValueError(f"a networkx graph cannot be read as a {kind}")
        (source, nodes), kind = _inputs.convert_graph(problem, weight), "graph"
    elif _inputs.is_dimod(problem):
        source, nodes = _inputs.convert_model(problem)
        model: Any = problem
        own: Literal["ising", "qubo"] = "ising" if model.vartype.name == "SPIN" else "qubo"
        if kind not in (None, own):
            raise ValueError(f"this dimod model is of the kind {own}, not {kind}")
        kind, offset, settings["minimize"] = own, float(model.offset), True if minimize is None else minimize
    else:
        source = _inputs.convert(problem, "problem")
    if settings["minimize"] is None:
        del settings["minimize"]
    searched = None if factor is None else _inputs.convert(factor, "factor")
    named = os.fsdecode(direct) if isinstance(direct, str | os.PathLike) else None
    entries = None if direct is None or named is not None else _inputs.convert_direct(direct)
    # The length of a direct path confirms which way round a channel is, so a tall one needs no warning.
    axes = "rn" if entries is not None and isinstance(source, np.ndarray) and kind == "channel" else None
    reading = _inputs.plain({"as": kind, "direct": named, "axes": axes, **(read or {})})
    companions = entries, _inputs.convert_states(states, source, reading)
    result, labels, interruption = _native.solve(
        source, reading, searched, _inputs.plain(settings), offset, companions
    )

    solution = _solution(result, labels, nodes)
    if interruption is not None:
        vars(interruption)["solution"] = solution
        raise interruption
    return solution


def devices() -> list[dict[str, Any]]:
    """The CPU and every GPU adapter. Each `id` is a value for `device`."""
    return _native.devices()


_NOT_SETTINGS = {"problem", "factor", "channel", "direct", "states", "kind", "weight", "read"}


def _solution(result: dict[str, Any], labels: NDArray[np.int64], nodes: list[Hashable] | None) -> Solution:
    result["labels"] = labels.tolist()
    return Solution(
        labels=labels,
        z=np.array(result["z"]) @ [1, 1j] if "z" in result else np.exp(2j * np.pi * labels / result["k"]),
        score=result["score"],
        bound=result["lower_bound" if result["minimize"] else "upper_bound"],
        status=result["status"],
        method=result["method"],
        device=result["device"],
        names=nodes or result.get("names"),
        result=result,
    )
