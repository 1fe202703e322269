"""A trust-region Newton method for `scipy.optimize.minimize`, which ends only where the curvature has been checked.

The loop is Algorithm 4.1 of Nocedal and Wright, Numerical Optimization. Its steps are solved loosely and without a
certificate. At a small gradient the curvature is checked, and a step along negative curvature leaves a saddle point.
"""

from __future__ import annotations

import inspect
import math
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Vector, real, vector
from ._codes import Status
from ._function import Function
from ._header import OPTIONS
from ._library import Error
from ._operator import Operator, asymmetry_of
from ._result import Result
from ._solver import Solver

# SciPy's default for its trust-region methods.
_GTOL = 1e-4
# The default tolerance on curvature is the square root of that on the gradient, as in the usual definition of an
# approximate second-order point, but no more than this.
_MOST_CURVATURE = 1e-3
# The cap on the forcing term sqrt(||g||), which gives superlinear convergence.
_LOOSEST_TOLERANCE = 0.5
# No step aims at a gradient below this share of the one at which the loop ends.
_LAST_GRADIENT = 0.9
# Thresholds on the ratio of actual to predicted decrease, and factors for the radius. The textbook grows it above 0.75
# and shrinks it to a quarter. Changing it less readily wastes fewer steps, and saves about a tenth of the products.
_SHRINK_BELOW, _GROW_ABOVE = 0.25, 0.9
_SHRINK, _GROW = 0.5, 2.0
# A step within this share of the radius is on the boundary.
_BOUNDARY_SLACK = 0.01
# The relative error of a computed value. Added to both decreases, it makes their ratio 1 where both are noise.
_ROUNDING = 10 * float(np.finfo(float).eps)
# The square of a radius must not overflow, even if the function has no lower bound.
_LARGEST_RADIUS = 1e100
# The loop gives up after this many iterations that neither lower the function by more than rounding nor halve the
# gradient. They let the radius change by a factor of 1e60.
_IDLE_ITERATIONS = 200
# A Hessian from differences is averaged with its transpose if the two differ by at most this share of its largest
# entry. More is a mistake, such as a missing triangle, which would make the check of curvature meaningless.
_MOST_ASYMMETRY = 1e-3
# SciPy's default limit on iterations, for each unknown.
_ITERATIONS_PER_UNKNOWN = 200


class _End(IntEnum):
    """The result's status. All but UNCHECKED have the numbers that SciPy's trust-region methods use."""

    MINIMIZER = 0
    ITERATIONS = 1
    NO_PROGRESS = 2
    NOT_FINITE = 3
    UNCHECKED = 4
    CALLBACK = 99


_MESSAGES = {
    _End.MINIMIZER: "Optimization terminated successfully: the gradient is small, and the curvature was checked",
    _End.ITERATIONS: "Maximum number of iterations has been exceeded",
    _End.NO_PROGRESS: "No step decreases the function: gtol is below its rounding, or the derivatives are wrong",
    _End.NOT_FINITE: "The function or its derivatives are not finite",
    _End.UNCHECKED: "The gradient is small, but the check of curvature was not completed",
    _End.CALLBACK: "`callback` raised `StopIteration`",
}


@dataclass(frozen=True)
class _Settings:
    gtol: float
    curvature_tolerance: float
    initial_trust_radius: float
    max_trust_radius: float
    eta: float
    maxiter: float
    inexact: bool

    def __post_init__(self) -> None:
        ranges = {
            "gtol": ("at least 0", self.gtol >= 0),
            "curvature_tolerance": ("finite and at least 0", 0 <= self.curvature_tolerance < math.inf),
            "max_trust_radius": ("positive", self.max_trust_radius > 0),
            "initial_trust_radius": (
                "positive, and at most max_trust_radius",
                0 < self.initial_trust_radius <= self.max_trust_radius,
            ),
            "eta": (f"from 0 to below {_SHRINK_BELOW}", 0 <= self.eta < _SHRINK_BELOW),
            "maxiter": ("at least 0", self.maxiter >= 0),
        }
        for name, (allowed, is_allowed) in ranges.items():
            if not is_allowed:
                raise ValueError(f"{name} is {getattr(self, name)}, but it must be {allowed}")


