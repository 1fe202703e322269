"""Stacks of small dense problems."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ._arrays import address, precision_of, reals, require_shape
from ._codes import Status
from ._library import Error, last_message, library
from ._operator import Operator, Triangle, is_symmetric_to_its_precision, reading_flags
from ._result import BatchResult, Result
from ._solver import Solver

# One call of the library takes this many problems times n^3. That is about a tenth of a second, after which Python
# can handle Ctrl-C.
_WORK_OF_A_CALL = 2**25
# In that count a smaller problem is taken to have this size, since its time is mostly overhead.
_LEAST_SIZE = 4
# These refusals are about one problem's data. Any other would recur for every problem.
_BAD_DATA = Status.ERROR_ARGUMENT, Status.ERROR_NOT_FINITE, Status.ERROR_NOT_SYMMETRIC


class Stack:
    """The problems, one after another in contiguous arrays, and room for their answers."""

    def __init__(self, H: Any, g: Any, radius: Any) -> None:
        hessians, gradients = reals("H", H), reals("g", g)
        if hessians.shape[-1] != hessians.shape[-2]:
            raise ValueError(f"H has the shape {hessians.shape}, but a stack must have the shape (..., n, n)")
        require_shape("g", gradients.shape, hessians.shape[:-1])
        self.shape, self.n = hessians.shape[:-2], hessians.shape[-1]
        count, n = math.prod(self.shape), self.n
        self.hessians = np.ascontiguousarray(hessians).reshape(count, n, n)
        self.gradients = np.ascontiguousarray(gradients).reshape(count, n)
        self.radii = None
        if radius is not None:
            radii = reals("radius", radius)
            require_shape("radius", radii.shape, self.shape if radii.ndim else ())
            self.radii = np.ascontiguousarray(np.broadcast_to(radii, self.shape)).reshape(count)
        # The dtype that was given, which decides how nearly symmetric a matrix must be.
        self.dtype = precision_of(H)
        self.x, self.objective, self.multiplier = np.empty((count, n)), np.empty(count), np.empty(count)
        self.status = np.empty(count, np.int32)

    def _hessian(self, k: int) -> Any:
        return self.hessians[k].astype(self.dtype, copy=False)

    def solve_together(self, triangle: Triangle | None, symmetrize: bool) -> BatchResult:
        """Over balls and with the default options, by the library's batch call."""
        # The library reads each matrix by columns.
        flags, count = reading_flags(triangle, symmetrize, is_transposed=True), len(self.status)
        step = max(1, _WORK_OF_A_CALL // max(self.n, _LEAST_SIZE) ** 3)
        for first in range(0, count, step):
            self._call(first, min(step, count - first), flags)
        if self.dtype != np.float64:
            for k in np.flatnonzero(self.status == Status.ERROR_NOT_SYMMETRIC).tolist():
                if is_symmetric_to_its_precision(self._hessian(k)):
                    self._call(k, 1, reading_flags(None, symmetrize=True))
        failed = np.flatnonzero(self.status)
        if not failed.size:
            return self._result(np.ones(count, bool), "")
        pointless = [code for code in np.unique(self.status[failed]).tolist() if not library.trs_status_has_point(code)]
        self._clear(failed[np.isin(self.status[failed], pointless)])
        k = int(failed[0])
        return self._result(self.status == Status.OK, self._name(k, self._cause(k, triangle, symmetrize)))

    def _call(self, first: int, count: int, flags: int) -> None:
        assert self.radii is not None
        arrays = self.hessians, self.gradients, self.radii, self.x, self.multiplier, self.objective, self.status
        hessians, *others = (address(array[first:]) for array in arrays)
        # Every problem gets a status, since the sizes, flags and pointers are valid.
        library.trs_minimize_batch(self.n, count, hessians, flags, *others)

    def _cause(self, k: int, triangle: Triangle | None, symmetrize: bool) -> str:
        """Why problem k has not been solved. The library's message counts from the start of its call."""
        try:
            Operator(self._hessian(k), triangle=triangle, symmetrize=symmetrize, name="H")
        except Error as error:
            return error.message
        assert self.radii is not None
        flags, x = reading_flags(triangle, symmetrize or not triangle, is_transposed=True), np.empty(self.n)
        problem = address(self.hessians[k]), self.n, flags, address(self.gradients[k]), self.radii[k]
        library.trs_minimize_dense(self.n, *problem, address(x), None, None)
        return last_message()

    def solve_in_turn(self, solver: Solver, solve: Callable[[Solver, Any, Any, Any], Result]) -> BatchResult:
        """By a function of the solver, H, g and the radius, for any other problem or options."""
        certified, message = np.zeros(len(self.status), bool), ""
        self._clear(slice(None))
        for k in range(len(self.status)):
            try:
                radius = None if self.radii is None else self.radii[k]
                result = solve(solver, self._hessian(k), self.gradients[k], radius)
            except Error as error:
                if error.status not in _BAD_DATA or solver._functions.has_raised:
                    raise
                self.status[k], cause = error.status, error.message
            else:
                self.status[k], certified[k], cause = result.status, result.certified, result.message
                if result.x is not None:
                    self.x[k], self.objective[k], self.multiplier[k] = result.x, result.objective, result.multiplier
            if self.status[k] and not message:
                message = self._name(k, cause)
        return self._result(certified, message)

    def _clear(self, problems: Any) -> None:
        self.x[problems] = self.objective[problems] = self.multiplier[problems] = np.nan

    def _name(self, k: int, cause: str) -> str:
        return f"problem {', '.join(str(i) for i in np.unravel_index(k, self.shape))}: {cause}"

    def _result(self, certified: Any, message: str) -> BatchResult:
        shape = self.shape
        x, objective, multiplier = self.x.reshape(*shape, self.n), self.objective, self.multiplier
        status, certified = self.status.reshape(shape), certified.reshape(shape)
        return BatchResult(status, message, x, certified, objective.reshape(shape), multiplier.reshape(shape))
