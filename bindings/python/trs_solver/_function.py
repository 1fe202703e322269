"""The function that `newton` minimises, from the arguments that `scipy.optimize.minimize` passes on."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._arrays import Vector, is_sparse, reals, vector
from ._matrices import is_stored

# The relative steps at which the errors of truncation and of rounding are about equal.
_DIFFERENCE_STEPS = {"2-point": np.finfo(float).eps ** (1 / 2), "3-point": np.finfo(float).eps ** (1 / 3)}


class Function:
    """It counts evaluations as SciPy does, and gives the caller's functions copies, which they may overwrite."""

    def __init__(self, fun: Any, args: Any, jac: Any, hess: Any, hessp: Any) -> None:
        if jac is None:  # `minimize` passes that for anything but a function or True.
            raise ValueError("newton needs the gradient: give minimize a function for jac, or jac=True")
        if not (callable(hess) or callable(hessp) or (isinstance(hess, str) and hess in _DIFFERENCE_STEPS)):
            raise ValueError(
                "newton needs second derivatives: give a function for hess or hessp, or hess='2-point' or '3-point'"
                + ("" if hess is None else f", in place of {hess!r}")
            )
        self._fun, self._jac, self._hess, self._hessp = fun, jac, hess, hessp
        self._args = args if isinstance(args, tuple) else (args,)
        self.nfev = self.njev = self.nhev = 0

    @property
    def has_matrix(self) -> bool:
        return callable(self._hess)

    def value(self, x: Vector) -> float:
        self.nfev += 1
        value = reals("the value of fun", self._fun(x.copy(), *self._args))
        if value.size != 1:
            raise ValueError(f"the value of fun has the shape {value.shape}, but it must be one number")
        return float(value.item())

    def gradient(self, x: Vector) -> Vector:
        self.njev += 1
        return vector("the value of jac", np.atleast_1d(self._jac(x.copy(), *self._args)), x.size).copy()

    def hessian(self, x: Vector, g: Vector) -> Any:
        """At x, where the gradient is g, in a form that a solver takes. As in SciPy, hess comes before hessp."""
        if callable(self._hess):
            self.nhev += 1
            matrix = self._hess(x.copy(), *self._args)
            return np.atleast_2d(matrix) if is_stored(matrix) and not is_sparse(matrix) else matrix
        if not callable(self._hessp):
            return lambda v: self._difference(x, g, v)

        def product(v: Vector) -> Any:
            self.nhev += 1
            return np.atleast_1d(self._hessp(x.copy(), v, *self._args))

        return product

    def _difference(self, x: Vector, g: Vector, v: Vector) -> Vector:
        self.nhev += 1
        length = float(np.linalg.norm(v))
        if length == 0:
            return v
        step = _DIFFERENCE_STEPS[self._hess] * max(1.0, float(np.linalg.norm(x))) / length
        if self._hess == "2-point":
            return (self.gradient(x + step * v) - g) / step
        return (self.gradient(x + step * v) - self.gradient(x - step * v)) / (2 * step)
