from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._inputs import Given

__version__: str

def solve(
    problem: Given,
    reading: Mapping[str, object],
    factor: Given | None,
    settings: Mapping[str, object],
    offset: float | None,
    companions: tuple[NDArray[np.complex128] | None, Given | None],
) -> tuple[dict[str, Any], NDArray[np.int64], BaseException | None]: ...
def solve_batch(
    stack: str | NDArray[Any],
    direct: NDArray[np.complex128] | None,
    states: Given | None,
    reading: Mapping[str, object],
    settings: Mapping[str, object],
) -> tuple[dict[str, Any], BaseException | None]: ...
def devices() -> list[dict[str, Any]]: ...
