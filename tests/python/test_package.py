"""The installed `lrqo` package."""

import itertools
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy.sparse

import lrqo

ROOT = Path(__file__).resolve().parents[2]
RNG = np.random.default_rng(0)
FACTOR = RNG.normal(size=(7, 2)) + 1j * RNG.normal(size=(7, 2))


@pytest.mark.parametrize("device", ["cpu", "gpu"])
def test_factors_and_matrices_reach_brute_force(device):
    every_z = np.exp(2j * np.pi * np.array(list(itertools.product(range(3), repeat=7))) / 3)
    optimum = (np.abs(every_z @ FACTOR.conj()) ** 2).sum(axis=1).max()
    q = FACTOR @ FACTOR.conj().T
    for given in [
        {"factor": FACTOR},
        {"problem": q},
        {"problem": scipy.sparse.csr_array(q), "factor": FACTOR},
    ]:
        solution = lrqo.solve(**given, method="enumerate", device=device, polish="none")
        assert solution.device.startswith(device) and solution.bound >= optimum
        assert solution.score == pytest.approx(optimum) == (solution.z.conj() @ q @ solution.z).real
    assert lrqo.solve(q, 2, 3).status == "optimal"


def test_a_graph_is_the_same_from_networkx_scipy_numpy_and_a_file(tmp_path):
    graph = nx.relabel_nodes(nx.karate_club_graph(), lambda node: f"m{node}")
    nx.write_weighted_edgelist(graph, tmp_path / "club.txt")
    sources = [graph, nx.to_scipy_sparse_array(graph), nx.to_numpy_array(graph), tmp_path / "club.txt"]
    solutions = [lrqo.solve(source, k=np.int64(2), polish="tabu") for source in sources]
    side = [node for node, label in zip(solutions[0].names, solutions[0].labels, strict=True) if label]
    assert {solution.score for solution in solutions} == {nx.cut_size(graph, side, weight="weight")}
    assert sorted(solutions[3].names) == sorted(graph)
    assert lrqo.solve(graph, k=2, polish="tabu", weight=None).score == 61


def test_a_qubo_is_minimised_from_a_start():
    solution = lrqo.solve(
        [[1, -3], [0, 1]], kind="qubo", minimize=True, start=np.array([0, 0]), polish="tabu"
    )
    assert (solution.labels.tolist(), solution.score, solution.upper_bound) == ([1, 1], -1, None)


def test_rows_of_angles_score_the_sum_of_their_cosines():
    rows = np.array([[0, 1, 0.7, 2], [2, 1, -2.5, 0.5], [2, 0, 1, 1.5]])
    (i, j), angles, weights = rows[:, :2].T.astype(int), rows[:, 2], rows[:, 3]
    every = np.array(list(itertools.product(range(8), repeat=3))) * np.pi / 4
    best = (np.cos(every[:, i] - every[:, j] - angles) @ weights).max()
    assert lrqo.solve(rows, kind="angles", k=8).score == pytest.approx(best)


