"""Every argument and attribute of the first release. Add to these, and never change what is here."""

import inspect

import networkx as nx
import numpy as np

import lrqo

KEYWORDS = {
    "factor": None,
    "kind": "graph",
    "method": "sample",
    "polish": "greedy",
    "embedding": "spectral",
    "score": "full",
    "minimize": False,
    "seed": 3,
    "threads": 1,
    "time_limit": 1000.0,
    "target": 1e9,
    "gap": 0.0,
    "tolerance": 1e-8,
    "arcs": "auto",
    "sampler": "sphere",
    "samples": None,
    "epsilon": 0.5,
    "delta": 0.5,
    "start": [0] * 10,
    "sdp_bound": True,
    "memory_limit": 1.5,
    "weight": None,
    "read": {"header": False},
}
FIELDS = {
    int: "format_version n edges k rank seed candidates score search_score",
    str: "version objective method polish embedding scoring device status",
    float: "residual gap",
    bool: "minimize optimal",
    list: "labels devices",
    dict: "seconds",
}


def test_every_argument_is_taken_and_every_attribute_is_filled():
    assert list(inspect.signature(lrqo.solve).parameters)[:4] == ["problem", "rank", "k", "device"]
    solution = lrqo.solve(nx.petersen_graph(), 2, 2, "cpu", **KEYWORDS)
    assert isinstance(solution, lrqo.Solution)
    assert (solution.labels.dtype, solution.z.dtype) == (np.int64, np.complex128)
    assert solution.labels.flags.writeable and solution.labels.tolist() == solution.result["labels"]
    assert solution.score <= solution.bound == solution.upper_bound == solution.result["upper_bound"]
    assert (solution.method, solution.device, solution.lower_bound) == ("sample", "cpu", None)
    assert solution.status in {"optimal", "heuristic"} and solution.names == list(range(10))
    for kind, names in FIELDS.items():
        assert {type(solution.result[name]) for name in names.split()} == {kind}, names
    assert {"read", "factor", "search", "polish", "bound", "total"} <= set(solution.result["seconds"])
    assert solution.optimal == solution.result["optimal"] == (solution.status == "optimal")
    assert 0 < solution.result["seconds"]["best"] <= solution.result["seconds"]["total"]
    fields = ["labels", "z", "score", "bound", "status", "method", "device", "names", "result"]
    assert lrqo.Solution(*[getattr(solution, name) for name in fields]).score == solution.score


def test_inputs_are_taken_in_every_form(tmp_path):
    path = tmp_path / "factor.npy"
    np.save(path, [[1.0], [-2.0]])
    forms = [path, str(path), [[1], [-2]], [1, -2], np.array([1, -2], ">i2"), np.array([1, -2], np.float16)]
    forms += [np.array([[1, 9], [-2, 9]], np.complex64)[:, :1], np.asfortranarray([[1, 0], [-2, 0]])]
    for factor in forms:
        assert lrqo.solve(factor=factor, k=2, samples=None).score == 9
        assert lrqo.solve([[1, -2], [-2, 4]], factor=factor, k=np.int8(2), seed=np.uint64(1)).score == 9
    assert lrqo.solve(~np.eye(2, dtype=bool), start=np.zeros(2, np.uint8), time_limit=1000).score == 1
    (tmp_path / "roads.csv").write_text("from;to;km\na;b;1,5\n")
    read = {"format": "edges", "as": "graph", "select": None, "weight_column": "km", "header": True}
    solution = lrqo.solve(tmp_path / "roads.csv", read={**read, "decimal": "comma", "encoding": "utf-8"})
    assert (solution.score, solution.names, solution.result["names"]) == (1.5, ["a", "b"], ["a", "b"])


def test_the_module_keeps_its_names():
    assert {"Solution", "__version__", "devices", "solve"} <= set(lrqo.__all__)
    assert isinstance(lrqo.__version__, str)
    assert {"id", "name", "hardware_gpu", "details"} <= set(lrqo.devices()[0])


def test_the_polish_is_automatic_unless_a_method_is_named():
    graph = nx.gnm_random_graph(60, 400, seed=1)
    asked = [{}, {"polish": "default"}, {"method": "arcs"}, {"method": "arcs", "polish": "auto"}]
    ran = [lrqo.solve(graph, **keywords).result["polish"] for keywords in asked]
    assert ran == ["anneal", "anneal", "greedy", "anneal"]
