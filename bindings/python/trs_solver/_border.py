"""The eigenvalues of a symmetric matrix with a border that is not symmetric."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Vector, address, real, vector
from ._library import check, library
from ._operator import Operator


class BorderEigenvalues(NamedTuple):
    eigenvalues: NDArray[np.complex128]
    """All n + 1, in ascending order of their real parts."""
    thresholds: Vector
    """They are all real for t up to the first of these, and from the second. One that does not exist is infinite."""
    critical_points: Vector
    """The double eigenvalue at each threshold."""


def border_eigenvalues(B: Any, u: ArrayLike, v: ArrayLike, t: float) -> BorderEigenvalues:
    """The eigenvalues of [B u; v' t], for a symmetric B that is an array, a sparse matrix or a stored `Operator`."""
    operator = B if isinstance(B, Operator) else Operator(B, name="B")
    n = operator.shape[0]
    u, v = vector("u", u, n), vector("v", v, n)
    real_parts, imaginary_parts, thresholds, critical_points = outputs = [np.empty(k) for k in (n + 1, n + 1, 2, 2)]
    check(
        library.trs_border_eigenvalues(operator._handle, address(u), address(v), real("t", t), *map(address, outputs))
    )
    return BorderEigenvalues(real_parts + 1j * imaginary_parts, thresholds, critical_points)
