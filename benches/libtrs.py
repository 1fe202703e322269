"""The C interface through ctypes, for the benchmarks. It loads the release build, or $TRS_LIBRARY."""

from __future__ import annotations

import ctypes as c
import os
import sys
from collections.abc import Callable
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Vector = NDArray[np.float64]

ONE_BASED, LOWER, UPPER = 1, 2, 4
INTERIOR, BOUNDARY, HARD_CASE, LOCAL = range(4)
TASK_NONE, TASK_PRODUCT, TASK_SUM = range(3)
ROLE_NONE, ROLE_HESSIAN, ROLE_NORM, ROLE_NORM_INVERSE, ROLE_CONSTRAINT, ROLE_PRECONDITIONER = range(6)


class Status(IntEnum):
    """The outcomes of a solve; an error is raised as TrsError."""

    OK = 0
    LIMIT = 1
    STOPPED = 2
    INACCURATE = 3
    INFEASIBLE = 4
    UNBOUNDED = 5
    UNATTAINED = 6
    NO_LOCAL_MINIMIZER = 7
    REQUEST = 8
    UNCERTIFIED = 9
    UNDECIDED = 10


def _fields(*groups: tuple[Any, str]) -> list[tuple[str, Any]]:
    return [(name, kind) for kind, names in groups for name in names.split()]


class Result(c.Structure):
    _fields_ = _fields(
        (c.c_double, "objective lower_bound multiplier halfspace_multiplier constraint residual"),
        (c.c_int64, "products constraint_products factorizations iterations"),
        (c.c_int32, "kind certified status callback_code"),
        (c.c_int64, "preconditioner_products"),
        (c.c_double, "curvature_lowest curvature_pivot curvature_along_direction curvature_rayleigh"),
        (c.c_int32, "interruption method strong_duality"),
    )


class Progress(c.Structure):
    _fields_ = _fields((c.c_int64, "iteration products"), (c.c_double, "objective dual_bound multiplier residual t k"))


class Task(c.Structure):
    _fields_ = _fields(
        (c.c_int32, "kind role"),
        (c.c_int64, "count length"),
        (c.c_void_p, "input output"),
        (c.POINTER(c.c_void_p), "inputs outputs"),
    )


_ADDRESS, _SIZE, _REAL, _FLAGS, _TEXT = c.c_void_p, c.c_int64, c.c_double, c.c_uint32, c.c_char_p
APPLY = c.CFUNCTYPE(c.c_int, _ADDRESS, _SIZE, _ADDRESS, _ADDRESS)
APPLY_BLOCK = c.CFUNCTYPE(c.c_int, _ADDRESS, _SIZE, _SIZE, c.POINTER(_ADDRESS), c.POINTER(_ADDRESS))
MONITOR = c.CFUNCTYPE(c.c_int, _ADDRESS, c.POINTER(Progress))
LOG = c.CFUNCTYPE(None, _ADDRESS, _TEXT)
SUM = c.CFUNCTYPE(c.c_int, _ADDRESS, _SIZE, _ADDRESS)

