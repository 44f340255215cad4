"""Turns Python's own objects into the few forms that the native half takes."""

import math
import os
from collections.abc import Hashable, Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64] | NDArray[np.complex128]
Sparse = tuple[tuple[int, ...], NDArray[np.uintp], NDArray[np.uintp], Values]
Given = str | Values | Sparse

_EXACT_INTEGERS = 2**53


def is_networkx(source: object) -> bool:
    return hasattr(source, "adj") and hasattr(source, "is_directed")


def is_dimod(source: object) -> bool:
    return type(source).__module__.startswith("dimod.") or hasattr(source, "to_numpy_vectors")


def convert_model(model: Any) -> tuple[Sparse, list[Hashable]]:
    """A dimod model's terms, and the variables in the order that numbers them."""
    if not hasattr(model, "to_numpy_vectors"):
        raise TypeError(
            f"a {type(model).__name__} is not solved: give a BinaryQuadraticModel, as from dimod.cqm_to_bqm"
        )
    variables = list(model.variables)
    linear, (rows, columns, biases), _ = model.to_numpy_vectors(variable_order=variables)
    diagonal = np.arange(len(variables))
    rows, columns = (np.concatenate([diagonal, ends]).astype(np.uintp) for ends in (rows, columns))
    terms = np.concatenate([linear, biases]).astype(np.float64)
    return ((len(variables), len(variables)), rows, columns, terms), variables


def existing(path: str | os.PathLike[Any]) -> str:
    # A missing file raises the usual OSError.
    os.stat(path)
    return os.fsdecode(os.path.abspath(path))


def numeric(source: object, name: str) -> NDArray[Any]:
    array = np.asarray(source)
    if array.dtype.kind not in "biufc" or np.ma.is_masked(source):
        raise TypeError(f"{name} must be a numeric array")
    return array


def convert_direct(direct: object) -> NDArray[np.complex128]:
    array = numeric(direct, "direct")
    if array.size != max(array.shape, default=1):
        raise ValueError(f"direct has the shape {array.shape}, and not one entry for each receiver")
    return np.asarray(values(array.reshape(-1), "direct"), dtype=np.complex128)


def convert_states(states: object, beside: object, reading: dict[str, object]) -> Given | None:
    """Beside a file, a name goes into `reading` instead, since it may be that of an array in the file."""
    if not isinstance(states, str | os.PathLike):
        array = None if states is None else numeric(states, "states")
        if array is not None and (array.ndim not in (1, 2) or array.shape[1:] == (1,)):
            raise ValueError(f"states has the shape {array.shape}, and not (k,) or (n, k)")
        return None if array is None else values(np.atleast_2d(array), "states")
    if isinstance(beside, str):
        reading["states"] = os.fsdecode(states)
        return None
    return os.fsdecode(states)


def convert(source: Any, name: str) -> Given:
    if isinstance(source, str | os.PathLike):
        return existing(source)
    if hasattr(source, "tocoo"):
        sparse = source.tocoo(copy=True)
        sparse.sum_duplicates()
        if len(sparse.shape) != 2:
            raise ValueError(f"{name}: the sparse array has {len(sparse.shape)} dimensions, not 2")
        return (
            sparse.shape,
            sparse.row.astype(np.uintp),
            sparse.col.astype(np.uintp),
            values(sparse.data, name),
        )
    array = np.asarray(source)
    if array.dtype.kind not in "biufc" or array.ndim == 0 or np.ma.is_masked(source):
        raise TypeError(
            f"{name} must be a numeric array, a sparse matrix, a networkx graph, a dimod model or a path"
        )
    if array.ndim > 2:
        raise ValueError(f"{name}: the array has {array.ndim} dimensions, not 1 or 2: use solve_batch")
    return values(array if array.ndim == 2 else array[:, np.newaxis], name)


def convert_graph(graph: Any, weight: str | None) -> tuple[Sparse, list[Hashable]]:
    """The edges, and the nodes in the order that numbers them."""
    nodes = list(graph)
    places = {node: place for place, node in enumerate(nodes)}
    edges = list(graph.edges(data=True))
    ends = np.array([(places[u], places[v]) for u, v, _ in edges], dtype=np.uintp).reshape(-1, 2)
    weights = np.array([1 if weight is None else data.get(weight, 1) for _, _, data in edges], dtype=float)
    return ((len(nodes), len(nodes)), ends[:, 0], ends[:, 1], weights), nodes


def plain(options: Mapping[str, object]) -> dict[str, object]:
    """The options as built-in types, in place of NumPy's scalars and arrays."""
    built_in = {
        name: value if isinstance(value, str | int | float | None) else np.asarray(value).tolist()
        for name, value in options.items()
    }
    for name, value in built_in.items():
        if isinstance(value, float) and not math.isfinite(value):
            raise ValueError(f"{name} must be finite, not {value}")
    return built_in


def values(array: NDArray[Any], name: str) -> Values:
    """As float64 or complex128, unless that would round. An array that already is one is not copied."""
    dtype = np.dtype(np.complex128 if array.dtype.kind == "c" else np.float64)
    if array.dtype.itemsize > dtype.itemsize:
        raise ValueError(f"{name}: {array.dtype} is not supported: convert the array to {dtype}")
    if array.dtype.kind in "iu" and array.size:
        largest = max(int(array.min()), int(array.max()), key=abs)
        if abs(largest) > _EXACT_INTEGERS:
            raise ValueError(f"{name}: the integer {largest} is beyond 2^53 and would be rounded")
    # A field of a record array has strides that are no multiple of its own size, and cannot be borrowed.
    is_borrowable = array.flags.aligned and all(stride % dtype.itemsize == 0 for stride in array.strides)
    return cast(Values, array.astype(dtype, copy=not is_borrowable))
