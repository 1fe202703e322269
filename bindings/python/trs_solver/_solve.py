"""One problem, or a stack of small ones, in one call."""

from __future__ import annotations

import math
from typing import Any

from numpy.typing import ArrayLike

from . import _batch
from ._arrays import is_sparse, reals, vector
from ._matrices import column_count, is_stored
from ._operator import Operator, Triangle
from ._requests import Log, Monitor
from ._solver import OptionValue, Solver


def solve(
    H: Any,
    g: ArrayLike,
    radius: ArrayLike | None = None,
    *,
    M: Any = None,
    M_inverse: Any = None,
    sphere: bool = False,
    B: Any = None,
    b: ArrayLike | None = None,
    lower: float | None = None,
    upper: float | None = None,
    weight: float | None = None,
    power: float | None = None,
    least_squares: bool = False,
    misfit: float | None = None,
    normal: ArrayLike | None = None,
    offset: float | None = None,
    A_eq: Any = None,
    b_eq: ArrayLike | None = None,
    local: bool = False,
    triangle: Triangle | None = None,
    symmetrize: bool = False,
    preconditioner: Any = None,
    start: ArrayLike | None = None,
    monitor: Monitor | None = None,
    log: Log | bool | None = None,
    **options: OptionValue,
) -> Any:
    """Finds a global minimiser of g'x + x'Hx/2 subject to ||x|| <= radius, or under another constraint.

    Parameters
    ----------
    H : array_like, SciPy sparse matrix, LinearOperator, Operator or function
        Symmetric, and it may be indefinite. A function returns the product with a vector. The other matrices take the
        same forms. An array of shape (..., n, n) is a stack of problems.
    g : array_like
        Of shape (n,), or (..., n) for a stack.
    radius : float
        For a stack, one for all or an array. Leave it out if `B`, `weight` or `misfit` replaces the ball.
    M, M_inverse : matrix
        Measure x by sqrt(x'Mx). Either is enough.
    sphere : bool
        The norm of x must equal the radius.
    B, b, lower, upper
        The constraint lower <= x'Bx/2 + b'x <= upper, for B of any inertia. A missing bound is infinite.
    weight, power : float
        The term weight/power ||x||^power in the objective. The power is 3 unless given, and at least 2.
    least_squares : bool
        The first two arguments are the A and b of the objective ||Ax - b||^2/2. In place of one function, A takes a
        pair: those for A v and for A'u.
    misfit : float
        With `least_squares`, find the x of least norm with ||Ax - b|| <= misfit.
    normal, offset
        Also normal'x <= offset, which is 0 unless given.
    A_eq, b_eq
        Also A_eq x = b_eq, which is 0 unless given.
    local : bool
        Find the local, non-global minimiser.
    triangle, symmetrize
        How to read each symmetric array or sparse matrix: see `Operator`.
    preconditioner : matrix
        An approximation to the inverse of H + multiplier M.
    start : array_like
        A guess at x.
    monitor, log : function
        See `Solver.set_monitor` and `Solver.set_log`. `log=True` prints a line for each iteration.
    **options
        The library's options, such as tolerance=1e-8, method="auto", certify="auto", max_products and threads.

    Returns
    -------
    Result, or BatchResult for a stack
        With `x`, `objective`, `multiplier`, `certified` and `status`. A problem that has no minimiser, or a solve that
        falls short, shows in the status and raises nothing.

    Raises
    ------
    TypeError, ValueError
        For input that is complex, of the wrong shape, not finite or not symmetric. An exception from one of your
        functions passes through unchanged.
    """
    _require_one_constraint(radius=radius, B=B, weight=weight, misfit=misfit)
    _require_with("radius", radius, sphere=sphere or None)
    _require_with("B", B, b=b, lower=lower, upper=upper)
    _require_with("weight", weight, power=power)
    _require_with("least_squares", least_squares or None, misfit=misfit)
    _require_with("normal", normal, offset=offset)
    has_log = log is not None and log is not False

    def read(name: str, matrix: Any) -> Any:
        return Operator(matrix, triangle=triangle, symmetrize=symmetrize, name=name) if is_stored(matrix) else matrix

    def prepare(solver: Solver) -> None:
        """Sets all but the objective and the radius."""
        if M is not None or M_inverse is not None:
            solver.set_norm(read("M", M), read("M_inverse", M_inverse))
        if B is not None:
            bounds = -math.inf if lower is None else lower, math.inf if upper is None else upper
            solver.set_general(read("B", B), b, *bounds)
        if weight is not None:
            solver.set_regularization(weight, 3 if power is None else power)
        if misfit is not None:
            solver.set_misfit(misfit)
        if normal is not None:
            solver.set_halfspace(normal, 0 if offset is None else offset)
        if A_eq is not None or b_eq is not None:
            solver.set_equalities(A_eq, b_eq)
        if preconditioner is not None:
            solver.set_preconditioner(read("preconditioner", preconditioner))
        if start is not None:
            solver.set_start(start)
        if monitor is not None or has_log:
            solver.set_monitor(monitor)
            solver.set_log(log)

    def finish(solver: Solver, matrix: Any, linear: ArrayLike, radius: Any) -> Any:
        if least_squares:
            solver.set_least_squares(matrix, linear)
        else:
            solver.set_objective(read("H", matrix), linear)
        if radius is not None:
            (solver.set_sphere if sphere else solver.set_ball)(radius)
        return solver.solve(local=local)

    if least_squares:
        g = vector("b", g)
        n = column_count(H, g)
    elif _is_stack(H):
        stack = _batch.Stack(H, g, radius)
        others = M, M_inverse, normal, A_eq, b_eq, preconditioner, start, monitor
        if radius is not None and not (sphere or local or has_log or options) and all(each is None for each in others):
            return stack.solve_together(triangle, symmetrize)
        with Solver(stack.n, **options) as solver:
            prepare(solver)
            return stack.solve_in_turn(solver, finish)
    else:
        H = read("H", H)
        g = vector("g", g, H.shape[0] if isinstance(H, Operator) else None)
        n = g.size
    with Solver(n, **options) as solver:
        prepare(solver)
        return finish(solver, H, g, radius)


def _is_stack(matrix: Any) -> bool:
    if not is_stored(matrix) or is_sparse(matrix):
        return False
    return (matrix.ndim if hasattr(matrix, "ndim") else reals("H", matrix).ndim) > 2


def _require_one_constraint(**candidates: Any) -> None:
    given = [name for name, value in candidates.items() if value is not None]
    if not given:
        raise TypeError("there is no constraint: give radius, or in its place B, weight or misfit")
    if len(given) > 1:
        raise ValueError(f"{' and '.join(given)} exclude each other: give only one")


def _require_with(needed: str, value: Any, **dependents: Any) -> None:
    for name, dependent in dependents.items():
        if value is None and dependent is not None:
            raise ValueError(f"{name} is given without {needed}")