# Names without the prefix, the type returned, and the types of the arguments.
_SIGNATURES: list[tuple[str, Any, list[Any]]] = [
    ("minimize", c.c_int32, [_SIZE, _ADDRESS, _ADDRESS, _ADDRESS, _REAL, _ADDRESS, _ADDRESS, _ADDRESS]),
    ("operator_callback operator_block", c.c_int32, [_SIZE, _ADDRESS, _ADDRESS, _ADDRESS]),
    ("operator_external solver_new", c.c_int32, [_SIZE, _ADDRESS]),
    ("operator_rectangular_callback", c.c_int32, [_SIZE, _SIZE, _ADDRESS, _ADDRESS, _ADDRESS, _ADDRESS]),
    ("operator_diagonal", c.c_int32, [_SIZE, _ADDRESS, _ADDRESS]),
    ("operator_dense", c.c_int32, [_SIZE, _ADDRESS, _SIZE, _FLAGS, _ADDRESS]),
    ("operator_csr operator_csr32", c.c_int32, [_SIZE, _ADDRESS, _ADDRESS, _ADDRESS, _FLAGS, _ADDRESS]),
    ("operator_coo operator_coo32", c.c_int32, [_SIZE, _SIZE, _ADDRESS, _ADDRESS, _ADDRESS, _FLAGS, _ADDRESS]),
    ("operator_with_values set_equalities", c.c_int32, [_ADDRESS, _SIZE, _ADDRESS, _ADDRESS]),
    (
        "set_equalities_csr set_equalities_csr32",
        c.c_int32,
        [_ADDRESS, _SIZE, _ADDRESS, _ADDRESS, _ADDRESS, _FLAGS, _ADDRESS],
    ),
    ("operator_free solver_free", None, [_ADDRESS]),
    ("set_objective set_least_squares set_norm set_monitor set_log", c.c_int32, [_ADDRESS, _ADDRESS, _ADDRESS]),
    ("set_gradient set_preconditioner set_start get_gradient", c.c_int32, [_ADDRESS, _ADDRESS]),
    ("solve solve_local begin begin_local resume", c.c_int32, [_ADDRESS, _ADDRESS]),
    ("set_ball set_sphere set_misfit", c.c_int32, [_ADDRESS, _REAL]),
    ("set_regularization", c.c_int32, [_ADDRESS, _REAL, _REAL]),
    ("set_general", c.c_int32, [_ADDRESS, _ADDRESS, _ADDRESS, _REAL, _REAL]),
    ("set_halfspace", c.c_int32, [_ADDRESS, _ADDRESS, _REAL]),
    ("set_real", c.c_int32, [_ADDRESS, _TEXT, _REAL]),
    ("set_integer", c.c_int32, [_ADDRESS, _TEXT, _SIZE]),
    ("set_string", c.c_int32, [_ADDRESS, _TEXT, _TEXT]),
    ("set_distribution", c.c_int32, [_ADDRESS, _SIZE, _SIZE, _ADDRESS, _ADDRESS]),
    ("get_equality_multipliers", c.c_int32, [_ADDRESS, _SIZE, _ADDRESS]),
    ("border_eigenvalues", c.c_int32, [_ADDRESS, _ADDRESS, _ADDRESS, _REAL, _ADDRESS, _ADDRESS, _ADDRESS, _ADDRESS]),
    ("fail", c.c_int32, [_ADDRESS, c.c_int32, _ADDRESS]),
    ("cancel", c.c_int32, [_ADDRESS]),
    ("get_result", c.POINTER(Result), [_ADDRESS]),
    ("get_task", c.POINTER(Task), [_ADDRESS]),
    ("status_name kind_name method_name", _TEXT, [c.c_int32]),
    ("status_has_point", c.c_int, [c.c_int32]),
    ("set_last_error", None, [_TEXT]),
    ("last_error version", _TEXT, []),
]


def _load() -> c.CDLL:
    target = Path(os.environ.get("CARGO_TARGET_DIR", Path(__file__).resolve().parent.parent / "target"))
    built = target / "release" / ("libtrs.dylib" if sys.platform == "darwin" else "libtrs.so")
    loaded = c.CDLL(os.environ.get("TRS_LIBRARY", str(built)))
    for names, returned, arguments in _SIGNATURES:
        for name in names.split():
            function = getattr(loaded, f"trs_{name}")
            function.restype, function.argtypes = returned, arguments
    return loaded


library = _load()
_escaped: list[BaseException] = []  # raised in a callback, and raised again once the library has returned


class TrsError(Exception):
    def __init__(self, status: int) -> None:
        super().__init__(f"{library.trs_status_name(status).decode()}: {library.trs_last_error().decode()}")
        self.status = status


def call(name: str, *arguments: Any) -> Status:
    """Calls trs_<name>, passing arrays and handles by address, and raises if it fails."""
    status = getattr(library, f"trs_{name}")(*(a.ctypes.data if isinstance(a, np.ndarray) else a for a in arguments))
    if _escaped:
        raise _escaped.pop()
    if status < 0:
        raise TrsError(status)
    return Status(status)


def view(address: int, length: int) -> Vector:
    """The library's own memory as an array."""
    return np.asarray((c.c_double * length).from_address(address))


def _reals(values: ArrayLike, length: int | None = None) -> Vector:
    array = np.ascontiguousarray(values, dtype=np.float64)
    if length is not None and array.size != length:
        raise ValueError(f"an array has {array.size} entries, but {length} are needed")
    return array


def _indices(first: ArrayLike, second: ArrayLike) -> tuple[str, NDArray[Any], NDArray[Any]]:
    narrow = np.asarray(first).dtype == np.int32 and np.asarray(second).dtype == np.int32
    kind = np.int32 if narrow else np.int64
    return "32" if narrow else "", np.ascontiguousarray(first, kind), np.ascontiguousarray(second, kind)