class _Minimization:
    """The state of the loop: the best point so far, and the solver that holds the model there."""

    def __init__(self, function: Function, x: Vector, solver: Solver, settings: _Settings) -> None:
        self.function, self.solver, self.settings = function, solver, settings
        self.x, self.f, self.g = x, function.value(x), function.gradient(x)
        self.hessian: Any = None
        self.radius, self.iterations = settings.initial_trust_radius, 0
        # The check of curvature at x, once it has run.
        self.check: Result | None = None
        # The last iteration that made progress, with the function and the gradient's norm there.
        self.last_progress = 0, math.inf, math.inf

    def run(self, should_stop: Callable[[], bool]) -> tuple[_End, str]:
        """How the loop has ended, and any detail of the cause."""
        while True:
            if not (math.isfinite(self.f) and np.isfinite(self.g).all()):
                return _End.NOT_FINITE, f"fun is {self.f}" if not math.isfinite(self.f) else "jac holds NaN or infinity"
            try:
                end = self._iterate()
            except Error as error:
                if error.status != Status.ERROR_NOT_FINITE or not _is_own(error):
                    raise
                return _End.NOT_FINITE, error.message
            if end is not None:
                return end, self._detail(end)
            self.iterations += 1
            if should_stop():
                return _End.CALLBACK, ""

    def _detail(self, end: _End) -> str:
        if end == _End.ITERATIONS and self.radius >= _LARGEST_RADIUS:
            return "the steps have grown so long that the function seems to have no lower bound"
        return self.check.message if end == _End.UNCHECKED and self.check else ""

    def _iterate(self) -> _End | None:
        """Tries one step, unless there is a reason to end."""
        gradient_norm = _norm(self.g)
        is_stationary = gradient_norm <= self.settings.gtol
        if is_stationary and self._check_curvature().status != Status.NEGATIVE_CURVATURE:
            return _End.MINIMIZER if self._check_curvature().success else _End.UNCHECKED
        if self.iterations >= self.settings.maxiter:
            return _End.ITERATIONS
        if self._has_stalled(gradient_norm):
            return _End.NO_PROGRESS
        step, model = self._step_along_curvature() if is_stationary else self._newton_step(gradient_norm)
        trial = self.x + step
        if np.array_equal(trial, self.x):
            return _End.NO_PROGRESS

        value, noise, length = self.function.value(trial), _ROUNDING * abs(self.f), _norm(step)
        ratio = (self.f - value + noise) / (noise - model) if model < 0 and math.isfinite(value) else -math.inf
        if ratio < _SHRINK_BELOW:
            # From the step's length, or a rejected interior step would come back unchanged.
            self.radius = _SHRINK * min(self.radius, length)
        elif ratio > _GROW_ABOVE and length >= (1 - _BOUNDARY_SLACK) * self.radius:
            self.radius = min(_GROW * self.radius, self.settings.max_trust_radius)
        if ratio > self.settings.eta:
            self.x, self.f, self.g = trial, value, self.function.gradient(trial)
            self.hessian = self.check = None
        return None

    def _has_stalled(self, gradient_norm: float) -> bool:
        iteration, f, norm = self.last_progress
        if self.f + _ROUNDING * abs(self.f) < f or gradient_norm < norm / 2:
            self.last_progress = self.iterations, self.f, gradient_norm
            return False
        return self.iterations - iteration >= _IDLE_ITERATIONS

    def _load_model(self) -> None:
        if self.hessian is None:
            self.hessian = self.function.hessian(self.x, self.g)
            try:
                self.solver.set_objective(self.hessian, self.g)
            except Error as error:
                if error.status != Status.ERROR_NOT_SYMMETRIC:
                    raise
                self.solver.set_objective(_symmetrized(self.hessian), self.g)

    def _newton_step(self, gradient_norm: float) -> tuple[Vector, float]:
        """The step, and the model's value there."""
        self._load_model()
        if self.settings.inexact:
            forcing = min(_LOOSEST_TOLERANCE, math.sqrt(gradient_norm))
            self.solver.set_options(tolerance=max(forcing, _LAST_GRADIENT * self.settings.gtol / gradient_norm))
        self.solver.set_ball(self.radius)
        result = self.solver.solve()
        return (np.zeros_like(self.x), 0.0) if result.x is None else (result.x, result.objective)

    def _check_curvature(self) -> Result:
        if self.check is None:
            self._load_model()
            self.check = self.solver.check_curvature(self.settings.curvature_tolerance)
            # The radius may be far from the distance over which the model holds along a new direction.
            self.radius = self.settings.initial_trust_radius
        return self.check

    def _step_along_curvature(self) -> tuple[Vector, float]:
        check = self._check_curvature()
        assert check.x is not None
        step = self.radius * check.x
        return step, float(self.g @ step) + self.radius**2 * check.objective / 2


def _norm(v: Vector) -> float:
    """Without overflow or underflow in the squares."""
    largest = float(abs(v).max(initial=0.0))
    return largest * float(np.linalg.norm(v / largest)) if largest else 0.0


def _is_own(error: Error) -> bool:
    """Whether the error has not come through a function of the caller, which may use a solver of its own."""
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    return all(frame.f_globals.get("__package__") == __package__ for frame in frames)


def _symmetrized(hessian: Any) -> Operator:
    asymmetry = asymmetry_of(hessian)
    if asymmetry > _MOST_ASYMMETRY:
        cause = f"it differs from its transpose by {asymmetry:.2g} of its largest entry"
        raise Error(Status.ERROR_NOT_SYMMETRIC, f"the value of hess is not symmetric: {cause}") from None
    return Operator(hessian, symmetrize=True)


