"""The sampler, and dimod's models given directly."""

import unittest

import dimod
import dimod.testing
import numpy as np
import pytest

import lrqo
from lrqo.dimod import LrqoSampler


@dimod.testing.load_sampler_bqm_tests(LrqoSampler)
class TestDimodsOwnCases(unittest.TestCase):
    def test_api(self):
        dimod.testing.assert_sampler_api(LrqoSampler())


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_num_reads_gives_the_lowest_energies_once_each(vartype):
    model = dimod.generators.gnp_random_bqm([("v", i) for i in range(11)], 0.5, vartype, random_state=3)
    found, every = LrqoSampler().sample(model, num_reads=30), dimod.ExactSolver().sample(model)
    dimod.testing.assert_sampleset_energies(found, model)
    assert found.record.energy == pytest.approx(np.sort(every.record.energy)[:30])
    assert (
        len(found.aggregate()) == 30
        and found.info["status"] == "optimal"
        and found.info["alternatives_proven"]
    )
    assert len(LrqoSampler().sample(model, num_reads=5000)) == 2**11


def test_the_sampler_works_under_a_composite_and_warns_of_unknown_options():
    model = dimod.generators.ran_r(1, 8, seed=1)
    sampler = dimod.TruncateComposite(LrqoSampler(), 2)
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning):
        assert len(sampler.sample(model, num_reads=4, seed=None, num_sweeps=10)) == 2


def test_solve_takes_a_model_and_minimises_it_unless_told_not_to():
    model = dimod.BQM({"a": 1.0, "b": -2.0}, {("a", "b"): 6.0}, 0.5, "SPIN")
    lowest, highest = lrqo.solve(model), lrqo.solve(model, minimize=False, keep=9)
    assert (lowest.score, lowest.lower_bound, lowest.names, lowest.labels.tolist()) == (
        -8.5,
        -8.5,
        ["a", "b"],
        [1, 0],
    )
    assert lowest.result["objective"] == "ising" and lowest.result["offset"] == 0.5
    assert [score for score, _ in highest.alternatives] == [7.5, 5.5, -2.5, -8.5]
    assert lrqo.solve([[1, 6], [0, -2]], kind="ising").score == -9
    with pytest.raises(TypeError, match="cqm_to_bqm"):
        lrqo.solve(dimod.CQM())