def _callback(prototype: Any, body: Callable[..., object]) -> Any:
    def guarded(_context: int, *arguments: Any) -> int:
        try:
            return 1 if body(*arguments) else 0
        except BaseException as error:  # noqa: BLE001  (nothing may unwind through the library)
            _escaped[:] = [error]
            return 1

    return prototype(guarded)


class Operator:
    """A linear map, symmetric unless it is called rectangular; build one with a class method. n counts its rows."""

    def __init__(self, constructor: str, *arguments: Any) -> None:
        self._as_parameter_ = c.c_void_p()
        self._free = library.trs_operator_free
        call(f"operator_{constructor}", *arguments, c.byref(self._as_parameter_))
        self.n: int = arguments[0].n if isinstance(arguments[0], Operator) else arguments[0]
        self._callbacks = [argument for argument in arguments if callable(argument)]

    def __del__(self) -> None:
        self._free(self)

    @classmethod
    def callback(cls, n: int, multiply: Callable[[Vector], ArrayLike]) -> Operator:
        """From a function that returns the product."""
        return cls.native(n, _callback(APPLY, lambda n, x, y: np.copyto(view(y, n), multiply(view(x, n)))))

    @classmethod
    def native(cls, n: int, apply: Any, context: Any = None) -> Operator:
        """From a compiled trs_apply_fn, whose context the caller keeps alive."""
        return cls("callback", n, apply, context)

    @classmethod
    def rectangular_native(cls, m: int, n: int, apply: Any, apply_transpose: Any, context: Any = None) -> Operator:
        """From two compiled trs_product_fn, whose context the caller keeps alive."""
        return cls("rectangular_callback", m, n, apply, apply_transpose, context)

    @classmethod
    def block(cls, n: int, multiply: Callable[[list[Vector]], list[Vector]]) -> Operator:
        def apply(n: int, count: int, x: Any, y: Any) -> None:
            for j, product in enumerate(multiply([view(x[j], n) for j in range(count)])):
                view(y[j], n)[:] = product

        return cls("block", n, _callback(APPLY_BLOCK, apply), None)

    @classmethod
    def external(cls, n: int) -> Operator:
        return cls("external", n)

    @classmethod
    def diagonal(cls, values: ArrayLike) -> Operator:
        return cls("diagonal", np.size(values), _reals(values))

    @classmethod
    def dense(cls, matrix: ArrayLike, flags: int = 0) -> Operator:
        n = np.shape(matrix)[0]
        return cls("dense", n, _reals(np.transpose(matrix), n * n), n, flags)

    @classmethod
    def csr(cls, matrix: Any, flags: int = 0) -> Operator:
        """From any SciPy sparse matrix."""
        rows = matrix.tocsr()
        width, row_start, columns = _indices(rows.indptr, rows.indices)
        return cls(f"csr{width}", rows.shape[0], row_start, columns, _reals(rows.data), flags)

    @classmethod
    def coo(cls, n: int, rows: ArrayLike, columns: ArrayLike, values: ArrayLike, flags: int = 0) -> Operator:
        width, rows, columns = _indices(rows, np.reshape(columns, np.shape(rows)))
        return cls(f"coo{width}", n, rows.size, rows, columns, _reals(values, rows.size), flags)

    def with_values(self, values: ArrayLike) -> Operator:
        return Operator("with_values", self, np.size(values), _reals(values))

    def border_eigenvalues(self, u: ArrayLike, v: ArrayLike, t: float) -> tuple[NDArray[np.complex128], Vector, Vector]:
        """The eigenvalues of [self u; v' t], the two thresholds and the two critical points."""
        outputs = np.empty(self.n + 1), np.empty(self.n + 1), np.empty(2), np.empty(2)
        call("border_eigenvalues", self, _reals(u, self.n), _reals(v, self.n), t, *outputs)
        return outputs[0] + 1j * outputs[1], outputs[2], outputs[3]


