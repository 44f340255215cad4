"""Files as networkx, dimod, SciPy and Python's own modules really write them."""

import bz2
import itertools
import json
import lzma
import shutil
import tarfile
import zipfile

import dimod
import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from dimod.serialization import coo

import lrqo

pytestmark = pytest.mark.filterwarnings("ignore")


def write_json(convert):
    return lambda graph, path: path.write_text(json.dumps(convert(graph)))


WEIGHTED = {
    "graphml": nx.write_graphml_xml,
    "gml": lambda graph, path: nx.write_gml(graph, path, str),
    "pajek": nx.write_pajek,
    "node-link": write_json(lambda graph: nx.node_link_data(graph, edges="edges")),
    "links": write_json(lambda graph: nx.node_link_data(graph, edges="links")),
    "adjacency": write_json(nx.adjacency_data),
    "edgelist": nx.write_edgelist,
    "weighted": nx.write_weighted_edgelist,
    "commas": lambda graph, path: nx.write_weighted_edgelist(graph, path, delimiter=","),
    "multiline": nx.write_multiline_adjlist,
}
NAMES = {"numbers": lambda i: 3 * i, "tuples": lambda i: (i // 3, i % 3), "words": lambda i: f"nöde<{i}>"}


def best_cut(graph):
    nodes = list(graph)
    sides = itertools.chain.from_iterable(itertools.combinations(nodes, size) for size in range(len(nodes)))
    return max(nx.cut_size(graph, side, weight="weight") for side in sides)


def assert_cuts(path, graph):
    solution = lrqo.solve(path, k=2)
    # GML writes a tuple without spaces.
    nodes = {str(node).replace(" ", ""): node for node in graph}
    named = [nodes.pop(name.replace(" ", "")) for name in solution.names]
    assert not nodes
    assert (
        nx.cut_size(graph, list(itertools.compress(named, solution.labels)), weight="weight")
        == solution.score
    )
    assert (solution.score, solution.status) == (best_cut(graph), "optimal")


@pytest.mark.parametrize("names", NAMES)
@pytest.mark.parametrize("writer", [*WEIGHTED, "adjlist"])
def test_graphs_from_networkx(tmp_path, writer, names):
    graph = nx.relabel_nodes(nx.gnm_random_graph(9, 22, seed=4), NAMES[names])
    if writer in WEIGHTED:
        nx.set_edge_attributes(graph, {edge: nth % 7 - 2.5 for nth, edge in enumerate(graph.edges)}, "weight")
    WEIGHTED.get(writer, nx.write_adjlist)(graph, tmp_path / "graph")
    assert_cuts(tmp_path / "graph", graph)


@pytest.mark.parametrize(
    ("writer", "name"), [(nx.write_gexf, "GEXF"), (nx.write_graph6, "graph6"), (nx.write_sparse6, "sparse6")]
)
def test_other_formats_are_refused_by_name(tmp_path, writer, name):
    writer(nx.petersen_graph(), tmp_path / "graph")
    with pytest.raises(ValueError, match=f"{name}.*convert"):
        lrqo.solve(tmp_path / "graph")


def write_bqm(model, path, **options):
    with model.to_file(**options) as source, path.open("wb") as target:
        shutil.copyfileobj(source, target)


MODELS = {
    "coo": lambda model, path: path.write_text(coo.dumps(model, vartype_header=True)),
    "json": lambda model, path: path.write_text(json.dumps(model.to_serializable())),
    "bqm": write_bqm,
    "bqm1": lambda model, path: write_bqm(model, path, version=1),
    "bqm32": lambda model, path: write_bqm(dimod.BQM(model, dtype=np.float32), path),
    "lp": lambda model, path: path.write_text(dimod.lp.dumps(dimod.CQM.from_bqm(model))),
}


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("writer", MODELS)
def test_models_from_dimod(tmp_path, writer, vartype):
    model = dimod.generators.randint(nx.gnm_random_graph(9, 20, seed=1), vartype, low=-9, high=9, seed=2)
    model.scale(0.25)
    model.offset = 0 if writer == "coo" else 1.5
    model.relabel_variables({i: 2 * i + 100 if writer == "coo" else f"x{i}" for i in range(9)})
    model = model.change_vartype("BINARY", inplace=False) if writer == "lp" else model
    MODELS[writer](model, tmp_path / "model")
    solution = lrqo.solve(tmp_path / "model")
    values = dict(
        zip(solution.names, solution.z.real if model.vartype is dimod.SPIN else solution.labels, strict=True)
    )
    assert solution.score == model.energy(
        {variable: round(values[str(variable)]) for variable in model.variables}
    )
    assert (solution.score, solution.status) == (dimod.ExactSolver().sample(model).first.energy, "optimal")


def test_a_model_with_constraints_is_refused(tmp_path):
    model = dimod.generators.random_knapsack(4, seed=0)
    (tmp_path / "model.lp").write_text(dimod.lp.dumps(model))
    write_bqm(model, tmp_path / "model.cqm")
    for name in ("model.lp", "model.cqm"):
        with pytest.raises(ValueError, match="constraints"):
            lrqo.solve(tmp_path / name)


def save_cell(path, matrix):
    cell = np.empty((1, 2), dtype=object)
    cell[0, :] = ["title", matrix.tocsc()]
    scipy.io.savemat(path, {"c": cell}, do_compression=True)


ARRAYS = {
    "bsr": lambda path, matrix: scipy.sparse.save_npz(path, matrix.tobsr(blocksize=(2, 3))),
    "dia": lambda path, matrix: scipy.sparse.save_npz(path, matrix.todia()),
    "v4 sparse": lambda path, matrix: scipy.io.savemat(path, {"A": matrix.tocsc()}, format="4"),
    "v4 dense": lambda path, matrix: scipy.io.savemat(path, {"A": matrix.toarray()}, format="4"),
    "cell": save_cell,
    "suitesparse": lambda path, matrix: scipy.io.savemat(
        path, {"Problem": {"b": np.ones((6, 1)), "A": matrix}}
    ),
}


@pytest.mark.parametrize("writer", ARRAYS)
def test_arrays_from_scipy(tmp_path, writer):
    rng = np.random.default_rng(0)
    dense = (rng.normal(size=(6, 6)) + 1j * rng.normal(size=(6, 6))) * (rng.random((6, 6)) < 0.5)
    with (tmp_path / "matrix").open("wb") as file:
        ARRAYS[writer](file, scipy.sparse.csr_array(dense))
    solution = lrqo.solve(tmp_path / "matrix", k=4)
    assert solution.score == pytest.approx((solution.z.conj() @ dense @ solution.z).real)
    assert solution.score == pytest.approx(lrqo.solve(dense, k=4).score)


def test_a_model_in_a_mat_file_takes_its_offset(tmp_path):
    scipy.io.savemat(tmp_path / "model.mat", {"Q": np.array([[1, 2], [0, -1]]), "offset": 5})
    assert lrqo.solve(tmp_path / "model.mat", kind="qubo").score == 7


def test_unsigned_integers_from_scipy(tmp_path):
    scipy.io.mmwrite(
        tmp_path / "graph.mtx", scipy.sparse.coo_array(np.array([[0, 7], [7, 0]], dtype=np.uint32))
    )
    assert "unsigned-integer" in (tmp_path / "graph.mtx").read_text()
    assert lrqo.solve(tmp_path / "graph.mtx").score == 7


@pytest.mark.parametrize("wrapper", ["xz", "bz2", "zip", "zip:bz2", "tar", "tar:gz", "tar:bz2", "tar:xz"])
def test_wrappers_from_python(tmp_path, wrapper):
    graph, plain, packed = nx.petersen_graph(), tmp_path / "graph.gml", tmp_path / "packed"
    nx.write_gml(graph, plain)
    if wrapper.startswith("zip"):
        with zipfile.ZipFile(
            packed, "w", zipfile.ZIP_DEFLATED if wrapper == "zip" else zipfile.ZIP_BZIP2
        ) as archive:
            archive.write(plain, "folder/graph.gml")
    elif wrapper.startswith("tar"):
        with tarfile.open(packed, "w" + wrapper[3:]) as archive:
            archive.add(plain, "folder/graph.gml")
    else:
        packed.write_bytes({"xz": lzma, "bz2": bz2}[wrapper].compress(plain.read_bytes()))
    assert_cuts(packed, graph)


def test_an_xz_bomb_is_refused(tmp_path):
    (tmp_path / "bomb").write_bytes(lzma.compress(b" " * 2**24, preset=0) * 20)
    with pytest.raises(ValueError, match="unpacks past the limit"):
        lrqo.solve(tmp_path / "bomb")
