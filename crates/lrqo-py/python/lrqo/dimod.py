"""A sampler for dimod, which `pip install "lrqo[dimod]"` brings along."""

import inspect
from typing import Any

import numpy as np

from . import solve

try:
    import dimod
except ImportError as error:
    raise ImportError('lrqo.dimod needs dimod: pip install "lrqo[dimod]"') from error

__all__ = ["LrqoSampler"]

_SET_BY_THE_MODEL = {"problem", "k", "kind", "minimize", "keep", "weight", "read"}
_SHOWN = (
    "optimal",
    "status",
    "lower_bound",
    "bound_by",
    "gap",
    "method",
    "device",
    "seconds",
    "alternatives_proven",
)


class LrqoSampler(dimod.Sampler):  # type: ignore[misc]
    """Finds the lowest energies of a binary quadratic model. The sample set's `info` says what is proven."""

    @property
    def parameters(self) -> dict[str, list[str]]:
        options = [name for name in inspect.signature(solve).parameters if name not in _SET_BY_THE_MODEL]
        return {name: [] for name in ["num_reads", *options]}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(self, bqm: Any, num_reads: int = 1, **options: Any) -> Any:
        """Returns the best `num_reads` distinct samples, or all if there are fewer.

        `options` are those of `lrqo.solve`, such as `time_limit` and `seed`.
        """
        options = {
            name: value for name, value in self.remove_unknown_kwargs(**options).items() if value is not None
        }
        if not bqm.num_variables:
            return dimod.SampleSet.from_samples([], bqm.vartype, energy=[])
        solution = solve(bqm, keep=num_reads, **options)
        labels = np.array([labels for _, labels in solution.alternatives], dtype=np.int8)
        return dimod.SampleSet.from_samples(
            (1 - 2 * labels if bqm.vartype is dimod.SPIN else labels, solution.names),
            bqm.vartype,
            energy=[float(score) for score, _ in solution.alternatives],
            info={name: solution.result[name] for name in _SHOWN if name in solution.result},
        )