class Solver:
    """Each method is the C call of the same name. Options may be given as keywords."""

    def __init__(self, n: int, **options: float | str) -> None:
        self.n = n
        self._as_parameter_ = c.c_void_p()
        self._free = library.trs_solver_free
        self._kept: dict[str, tuple[Any, ...]] = {}
        call("solver_new", n, c.byref(self._as_parameter_))
        self.set_options(**options)

    def __del__(self) -> None:
        self._free(self)

    def _set(self, what: str, *arguments: Any) -> None:
        call(f"set_{what}", self, *arguments)
        self._kept[what] = tuple(a for a in arguments if isinstance(a, Operator) or callable(a))

    def _vector(self, values: ArrayLike | None) -> Vector | None:
        return None if values is None else _reals(values, self.n)

    def set_options(self, **options: float | str) -> None:
        for name, value in options.items():
            if isinstance(value, str):
                call("set_string", self, name.encode(), value.encode())
            else:
                call("set_integer" if isinstance(value, int) else "set_real", self, name.encode(), value)

    def set_objective(self, h: Operator, g: ArrayLike) -> None:
        self._set("objective", h, self._vector(g))

    def set_least_squares(self, a: Operator, b: ArrayLike) -> None:
        self._set("least_squares", a, _reals(b, a.n))

    def set_gradient(self, g: ArrayLike) -> None:
        self._set("gradient", self._vector(g))

    def set_norm(self, m: Operator | None = None, m_inverse: Operator | None = None) -> None:
        self._set("norm", m, m_inverse)

    def set_ball(self, radius: float) -> None:
        self._set("ball", radius)

    def set_sphere(self, radius: float) -> None:
        self._set("sphere", radius)

    def set_regularization(self, weight: float, power: float) -> None:
        self._set("regularization", weight, power)

    def set_misfit(self, level: float) -> None:
        self._set("misfit", level)

    def set_general(self, b_matrix: Operator, b: ArrayLike | None, lower: float, upper: float) -> None:
        self._set("general", b_matrix, self._vector(b), lower, upper)

    def set_halfspace(self, normal: ArrayLike | None, offset: float = 0.0) -> None:
        self._set("halfspace", self._vector(normal), offset)

    def set_equalities(self, rows: ArrayLike, values: ArrayLike) -> None:
        self._set("equalities", np.size(values), _reals(rows, np.size(values) * self.n), _reals(values))

    def set_equalities_csr(self, matrix: Any, values: ArrayLike) -> None:
        """From any SciPy sparse matrix."""
        rows, count = matrix.tocsr(), matrix.shape[0]
        width, row_start, columns = _indices(rows.indptr, rows.indices)
        self._set(f"equalities_csr{width}", count, row_start, columns, _reals(rows.data), 0, _reals(values, count))

    def set_preconditioner(self, preconditioner: Operator | None) -> None:
        self._set("preconditioner", preconditioner)

    def set_start(self, start: ArrayLike | None) -> None:
        self._set("start", self._vector(start))

    def set_monitor(self, monitor: Callable[[Progress], bool | None] | None) -> None:
        """A true value from the monitor stops the solve."""
        self._set("monitor", monitor and _callback(MONITOR, lambda progress: monitor(progress.contents)), None)

    def set_log(self, log: Callable[[str], object] | None) -> None:
        self._set("log", log and _callback(LOG, lambda line: log(line.decode())), None)

    def set_distribution(self, offset: int, global_size: int, add_up: Callable[[Vector], None] | None) -> None:
        """add_up sums its argument over the ranks, in place."""
        callback = add_up and _callback(SUM, lambda count, values: add_up(view(values, count)))
        self._set("distribution", offset, global_size, callback, None)

    def solve(self, x: Vector | None = None, local: bool = False) -> tuple[Vector, Result]:
        """The point, written to x if that is given and NaN if there is none, and a copy of the result."""
        x = np.full(self.n, np.nan) if x is None else _reals(x, self.n)
        call("solve_local" if local else "solve", self, x)
        return x, self.result

    def solve_with(self, serve: Callable[[int, Vector], ArrayLike], local: bool = False) -> tuple[Vector, Result]:
        """By reverse communication: serve(role, input) returns each product, or for ROLE_NONE a sum."""
        x, task = np.full(self.n, np.nan), library.trs_get_task(self).contents
        status = call("begin_local" if local else "begin", self, x)
        try:
            while status == Status.REQUEST:
                for j in range(task.count):
                    view(task.outputs[j], task.length)[:] = serve(task.role, view(task.inputs[j], task.length))
                status = call("resume", self, x)
        finally:
            call("cancel", self)
        return x, self.result

    @property
    def result(self) -> Result:
        return Result.from_buffer_copy(library.trs_get_result(self).contents)

    def get_gradient(self) -> Vector:
        gradient = np.empty(self.n)
        call("get_gradient", self, gradient)
        return gradient

    def get_equality_multipliers(self, count: int) -> Vector:
        multipliers = np.empty(count)
        call("get_equality_multipliers", self, count, multipliers)
        return multipliers
