"""Channels and batches, and the files of arrays as SciPy and Octave read them."""

import itertools
import os
import signal
import subprocess
import threading
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import lrqo

BINARY = os.environ.get("LRQO_BINARY", Path(__file__).parents[2] / "target/debug/lrqo-gpu")


def gaussian(*shape):
    rng = np.random.default_rng(shape)
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def powers(channels, phases, direct):
    return np.sum(np.abs(np.einsum("...rn,...n->...r", channels, phases) + direct) ** 2, axis=-1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("minimize", [False, True])
@pytest.mark.parametrize("k", [2, 3, 4])
@pytest.mark.parametrize("r", [1, 2, 7])
def test_phases_are_ready_to_apply_and_match_brute_force(r, k, minimize):
    channels, direct = gaussian(5, r, 6), gaussian(5, r)
    every = np.exp(2j * np.pi * np.array(list(itertools.product(range(k), repeat=6))) / k)
    optima = (np.min if minimize else np.max)(powers(channels[:, None], every, direct[:, None]), axis=1)
    batch = lrqo.solve_batch(channel=channels, direct=direct, k=k, minimize=minimize)
    np.testing.assert_allclose(batch.score, optima, rtol=1e-9)
    np.testing.assert_allclose(powers(channels, batch.z, direct), batch.score, rtol=1e-9)
    np.testing.assert_allclose(batch.bound, optima, rtol=1e-9)
    assert list(batch.status) == ["optimal"] * 5 and batch.labels.dtype == np.int16
    single = lrqo.solve(channel=channels[0], direct=direct[0], k=k, minimize=minimize)
    assert single.score == batch.score[0] and np.allclose(single.z, batch.z[0])


def test_a_stack_is_taken_in_any_type_and_layout():
    stack = gaussian(4, 2, 9).astype(np.complex64)
    expected = lrqo.solve_batch(channel=stack.astype(complex), k=4).score
    for given in (stack, np.asfortranarray(stack), stack[::-1].astype(complex)[::-1], stack.tolist()):
        assert np.array_equal(lrqo.solve_batch(channel=given, k=4).score, expected)
    factors = lrqo.solve_batch(factor=stack.conj().transpose(0, 2, 1), k=4, device="gpu")
    assert np.array_equal(factors.score, expected)
    rows = lrqo.solve_batch(channel=stack[:, 0].real, direct=np.arange(4), k=2)
    np.testing.assert_allclose(
        rows.score, (np.abs(stack[:, 0].real).sum(axis=1) + np.arange(4)) ** 2, rtol=1e-6
    )
    assert lrqo.solve(channel=[1, -2], direct=-4, k=2).labels.tolist() == [1, 0]
    assert lrqo.solve_batch(channel=np.zeros((0, 2, 9))).z.shape == (0, 9)


def test_a_bad_page_fails_by_itself_and_bad_arguments_are_named():
    stack = gaussian(3, 2, 9)
    stack[1, 0, 4] = np.inf
    with pytest.warns(UserWarning, match="index 1"):
        batch = lrqo.solve_batch(channel=stack)
    assert list(batch.status) == ["optimal", "failed", "optimal"] and list(batch.errors) == [1]
    assert np.isnan(batch.z[1]).all() and np.isnan(batch.score[1]) and (batch.labels[1] == -1).all()
    for arguments, cause in [
        ({"channel": stack, "direct": np.ones((2, 3))}, "direct has the shape"),
        ({"channel": stack[None]}, r"not \(batch, r, n\)"),
        ({"channel": stack, "k": 1}, "K must be"),
        ({"channel": stack, "rnak": 1}, "rnak"),
        ({"channel": stack[1:2]}, "1 of 1 problems failed"),
    ]:
        with pytest.raises(ValueError, match=cause):
            lrqo.solve_batch(**arguments)
    with pytest.raises(ValueError, match="3 entries, but there are 2"):
        lrqo.solve(channel=stack[0], direct=[1, 2, 3])


def test_an_interrupt_keeps_the_problems_that_were_begun():
    stack = np.broadcast_to(gaussian(5, 60), (100_000, 5, 60))
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt) as caught:
        lrqo.solve_batch(channel=stack, k=4, device="cpu")
    kept = caught.value.solution
    assert 0 < len(kept.score) < len(stack) and np.allclose(powers(stack[0], kept.z, 0), kept.score)


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_files_of_arrays_open_in_scipy_and_octave(suffix, tmp_path):
    channels, direct = gaussian(5, 2, 9), gaussian(5, 2)
    scipy.io.savemat(tmp_path / "in.mat", {"H": channels.transpose(1, 2, 0), "d": direct.T})
    command = [
        BINARY,
        "run",
        "in.mat",
        "--axes",
        "rnb",
        "--direct",
        "d",
        "-k",
        "8",
        "--arrays",
        f"out.{suffix}",
    ]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    found = (np.load if suffix == "npz" else scipy.io.loadmat)(tmp_path / f"out.{suffix}")
    expected = lrqo.solve_batch(channel=tmp_path / "in.mat", direct="d", k=8, read={"axes": "rnb"})
    same = lrqo.solve_batch(channel=tmp_path / "in.mat", k=8, read={"axes": "rnb", "direct": "d"})
    assert np.array_equal(same.z, expected.z)
    assert np.array_equal(found["labels"], expected.labels) and found["optimal"].all()
    assert np.array_equal(found["bound"].ravel(), expected.bound)
    assert np.array_equal(found["index"].ravel(), range(5))
    np.testing.assert_allclose(powers(channels, found["z"], direct), found["score"].ravel(), rtol=1e-12)
    if suffix == "mat":
        script = """load in.mat; load out.mat; assert(islogical(optimal));
            assert(z, exp(2i * pi * labels / 8), 1e-12);
            for b = 1:5, assert(norm(H(:, :, b) * z(b, :).' + d(:, b))^2, score(b), 1e-9); end"""
        subprocess.run(["octave-cli", "--eval", script], cwd=tmp_path, check=True)


