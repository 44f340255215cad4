#!/usr/bin/env python3
"""Writes those test fixtures that come from NumPy and SciPy, so that the readers meet the real thing."""

from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

FOLDER = Path(__file__).resolve().parent.parent / "tests/fixtures"

# A weighted triangle with a tail. Its best cut at K = 2 is 12.
GRAPH = np.array([[0, 1, 2, 0], [1, 0, 3, 0], [2, 3, 0, 7], [0, 0, 7, 0]], dtype=float)
# Rank 1, with a best score of 36 at K = 4.
FACTOR = np.array([[1], [2j], [-3]])
MATRIX = FACTOR @ FACTOR.conj().T


def main() -> None:
    for layout in ["csr", "csc", "coo"]:
        scipy.sparse.save_npz(FOLDER / f"graph_{layout}.npz", scipy.sparse.coo_array(GRAPH).asformat(layout))
    np.savez_compressed(FOLDER / "graph_and_factor.npz", A=GRAPH.astype(">i2"), V=FACTOR.astype("complex64"))
    np.save(FOLDER / "matrix_fortran.npy", np.asfortranarray(MATRIX.astype(">c16")))
    np.save(FOLDER / "pickled.npy", np.array([{}, None]), allow_pickle=True)
    scipy.io.savemat(FOLDER / "graph_dense.mat", {"A": GRAPH.astype("uint8"), "n": 4, "title": "tail"})
    scipy.io.savemat(
        FOLDER / "graph_struct.mat",
        {"Problem": {"name": "tail", "A": scipy.sparse.csc_matrix(GRAPH)}},
        do_compression=True,
    )
    scipy.io.savemat(FOLDER / "matrix_sparse.mat", {"Q": scipy.sparse.csc_matrix(MATRIX)})


if __name__ == "__main__":
    main()