@pytest.mark.parametrize(
    ("arguments", "error", "text"),
    [
        ({"problem": [[1.0, np.nan], [0, 1]]}, ValueError, "NaN"),
        ({"problem": [[0, -1], [-1, 0]]}, ValueError, 'kind="graph"'),
        ({"problem": np.eye(3), "factor": FACTOR}, ValueError, "7 rows"),
        ({"factor": FACTOR, "method": "magic"}, ValueError, "magic"),
        ({"factor": FACTOR, "time_limit": -1}, ValueError, "time_limit"),
        ({"factor": FACTOR, "device": "gpu:99"}, RuntimeError, "gpu:99"),
        ({"problem": "no such file"}, FileNotFoundError, "no such file"),
        ({"problem": {1: 2}}, TypeError, "numeric array"),
        ({}, TypeError, "problem"),
    ],
)
def test_bad_input_raises_an_ordinary_exception(arguments, error, text):
    with pytest.raises(error, match=text):
        lrqo.solve(**arguments)


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ({"problem": "--a-b.csv"}, r'--a-b\.csv: .*read=\{"format": "edges"\} or read=\{"format": "csv"\}'),
        ({"factor": FACTOR, "method": "sweep", "rank": 2}, "sweep needs rank=1,"),
        ({"problem": np.eye(3), "method": "bound"}, 'with score="low-rank" it'),
        ({"factor": FACTOR, "time_limit": float("nan")}, "time_limit must be"),
        ({"factor": FACTOR, "read": {"colour": 1}}, "colour"),
        ({"factor": FACTOR, "k": -1}, "k: invalid value"),
        ({"factor": FACTOR, "minimize": "no"}, "minimize: invalid type"),
        ({"factor": FACTOR, "read": {"header": "no"}}, 'read."header".: invalid type'),
        ({"factor": FACTOR, "start": [0.5] * 7}, "start: invalid type"),
        ({"factor": np.ones((2, 2, 2))}, "3 dimensions"),
        ({"factor": np.ones((0, 2))}, "0 × 2"),
        ({"factor": np.array([-(2**53) - 1])}, "would be rounded"),
    ],
)
def test_a_refusal_spells_settings_as_arguments_and_leaves_other_text_alone(
    tmp_path, monkeypatch, arguments, text
):
    monkeypatch.chdir(tmp_path)
    Path("--a-b.csv").write_text("0,1,2\n1,0,3\n2,3,0\n")
    with pytest.raises(ValueError, match=text):
        lrqo.solve(**arguments)


def test_arrays_are_read_through_any_strides():
    records = np.zeros(FACTOR.shape, [("flag", "u1"), ("entry", "c16")])
    padded = np.zeros(FACTOR.shape, [("entry", "c16"), ("spare", "f8")])
    records["entry"] = padded["entry"] = FACTOR
    views = [records["entry"], padded["entry"], np.asfortranarray(FACTOR), FACTOR[::-1].copy()[::-1]]
    assert {lrqo.solve(factor=view).score for view in views} == {lrqo.solve(factor=FACTOR).score}
    assert lrqo.solve(factor=np.broadcast_to(2.0, (3, 1))).score == 36


def test_other_threads_run_and_ctrl_c_keeps_the_best_so_far():
    graph = nx.random_regular_graph(5, 400, seed=0)
    # This search takes years, and the timer can fire only if the GIL is released.
    threading.Timer(1.0, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.warns(UserWarning, match="would take"), pytest.raises(KeyboardInterrupt) as caught:
        lrqo.solve(graph, rank=4, method="enumerate", device="cpu")
    assert caught.value.solution.status == "partial" and caught.value.solution.score > 700


def score_or_error(source, device):
    try:
        return lrqo.solve(source, k=2, device=device).score
    except RuntimeError as error:
        return str(error)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_solves_after_its_parent_has(tmp_path):
    (tmp_path / "path.txt").write_text("3 2\n1 2 1\n2 3 4\n")
    sources = [nx.to_numpy_array(nx.complete_graph(400)), tmp_path / "path.txt", FACTOR]
    jobs = [(source, device) for source in sources for device in ["cpu", "auto"]]
    expected = [score_or_error(*job) for job in jobs]
    assert lrqo.solve(factor=FACTOR, device="gpu").device.startswith("gpu")
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.starmap_async(score_or_error, jobs).get(timeout=120) == expected
        assert "spawn" in pool.apply_async(score_or_error, (FACTOR, "gpu")).get(timeout=120)


def test_types_and_devices_are_shipped():
    assert {"py.typed", "_native.pyi"} <= {path.name for path in Path(lrqo.__file__).parent.iterdir()}
    assert [device["id"] for device in lrqo.devices()][:2] == ["cpu", "gpu:0"]


@pytest.mark.parametrize(
    "example", sorted((ROOT / "crates/lrqo-py/examples").glob("*.py")), ids=lambda path: path.stem
)
def test_the_examples_run(example):
    assert subprocess.run([sys.executable, example], check=True, stdout=subprocess.PIPE).stdout


def test_branch_proves_a_planted_cut():
    # Only the edges between the two sides are positive, so the best cut takes them all.
    signs = np.random.default_rng(0).choice([-1.0, 1.0], 50)
    weights = np.eye(50) - np.outer(signs, signs)
    solution = lrqo.solve(weights, kind="graph", k=2, method="branch")
    assert solution.optimal and solution.method == "branch"
    assert solution.score == (weights > 0).sum() / 2
