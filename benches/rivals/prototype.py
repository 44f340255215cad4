"""The project's prototype of `branch`, which benches/branch.py runs as a rival.

It is a sphere decoder for Max-Cut with integer weights. Given a score, it proves that nothing beats that, or
finds what does. It has no lookahead, and it allows nothing for rounding. It prints one line of JSON, whose
seconds leave out starting Python, compiling tree.c and reading the graph.
"""

import argparse
import ctypes
import json
import os
import platform
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"
import numpy as np  # noqa: E402
from numpy.typing import NDArray  # noqa: E402

Array = NDArray[Any]

# A tree is walked if its estimate is small, and split after all if it passes either of the other limits.
SMALL_TREE, LARGEST_TREE, MOST_POINTS = 2e7, 200_000_000, 10_000
# MAX_N in tree.c.
MOST_VERTICES = 510
RANDOM = np.random.default_rng(0)


def compiled() -> ctypes.CDLL:
    native = "-march=native" if platform.machine() == "x86_64" else "-mcpu=native"
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name("tree.c"), f"{folder}/tree.so"
        subprocess.run(["cc", "-O3", native, "-shared", "-fPIC", "-o", built, source, "-lm"], check=True)
        library = ctypes.CDLL(built)
    library.list_points.restype = ctypes.c_long
    return library


NATIVE = compiled()


def address(array: Array) -> ctypes.c_void_p:
    return array.ctypes.data_as(ctypes.c_void_p)


def read(path: Path) -> Array:
    """Q for a GSet file, so that the cut is x'Qx over signs."""
    n, rows = int(path.read_text().split()[0]), np.loadtxt(path, skiprows=1)
    i, j, weights = rows[:, 0].astype(int) - 1, rows[:, 1].astype(int) - 1, np.zeros((n, n))
    weights[i, j] = weights[j, i] = rows[:, 2]
    return np.asarray((np.diag(weights.sum(1)) - weights) / 4)


def best_shift(q: Array, mu: float, start: Array | None = None) -> Array:
    """Newton's method for the d with the least sum(d) - mu log det(diag(d) - Q)."""
    d: Array = 1.1 * abs(q).sum(1) + 1 if start is None else start
    if start is None:
        for larger in np.geomspace(max(d.mean(), mu), mu, 12):
            d = best_shift(q, larger, d)
    for _ in range(60):
        inverse = np.linalg.inv(np.diag(d) - q)
        gradient = 1 / mu - inverse.diagonal()
        step = np.linalg.solve(inverse**2, gradient)
        size = np.sqrt(gradient @ step)
        d = d - step / (1 + size if size > 0.25 else 1)
        if size < 0.03:
            break
    return d


def ordered_factor(s: Array) -> tuple[Array, Array]:
    """An order, and a lower triangular A with S = A'A. The most tightly held variable left comes next."""
    n, inverse = len(s), np.linalg.inv(s)
    left, columns, order = inverse.diagonal().copy(), np.zeros((n, n)), []
    for k in range(n):
        order.append(j := int(left.argmin()))
        columns[k] = (inverse[j] - columns[:k, j] @ columns[:k]) / np.sqrt(left[j])
        left -= columns[k] ** 2
        left[j] = np.inf
    return np.array(order), np.ascontiguousarray(np.tril(np.linalg.inv(np.tril(columns.T[order]))))


def tree_size(a: Array, radius: float, kept: int = 300) -> float:
    """An estimate from a sample of each depth. Past n = 150 it can be a thousand times too low."""
    x, cost, weight, total = np.ones((1, 1)), a[:1, 0] ** 2, 1.0, 1.0
    for k in range(1, len(a)):
        costs = cost[:, None] + ((x @ a[k, :k])[:, None] + a[k, k] * np.array([1, -1])) ** 2
        parent, label = np.nonzero(costs <= radius)
        if not len(parent):
            break
        total += weight * len(parent)
        chosen = RANDOM.permutation(len(parent))[:kept]
        weight, parent, label = weight * len(parent) / len(chosen), parent[chosen], label[chosen]
        x, cost = np.c_[x[parent], 1 - 2 * label], costs[parent, label]
    return total


def violated_triangles(x: Array, count: int) -> tuple[Array, Array]:
    """The vertices and the signs of the triangle inequalities that X violates most."""
    found = []
    for i in range(len(x) - 2):
        row, rest = x[i, i + 1 :], x[i + 1 :, i + 1 :]
        for s, t in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            slack = s * row[:, None] + t * row + s * t * rest + 1
            j, k = np.nonzero(np.triu(slack < -0.02, 1))
            ones = np.ones(len(j))
            found.append(np.c_[slack[j, k], i * ones, j + i + 1, k + i + 1, ones, s * ones, t * ones])
    rows = np.vstack(found)
    rows = rows[rows[:, 0].argsort()[:count]]
    return rows[:, 1:4].astype(np.int32), rows[:, 4:]


