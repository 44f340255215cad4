"""Many channels or factors at once."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _inputs, _native


@dataclass(frozen=True, eq=False)
class BatchSolution:
    """The answer of `solve_batch`. Every array has the batch first."""

    labels: NDArray[np.int16] = field(repr=False)
    """−1 where a problem failed, or is shorter than others."""
    score: NDArray[np.float64]
    bound: NDArray[np.float64] = field(repr=False)
    """No labelling scores higher, or lower when minimising."""
    status: NDArray[np.str_]
    """As for one problem, or "failed"."""
    errors: dict[int, str]
    """Why each problem that failed did, by its index."""
    k: int
    alternative_labels: NDArray[np.int16] | None = field(default=None, repr=False)
    """With `keep` above 1, the best answers in order, of shape (batch, keep, n). −1 fills a short list."""
    alternative_scores: NDArray[np.float64] | None = field(default=None, repr=False)
    """Their scores, of shape (batch, keep). NaN fills a short list."""
    alternatives_proven: NDArray[np.bool_] | None = field(default=None, repr=False)
    """Whether it is proven of each list that no other answer beats any in it."""
    _chosen_states: NDArray[np.complex128] | None = field(default=None, repr=False)

    @property
    def optimal(self) -> NDArray[np.bool_]:
        """Whether each score is proven to be the best there is."""
        proven: NDArray[np.bool_] = self.status == "optimal"
        return proven

    @cached_property
    def z(self) -> NDArray[np.complex128]:
        """exp(2πi·labels/k) or the chosen states, and NaN where there is no label."""
        if self._chosen_states is not None:
            return self._chosen_states
        phases: NDArray[np.complex128] = np.append(np.exp(2j * np.pi * np.arange(self.k) / self.k), np.nan)
        return phases[self.labels]


def solve_batch(
    *,
    channel: object = None,
    factor: object = None,
    direct: object = None,
    states: object = None,
    k: int | None = None,
    device: str = "auto",
    read: Mapping[str, object] | None = None,
    **settings: Any,
) -> BatchSolution:
    """Solves a stack of channels, of shape (batch, r, n), or of factors, of shape (batch, n, r).

    A stack of shape (batch, n) has r = 1. `direct` has the shape (batch, r). Either may have a batch
    of 1, which is then shared. `states` are as in `solve`. The stack may also be a file, whose axes are named
    as in `read={"axes": "rnb"}`. Then `direct` names an array in it, or another file.
    The other settings are those of `solve`, and `time_limit` is for the whole batch.

    A problem that is at fault fails by itself, with a warning. Ctrl-C raises KeyboardInterrupt, whose
    `solution` attribute holds the problems that were begun.
    """
    if (channel is None) == (factor is None):
        raise TypeError("give either a channel or a factor")
    if "shard" in settings:
        raise TypeError("solve_batch takes no shard: slice the stack")
    kind, source = ("channel", channel) if factor is None else ("factor", factor)
    reading = {"as": kind, **(read or {})}
    stack: str | NDArray[Any]
    if isinstance(source, str | os.PathLike):
        if not isinstance(direct, str | os.PathLike | None):
            raise TypeError("beside a file, direct must name an array in it, or another file")
        stack, paths = _inputs.existing(source), None
        if direct is not None:
            reading["direct"] = os.fsdecode(direct)
    elif read:
        raise TypeError("read is for a file: put an array's axes in order with numpy.moveaxis")
    else:
        stack, paths = _stack(source, kind), None
        if direct is not None:
            paths = _paths(direct, len(stack), stack.shape[1 if factor is None else 2])
            stack = np.broadcast_to(stack, (len(paths), *stack.shape[1:]))
    given = {
        name: value for name, value in {"k": k, "device": device, **settings}.items() if value is not None
    }
    own = _inputs.convert_states(states, stack, reading)
    columns, interruption = _native.solve_batch(
        stack, paths, own, _inputs.plain(reading), _inputs.plain(given)
    )

    size, n, keep = len(columns["score"]), columns["n"], given.get("keep", 1)
    solution = BatchSolution(
        labels=columns["labels"].reshape(size, n),
        score=columns["score"],
        bound=columns["bound"],
        status=np.array([*columns["statuses"], "failed"])[columns["status"]],
        errors=dict(columns["errors"]),
        k=columns["k"],
        alternative_labels=columns["kept_labels"].reshape(size, keep, n) if keep > 1 else None,
        alternative_scores=columns["kept_scores"].reshape(size, keep) if keep > 1 else None,
        alternatives_proven=columns["kept_proven"] if keep > 1 else None,
        _chosen_states=columns["z"].reshape(size, n) if "z" in columns else None,
    )
    if interruption is not None:
        vars(interruption)["solution"] = solution
        raise interruption
    if solution.errors:
        index, cause = next(iter(solution.errors.items()))
        failed = len(solution.errors)
        text = f"{failed} of {size} problems failed, the first at index {index}: {cause}"
        if failed == size:
            raise ValueError(text)
        warnings.warn(text, stacklevel=2)
    return solution


def _stack(source: object, kind: str) -> NDArray[Any]:
    array = _inputs.numeric(source, kind)
    if array.ndim == 2:
        array = np.expand_dims(array, 1 if kind == "channel" else 2)
    if array.ndim != 3:
        wanted = "(batch, r, n)" if kind == "channel" else "(batch, n, r)"
        raise ValueError(f"{kind} has the shape {array.shape}, and not {wanted}")
    is_single = array.dtype == np.complex64 and array.flags.aligned and array.flags.c_contiguous
    return array if is_single else _inputs.values(array, kind)


def _paths(direct: object, size: int, receivers: int) -> NDArray[np.complex128]:
    """One for each problem. A `size` of 1 stands for one channel that is shared."""
    array = _inputs.numeric(direct, "direct")
    rows = array[:, np.newaxis] if array.ndim == 1 and receivers == 1 else array
    if rows.shape[1:] != (receivers,) or (size != 1 and len(rows) not in (1, size)):
        raise ValueError(f"direct has the shape {array.shape}, and not (batch, r) = {(size, receivers)}")
    paths = np.asarray(_inputs.values(rows, "direct"), dtype=np.complex128)
    return np.broadcast_to(paths, (len(rows) if size == 1 else size, receivers))
