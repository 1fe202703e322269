"""A solver that is kept from one problem to the next."""

from __future__ import annotations

import functools
import math
import numbers
import threading
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, Union, cast

import numpy as np
from numpy.typing import ArrayLike

from . import _header as h
from . import _matrices
from ._arrays import INT64_RANGE, Vector, address, is_sparse, real, require_shape, size, sparse_arrays, vector
from ._codes import Method
from ._library import Handle, check, last_message, library
from ._matrices import Matrix
from ._requests import Functions, Log, Monitor
from ._result import Result, result_of

OptionValue = Union[float, str]
_Call = TypeVar("_Call", bound=Callable[..., Any])

# Seconds. Ctrl-C seems immediate, and taking the GIL this often costs little even if another thread holds it.
_YIELD_INTERVAL = 0.1


def _exclusive(method: _Call) -> _Call:
    """Has threads take turns, and refuses a call from the solver's own callback or after `close`."""

    @functools.wraps(method)
    def guarded(self: Solver, /, *arguments: Any, **keywords: Any) -> Any:
        with self._lock:
            if self._is_busy:
                raise RuntimeError("a function that a solver calls may not use that solver")
            if not self._handle and method.__name__ != "close":
                raise ValueError("the solver is closed")
            try:
                try:
                    self._is_busy = True
                    return method(self, *arguments, **keywords)
                finally:
                    self._is_busy = False
            finally:  # Before Python 3.10, Ctrl-C can strike at the start of a `finally`.
                self._is_busy = False

    return cast(_Call, guarded)