def with_triangles(q: Array, target: float, d: Array, mu: float) -> tuple[Array, Array, float]:
    """A form that is nowhere below Q's, with its d and mu: of those tried, the one with the smallest tree."""
    n, d, relaxed, best = len(q), d.copy(), q, (np.inf, q, d, mu)
    at, signs, weights = np.zeros((0, 3), np.int32), np.zeros((0, 3)), np.zeros(0)
    for turn in range(10):
        gap, s = d.sum() - weights.sum() - target, np.diag(d) - relaxed
        size = tree_size(ordered_factor(s)[1], gap, 1000) if turn % 3 == 0 or gap < 0 else best[0]
        # The estimate errs low without triangles, so at larger n they get the benefit of the doubt.
        size *= 100 if turn == 0 and n > 140 and size > SMALL_TREE / 100 else 1
        if size < best[0]:
            shift = weights.sum() / n
            best = (size, relaxed - shift * np.eye(n), d - shift, mu)
        if best[0] < SMALL_TREE or size > 30 * best[0]:
            break
        mu = max(0.7 * mu, min(mu, 0.35 * gap / n))
        x = mu * np.linalg.inv(s)
        new_at, new_signs = violated_triangles(x / np.sqrt(np.outer(x.diagonal(), x.diagonal())), 4 * n)
        used = weights > 0
        at, signs = np.r_[at[used], new_at], np.r_[signs[used], new_signs]
        weights = np.r_[weights[used], np.zeros(len(new_at))]
        triangles = (len(at), address(at), address(signs), address(weights))
        NATIVE.tighten(n, address(x), address(d), *triangles, ctypes.c_double(mu), 8)
        b = np.zeros((len(at), n))
        np.put_along_axis(b, at, signs, 1)
        relaxed = q + (b.T * weights) @ b
    return best[1:]


def fixed(q: Array, j: int, sign: int) -> Array:
    """Q with x[j] = sign * x[0]."""
    q = q.copy()
    q[0] += sign * q[j]
    q[:, 0] += sign * q[:, j]
    return np.delete(np.delete(q, j, 0), j, 1)


class Search:
    def __init__(self, score: float) -> None:
        self.score, self.subproblems, self.nodes = score, 0, 0

    def prove(self, q: Array) -> None:
        d = best_shift(q, 1e-3 * self.score / len(q))
        mu = max(0.6 * (d.sum() - self.score), 1e-3) / len(q)
        self.visit(q, *with_triangles(q, self.score + 1, best_shift(q, mu), mu))

    def visit(self, q: Array, relaxed: Array, d: Array, mu: float) -> None:
        """Closes a subproblem by its bound, or walks its tree, or splits it."""
        self.subproblems += 1
        for _ in range(3):
            d = best_shift(relaxed, mu, d)
            if (gap := d.sum() - self.score - 0.999) <= 0:
                return
            used_mu, mu = mu, max(0.6 * gap / len(q), mu / 3)
        s = np.diag(d) - relaxed
        order, a = ordered_factor(s)
        if tree_size(a, gap) < SMALL_TREE and self.walk(q[np.ix_(order, order)], a, gap):
            return
        merit = s.diagonal() * (1 - (used_mu * np.linalg.inv(s)[0]) ** 2)
        j = 1 + int(merit[1:].argmax())
        merged = np.delete(d + d[j] * (np.arange(len(d)) == 0), j)
        for sign in (1, -1):
            self.visit(fixed(q, j, sign), fixed(relaxed, j, sign), merged, used_mu)

    def walk(self, q: Array, a: Array, gap: float) -> bool:
        """Whether the whole tree was walked."""
        points, found = np.zeros((MOST_POINTS, len(a)), np.int8), ctypes.c_long()
        tree = (len(a), address(a), ctypes.c_double(gap), ctypes.c_long(LARGEST_TREE))
        nodes: int = NATIVE.list_points(
            *tree, address(points), ctypes.c_long(MOST_POINTS), ctypes.byref(found)
        )
        self.nodes += nodes
        x = points[: found.value].astype(float)
        self.score = max([self.score, *((x @ q) * x).sum(1).round()])
        return nodes <= LARGEST_TREE and found.value <= MOST_POINTS


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", type=Path)
    parser.add_argument("score", type=float)
    options = parser.parse_args()
    matrix, search = read(options.graph), Search(options.score)
    if len(matrix) > MOST_VERTICES:
        parser.error(f"the graph may have at most {MOST_VERTICES} vertices")
    began = time.process_time()
    search.prove(matrix)
    seconds, has_avx512 = time.process_time() - began, bool(ctypes.c_int.in_dll(NATIVE, "has_avx512").value)
    print(json.dumps({**vars(search), "seconds": seconds, "has_avx512": has_avx512}))
