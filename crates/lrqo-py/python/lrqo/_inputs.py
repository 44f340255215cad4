"""Turns Python's own objects into the bytes or the path that the native reader takes."""

import io
import os
from collections.abc import Hashable
from typing import Any

import numpy as np


def is_networkx(source: object) -> bool:
    return hasattr(source, "adj") and hasattr(source, "is_directed")


def encode(source: Any, name: str) -> bytes | str:
    if isinstance(source, str | os.PathLike):
        # A missing file raises the usual OSError.
        os.stat(source)
        return os.path.abspath(source)
    if hasattr(source, "tocoo"):
        sparse = source.tocoo(copy=True)
        sparse.sum_duplicates()
        return _sparse(sparse.shape, sparse.row, sparse.col, sparse.data)
    array = np.asarray(source)
    if array.dtype.kind not in "biufc" or array.ndim == 0 or np.ma.is_masked(source):
        raise TypeError(f"{name} must be a numeric array, a sparse matrix, a networkx graph or a path")
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def encode_graph(graph: Any, weight: str | None) -> tuple[bytes, list[Hashable]]:
    """The edges, and the nodes in the order that numbers them."""
    nodes = list(graph)
    places = {node: place for place, node in enumerate(nodes)}
    edges = list(graph.edges(data=True))
    ends = np.array([(places[u], places[v]) for u, v, _ in edges], dtype=np.int64).reshape(-1, 2)
    weights = np.array([1 if weight is None else data.get(weight, 1) for _, _, data in edges], dtype=float)
    return _sparse((len(nodes), len(nodes)), ends[:, 0], ends[:, 1], weights), nodes


def _sparse(shape: tuple[int, ...], rows: Any, columns: Any, values: Any) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, format=np.array(b"coo"), shape=shape, row=rows, col=columns, data=values)
    return buffer.getvalue()