def test_the_arrays_of_one_problem_have_no_axis_for_a_batch(tmp_path):
    np.save(tmp_path / "H.npy", gaussian(2, 9))
    subprocess.run(
        [BINARY, "run", "H.npy", "--arrays", "out.npz"], cwd=tmp_path, check=True, capture_output=True
    )
    found = np.load(tmp_path / "out.npz")
    assert found["z"].shape == (9,) and np.isclose(powers(gaussian(2, 9), found["z"], 0), found["score"])


def test_a_target_and_a_gap_end_one_problem_and_a_batch_early():
    rng = np.random.default_rng(5)
    stack = rng.normal(size=(4, 3, 40, 2)) @ [1, 1j]
    proven, loose = lrqo.solve_batch(channel=stack, k=4), lrqo.solve_batch(channel=stack, k=4, gap=0.2)
    assert proven.optimal.all() and not loose.optimal.any()
    assert (loose.bound >= proven.score).all() and (loose.score >= 0.8 * loose.bound).all()
    early = lrqo.solve(channel=stack[0], k=4, target=proven.score[0] / 2)
    assert early.score >= proven.score[0] / 2 and not early.optimal
    with pytest.raises(ValueError, match="^gap must be a fraction"):
        lrqo.solve(channel=stack[0], k=4, gap=5)


def test_the_default_k_of_a_channel_gets_a_warning():
    with pytest.warns(UserWarning, match="k=4 for 2-bit"):
        lrqo.solve(channel=[[1, 1j, 2]])
    with pytest.warns(UserWarning, match="k=4 for 2-bit"):
        lrqo.solve_batch(channel=[[1, 1j, 2]])


def every_power(channel, direct, states):
    """By label, with the last element's running fastest."""
    states = np.broadcast_to(states, (channel.shape[1], np.shape(states)[-1]))
    return powers(channel, np.array(list(itertools.product(*states))), direct)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("minimize", [False, True])
@pytest.mark.parametrize("shape", [(2,), (3,), (4, 2), (4, 5)])
def test_states_give_the_best_of_all_their_choices_from_arrays_and_from_files(minimize, shape, tmp_path):
    channels, direct, states = gaussian(6, 2, 4), gaussian(6, 2), gaussian(*shape)
    best = [
        (min if minimize else max)(every_power(*each, states)) for each in zip(channels, direct, strict=True)
    ]
    np.savez(tmp_path / "all.npz", H=channels, d=direct, s=states)
    np.save(tmp_path / "states.npy", states)
    from_a_file = {"channel": tmp_path / "all.npz", "direct": "d", "read": {"axes": "brn"}}
    for given in [
        {"channel": channels, "direct": direct, "states": states},
        {"channel": channels, "direct": direct, "states": tmp_path / "states.npy"},
        {**from_a_file, "states": "s"},
        {**from_a_file, "states": states, "read": {"axes": "brn", "select": "H"}},
    ]:
        many = lrqo.solve_batch(**given, minimize=minimize)
        assert many.optimal.all() and many.k == shape[-1]
        assert np.allclose(many.score, best) and np.allclose(powers(channels, many.z, direct), best)
    one = lrqo.solve(channel=channels[0], direct=direct[0], states=states, minimize=minimize)
    assert one.optimal and np.array_equal(one.z, many.z[0])

    flags = "--axes brn --direct d --states s --arrays z.npz" + " --minimize" * minimize
    subprocess.run([BINARY, "run", "all.npz", *flags.split()], cwd=tmp_path, check=True)
    assert np.array_equal(np.load(tmp_path / "z.npz")["z"], many.z)


def test_one_channel_meets_many_received_vectors_and_each_gets_its_list():
    levels = np.array([-3, -1, 1, 3]) / np.sqrt(10)
    channel, direct, qam = gaussian(1, 3, 3), gaussian(20, 3), (levels[:, None] + 1j * levels).ravel()
    direct[7, 0] = np.nan
    with pytest.warns(UserWarning, match="index 7"):
        many = lrqo.solve_batch(channel=channel, direct=direct, states="qam16", minimize=True, keep=5)
    assert many.alternatives_proven.tolist() == [index != 7 for index in range(20)]
    assert np.isnan(many.z[7]).all() and np.isnan(many.alternative_scores[7]).all()
    for index in many.optimal.nonzero()[0]:
        scores = every_power(channel[0], direct[index], qam)
        assert np.allclose(many.alternative_scores[index], np.sort(scores)[:5])
        assert np.array_equal(many.alternative_labels[index] @ [256, 16, 1], scores.argsort()[:5])


@pytest.mark.parametrize(
    ("states", "more", "cause"),
    [
        ([1, np.nan], {}, r"states: entry \(0, 1\).* NaN"),
        (np.ones((2, 2, 2)), {}, "shape"),
        (np.ones((4, 3)), {}, "transpose"),
        (np.ones((3, 1)), {}, "shape"),
        ([1], {}, "two or more"),
        ("qam8", {}, "qam4, qam16, qam64"),
        ("qam16", {"k": 4}, "16 states"),
        ("qam16", {"method": "enumerate"}, "no more than two states"),
    ],
)
def test_wrong_states_get_a_clear_error(states, more, cause):
    for solve in (lrqo.solve, lrqo.solve_batch):
        with pytest.raises(ValueError, match=cause):
            solve(channel=gaussian(2, 3), states=states, **more)