class Solver:
    """A problem in n unknowns, its options, and what earlier solves have learned about it.

    Set an objective and a constraint, and solve. Then change what has changed and solve again: a new radius takes
    few products or none, and a sparse matrix with the pattern of the last one is not analysed again. Keywords are
    options, as in `set_options`.

    A matrix is an array, a SciPy sparse matrix, a LinearOperator, an `Operator`, or a function that returns the
    product with a vector. Arrays are copied when they are set. A call that is refused changes nothing, and the solver
    stays usable after any exception. `close`, or a `with` statement, frees its memory at once.

    >>> solver = Solver(2, tolerance=1e-10)
    >>> solver.set_objective([[-1, 0], [0, 2]], [1, 0])
    >>> for radius in 2, 1:
    ...     solver.set_ball(radius)
    ...     print(round(solver.solve().objective, 6))
    -4.0
    -1.5
    """

    def __init__(self, n: int, **options: OptionValue) -> None:
        self._n = size("n", n)
        self._lock, self._is_busy = threading.RLock(), False
        self._functions = Functions()
        self._equality_count = 0
        self._handle = _new_solver(self._n)
        _set_options(self._handle, {"yield_interval": _YIELD_INTERVAL, **options})

    @property
    def n(self) -> int:
        """The number of unknowns."""
        return self._n

    @_exclusive
    def close(self) -> None:
        """Frees the solver's memory and threads. Otherwise that happens when the last reference to it goes."""
        self._handle.close()
        self._functions = Functions()

    def __enter__(self) -> Solver:  # noqa: PYI034  (typing.Self needs Python 3.11)
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        self._handle.__reduce__()

    def __repr__(self) -> str:
        return f"<trs_solver.Solver for {self.n} unknowns>"

    @_exclusive
    def set_options(self, **options: OptionValue) -> None:
        """Sets the library's options, in the order given. They keep their values between solves.

        The most used are tolerance, method, certify, certify_below, curvature_tolerance, remember, max_products,
        time_limit and threads. The error for an unknown name lists them all.
        """
        if len(options) > 1:  # A trial, so that a refusal leaves all of them as they were.
            _set_options(_new_solver(0), options)
        _set_options(self._handle, options)

    def _symmetric(self, role: int, name: str, matrix: Any) -> Matrix | None:
        return None if matrix is None else _matrices.symmetric(name, matrix, self.n, self._functions.matrices.get(role))

    def _vector(self, name: str, values: ArrayLike | None) -> Vector | None:
        return None if values is None else vector(name, values, self.n)

    def _set(self, setter: Any, matrices: dict[int, Matrix | None], *arguments: Any, subject: str = "") -> None:
        """Makes a call that takes the operators for these roles, and then other arguments."""
        handles = [matrix and matrix.operator._handle for matrix in matrices.values()]
        passed = [address(each) if isinstance(each, np.ndarray) else each for each in arguments]
        old = self._functions.matrices
        # Beforehand, because a Ctrl-C during the call is raised as soon as it has returned.
        self._functions.matrices = {role: matrix for role, matrix in {**old, **matrices}.items() if matrix}
        status = setter(self._handle, *handles, *passed)
        if status < 0:
            self._functions.matrices = old
        check(status, subject)

    @_exclusive
    def set_objective(self, H: Any, g: ArrayLike) -> None:
        """Minimise g'x + x'Hx/2. Call it also when the data behind a function H has changed."""
        g, role = vector("g", g, self.n), h.TRS_ROLE_HESSIAN
        hessian = _matrices.symmetric("H", H, self.n, self._functions.matrices.get(role))
        self._set(library.trs_set_objective, {role: hessian}, g)
        self._functions.matrices.pop(h.TRS_ROLE_MATRIX, None)

    @_exclusive
    def set_gradient(self, g: ArrayLike) -> None:
        """Replaces g, and keeps what is known of H."""
        self._set(library.trs_set_gradient, {}, vector("g", g, self.n))

    @_exclusive
    def set_least_squares(self, A: Any, b: ArrayLike) -> None:
        """Minimise ||Ax - b||^2/2. In place of one function, A takes a pair: those for A v and for A'u."""
        b = _matrices.right_hand_side("b", b, "A", A)
        self._set(library.trs_set_least_squares, {h.TRS_ROLE_MATRIX: _matrices.rectangular(A, b.size, self.n)}, b)
        self._functions.matrices.pop(h.TRS_ROLE_HESSIAN, None)

    @_exclusive
    def set_norm(self, M: Any = None, M_inverse: Any = None) -> None:
        """Measures x by sqrt(x'Mx). Either matrix is enough, and with neither the norm is the Euclidean."""
        given = (h.TRS_ROLE_NORM, "M", M), (h.TRS_ROLE_NORM_INVERSE, "M_inverse", M_inverse)
        self._set(library.trs_set_norm, {role: self._symmetric(role, name, matrix) for role, name, matrix in given})

    @_exclusive
    def set_ball(self, radius: float) -> None:
        """Replaces the constraint by ||x||_M <= radius, which may be 0 or infinite."""
        check(library.trs_set_ball(self._handle, real("radius", radius)))

    @_exclusive
    def set_sphere(self, radius: float) -> None:
        """Replaces the constraint by ||x||_M = radius."""
        check(library.trs_set_sphere(self._handle, real("radius", radius)))

    @_exclusive
    def set_regularization(self, weight: float, power: float = 3) -> None:
        """Replaces the constraint by the term weight/power ||x||_M^power in the objective, for power >= 2."""
        check(library.trs_set_regularization(self._handle, real("weight", weight), real("power", power)))

    @_exclusive
    def set_misfit(self, level: float) -> None:
        """Under least squares, replaces the constraint: finds the least ||x||_M with ||Ax - b|| <= level."""
        check(library.trs_set_misfit(self._handle, real("the bound on the misfit", level)))

    @_exclusive
    def set_general(
        self, B: Any, b: ArrayLike | None = None, lower: float = -math.inf, upper: float = math.inf
    ) -> None:
        """Replaces the constraint by lower <= x'Bx/2 + b'x <= upper, for a symmetric B of any inertia.

        With the same `Operator` or function for B as before, the solver keeps what it has learned.
        """
        role = h.TRS_ROLE_CONSTRAINT
        matrix = _matrices.symmetric("B", B, self.n, self._functions.matrices.get(role))
        bounds = real("lower", lower), real("upper", upper)
        self._set(library.trs_set_general, {role: matrix}, self._vector("b", b), *bounds)

    @_exclusive
    def set_halfspace(self, normal: ArrayLike | None, offset: float = 0.0) -> None:
        """Adds normal'x <= offset to a ball or sphere, in place of any earlier half-space. None removes it."""
        self._set(library.trs_set_halfspace, {}, self._vector("normal", normal), real("offset", offset))

    @_exclusive
    def set_equalities(self, A_eq: Any, b_eq: ArrayLike | None = None) -> None:
        """Adds A_eq x = b_eq, in place of any earlier equalities. None removes them, and b_eq is 0 unless given.

        A sparse A_eq may have thousands of rows. One that only multiplies is turned into a dense matrix.
        """
        if A_eq is None and b_eq is not None:
            raise ValueError("b_eq is given without A_eq")
        A_eq = np.empty((0, self.n)) if A_eq is None else A_eq
        b_eq = np.zeros(_matrices.row_count("A_eq", A_eq, self.n)) if b_eq is None else b_eq
        values = _matrices.right_hand_side("b_eq", b_eq, "A_eq", A_eq)
        count = values.size
        arrays: tuple[Any, ...]
        if is_sparse(A_eq):
            rows = sparse_arrays("A_eq", A_eq, ("csr",))
            require_shape("A_eq", rows.shape, (count, self.n))
            setter = getattr(library, f"trs_set_equalities_csr{rows.suffix}")
            arrays = rows.first, rows.second, rows.values, 0
        else:
            setter, arrays = library.trs_set_equalities, (_matrices.dense_rows("A_eq", A_eq, count, self.n),)
        self._set(setter, {}, count, *arrays, values, subject="A_eq and b_eq, as A x = c")
        self._equality_count = count

    @_exclusive
    def set_preconditioner(self, preconditioner: Any) -> None:
        """Sets a positive definite approximation to the inverse of H + multiplier M. None removes it."""
        role = h.TRS_ROLE_PRECONDITIONER
        self._set(library.trs_set_preconditioner, {role: self._symmetric(role, "preconditioner", preconditioner)})

    @_exclusive
    def set_start(self, start: ArrayLike | None) -> None:
        """Sets a guess at the solution, which need not be feasible. None removes it."""
        self._set(library.trs_set_start, {}, self._vector("start", start))

    @_exclusive
    def set_monitor(self, monitor: Monitor | None) -> None:
        """Has `monitor(progress)` called after each iteration. A true result stops the solve. None removes it."""
        self._functions.monitor = None if monitor is None else _function("monitor", monitor)

    @_exclusive
    def set_log(self, log: Log | bool | None) -> None:
        """Has `log(line)` given a heading and a line for each iteration. True prints them, and None removes it."""
        self._functions.log = None if log is None or log is False else print if log is True else _function("log", log)

    @_exclusive
    def set_distribution(self, offset: int, global_size: int, sum: Callable[[Vector], ArrayLike]) -> None:
        """Declares every vector to be this rank's slice, of length n from `offset`, of one with `global_size` entries.

        `sum(values)` returns the sum of an array over all ranks, with the same bits on each. Call this before setting
        any vector. All ranks then make the same calls, and matrices are functions or `Operator.diagonal`.
        """
        sum, sizes = _function("sum", sum), (size("offset", offset), size("global_size", global_size))
        check(library.trs_set_distribution(self._handle, *sizes, None, None))
        self._functions.sum = sum

    @_exclusive
    def solve(self, *, local: bool = False, out: Vector | None = None) -> Result:
        """Finds a global minimiser, or with `local` the local, non-global one over a ball or sphere.

        `out` is a contiguous array of n doubles to use for the result's x. It is untouched if there is no point, as
        after an exception.
        """
        return self._run(library.trs_begin_local if local else library.trs_begin, (), out)

    @_exclusive
    def check_curvature(self, tolerance: float, *, out: Vector | None = None) -> Result:
        """Asks whether the lowest eigenvalue of (H, M) is at least -tolerance, within the null space of any equalities.

        With the status OK it is, and no eigenvalue is below the result's `lower_bound`. With NEGATIVE_CURVATURE, the
        result's `x` is a d with ||d||_M = 1 and g'd <= 0, and its `objective` is d'Hd. UNDECIDED leaves it open.
        """
        return self._run(library.trs_begin_check_curvature, (real("tolerance", tolerance),), out)

    def _run(self, begin: Any, arguments: tuple[float, ...], out: Vector | None) -> Result:
        out = np.empty(self.n) if out is None else _writable(out, self.n)
        # The library writes a point also when the monitor or the log has raised an exception.
        x = np.empty(self.n) if self._functions.has_listener else out
        solver, x_address = self._handle, address(x)
        status = self._functions.run(solver, lambda: begin(solver, *arguments, x_address), x_address)
        check(status)
        message = last_message() if status else ""
        outcome = library.trs_get_result(solver).contents
        if not library.trs_status_has_point(status):
            return result_of(outcome, message, None, dict.fromkeys(_ARRAYS))
        if x is not out:
            out[:] = x
        return result_of(outcome, message, out, dict(zip(_ARRAYS, self._arrays(outcome))))

    def _arrays(self, outcome: h.trs_result) -> tuple[Vector | None, ...]:
        """The result's `_ARRAYS`. The library refuses to give one that the solve has not kept."""
        solver, n, count = self._handle, self.n, self._equality_count
        gradient, multipliers = np.empty(n), np.empty(count)
        least_norm, directions = np.empty(n), np.empty((outcome.null_directions, n))
        has_gradient = library.trs_get_gradient(solver, address(gradient)) == 0
        has_multipliers = count and library.trs_get_equality_multipliers(solver, count, address(multipliers)) == 0
        has_set = library.trs_get_minimizers(solver, address(least_norm), len(directions), address(directions)) == 0
        return (
            gradient if has_gradient else None,
            multipliers if has_multipliers else None,
            *((least_norm, directions.T) if has_set else (None, None)),
        )


_ARRAYS = "gradient", "equality_multipliers", "least_norm", "null_directions"


def _new_solver(n: int) -> Handle:
    return Handle(library.trs_solver_free, functools.partial(library.trs_solver_new, n))


def _set_options(solver: Handle, options: dict[str, OptionValue]) -> None:
    for name, value in options.items():
        if "\0" in name or (isinstance(value, str) and "\0" in value):
            raise ValueError(f"the option {name!r} holds a null character")
        if isinstance(value, (str, Method)):
            check(library.trs_set_string(solver, name.encode(), format(value).encode()))
        elif isinstance(value, numbers.Integral) and int(value) in INT64_RANGE:
            check(library.trs_set_integer(solver, name.encode(), int(value)))
        else:
            check(library.trs_set_real(solver, name.encode(), real(f"the option {name}", value)))


def _function(name: str, value: Any) -> Any:
    if not callable(value):
        raise TypeError(f"{name} must be a function, but it is of the type {type(value).__name__}")
    return value


def _writable(out: Any, n: int) -> Vector:
    if not (isinstance(out, np.ndarray) and out.dtype == np.float64 and out.flags.carray):
        raise TypeError("out must be a contiguous, writable array of float64")
    require_shape("out", out.shape, (n,))
    return out