def _refuse_constraints(bounds: Any, constraints: Any) -> None:
    if bounds is not None:
        raise ValueError("newton cannot handle bounds: use a method for them, such as 'trust-constr'")
    if constraints is not None and not (isinstance(constraints, (tuple, list)) and not constraints):
        raise ValueError("newton cannot handle constraints: use a method for them, such as 'trust-constr'")


def _takes_result(callback: Callable[..., Any]) -> bool:
    """SciPy's rule for which of its two forms a callback has."""
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # Some built-in functions have no signature.
        return False


def newton(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: tuple[Any, ...] = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    *,
    gtol: float | None = None,
    tol: float | None = None,
    curvature_tolerance: float | None = None,
    initial_trust_radius: float | None = None,
    max_trust_radius: float = math.inf,
    eta: float = 0.01,
    maxiter: int | None = None,
    inexact: bool = True,
    disp: bool = False,
    return_all: bool = False,
    **options: Any,
) -> Any:
    """A trust-region Newton method that does not end at a saddle point: `minimize(..., method=trs_solver.newton)`.

    It needs `jac`, and `hess` or `hessp`. `hess` may return an array, a sparse matrix or a LinearOperator, or be
    "2-point" or "3-point" for products by differences of the gradient. Bounds and constraints are refused.

    Other Parameters
    ----------------
    gtol : float
        The Euclidean norm of the gradient at a minimiser. The default is `tol`, or else 1e-4.
    curvature_tolerance : float
        No eigenvalue of the Hessian at a minimiser is below minus this. The default is min(sqrt(gtol), 1e-3).
    initial_trust_radius, max_trust_radius, eta, maxiter, inexact, disp, return_all
        As for SciPy's "trust-krylov", except that by default the radius has no limit and eta is 0.01.
    **options
        Options of the subproblem solver, such as threads, seed, miss_probability or remember, which is on.

    Returns
    -------
    scipy.optimize.OptimizeResult
        `success` means that the gradient is small and the curvature was checked. `nhev` counts the calls of `hess`
        or `hessp`. The other values of `status` are 1 for `maxiter`, 2 if no step decreases the function, 3 for NaN or
        infinity, 4 if the check was not completed, and 99 if the callback raised StopIteration.
    """
    from scipy.optimize import OptimizeResult, OptimizeWarning

    _refuse_constraints(bounds, constraints)
    function, x = Function(fun, args, jac, hess, hessp), vector("x0", np.atleast_1d(x0)).copy()
    gtol = real("gtol", next(each for each in (gtol, tol, _GTOL) if each is not None))
    if curvature_tolerance is None:
        curvature_tolerance = min(math.sqrt(abs(gtol)), _MOST_CURVATURE)
    max_trust_radius = min(real("max_trust_radius", max_trust_radius), _LARGEST_RADIUS)
    if initial_trust_radius is None:
        initial_trust_radius = min(1.0, max_trust_radius)
    settings = _Settings(
        gtol=gtol,
        curvature_tolerance=real("curvature_tolerance", curvature_tolerance),
        initial_trust_radius=real("initial_trust_radius", initial_trust_radius),
        max_trust_radius=max_trust_radius,
        eta=real("eta", eta),
        maxiter=_ITERATIONS_PER_UNKNOWN * x.size if maxiter is None else real("maxiter", maxiter),
        inexact=inexact and "tolerance" not in options,
    )
    if unknown := [name for name in options if name not in OPTIONS]:
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, stacklevel=3)
    solver_options = {
        "certify": "always",
        "certify_below": gtol,
        "curvature_tolerance": settings.curvature_tolerance / 2,
        "remember": True,
        **{name: value for name, value in options.items() if name in OPTIONS},
    }

    points, takes_result = [x.copy()], callback is not None and _takes_result(callback)

    def should_stop() -> bool:
        if return_all:
            points.append(state.x.copy())
        try:
            if callback is not None and takes_result:
                callback(intermediate_result=OptimizeResult(x=state.x.copy(), fun=state.f, nit=state.iterations))
            elif callback is not None:
                callback(state.x.copy())
        except StopIteration:
            return True
        return False

    with Solver(x.size, **solver_options) as solver:
        state = _Minimization(function, x, solver, settings)
        end, detail = state.run(should_stop)

    result = OptimizeResult(
        message=f"{_MESSAGES[end]}: {detail}." if detail else f"{_MESSAGES[end]}.",
        success=end == _End.MINIMIZER,
        status=int(end),
        fun=state.f,
        x=state.x,
        nit=state.iterations,
        jac=state.g,
        nfev=function.nfev,
        njev=function.njev,
        nhev=function.nhev,
    )
    if function.has_matrix and state.hessian is not None:
        result.hess = state.hessian
    if return_all:
        result.allvecs = points
    if disp:
        print(result)
    return result
