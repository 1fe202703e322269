"""Compiled products and callers of GALAHAD and trs, from native.c, and their timing. No Python runs inside a solve."""

from __future__ import annotations

import ctypes as c
import functools
import os
import time
import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata
from typing import Any

import numpy as np
import page
import trs_solver
from problems import Matrix, Problem, Vector
from scipy import sparse
from trs_solver import Operator, Result, Status

TOLERANCE = 1e-8
# For GLRT and LSTR, whose own limit of about n iterations ends many small problems short of the tolerance.
ITERATION_LIMIT = 5000

c.CDLL(trs_solver.library_path, os.RTLD_GLOBAL)  # so that native.c finds its calls
# Lazily, so that only the benchmarks that call GALAHAD need it.
_library = c.CDLL(str(page.BUILD / "native.so"), os.RTLD_LAZY)


class Product(c.Structure):
    """H behind a compiled callback, which counts its calls and their time."""

    _fields_ = [
        ("shape", c.c_int32),
        ("side", c.c_int32),
        ("centre", c.c_double),
        ("values", c.c_void_p),
        ("row_start", c.c_void_p),
        ("columns", c.c_void_p),
        ("calls", c.c_int64),
        ("seconds", c.c_double),
    ]

    def __init__(self, n: int, shape: int, arrays: list[Any], side: int = 0, centre: float = 0.0) -> None:
        super().__init__(shape, side, centre, *(array.ctypes.data for array in arrays))
        self.n, self.arrays = n, arrays

    @classmethod
    def diagonal(cls, values: Vector) -> Product:
        return cls(values.size, 0, [values])

    @classmethod
    def csr(cls, h: Matrix) -> Product:
        return cls(h.shape[0], 1, [h.data, np.asarray(h.indptr, np.int32), np.asarray(h.indices, np.int32)])

    @classmethod
    def stencil(cls, side: int, shift: float) -> Product:
        """What problems.laplacian(side, 3, shift) stores."""
        return cls(side**3, 2, [np.zeros(side)], side, 6 + shift)

    @classmethod
    def blur(cls, side: int, weights: Vector) -> Product:
        """Of a square picture, by these seven weights along each axis."""
        return cls(side**2, 3, [np.array(weights).reshape(7)], side)

    def operator(self) -> Operator:
        return Operator.compiled(self.n, _library.multiply, c.addressof(self))

    def apply(self, x: Vector, y: Vector) -> Vector:
        _library.multiply(c.addressof(self), self.n, x.ctypes.data, y.ctypes.data)
        return y

    def __matmul__(self, x: Vector) -> Vector:
        return self.apply(x, np.empty(self.n))


class Rectangle(c.Structure):
    """A and its transpose, each behind a compiled callback."""

    _fields_ = [("matrix_address", c.c_void_p), ("transpose_address", c.c_void_p)]

    def __init__(self, matrix: Product, transpose: Product) -> None:
        super().__init__(c.addressof(matrix), c.addressof(transpose))
        self.matrix, self.transpose, self.m, self.n = matrix, transpose, matrix.n, transpose.n

    @classmethod
    def csr(cls, a: Matrix) -> Rectangle:
        return cls(Product.csr(sparse.csr_array(a)), Product.csr(sparse.csr_array(a.T)))

    def operator(self) -> Operator:
        products = _library.multiply_matrix, _library.multiply_transpose
        return Operator.compiled_rectangular(self.m, self.n, *products, c.addressof(self))


class _Settings(c.Structure):
    _fields_ = [
        ("tolerance", c.c_double),
        ("iteration_limit", c.c_int32),
        ("extra_vectors", c.c_int32),
        ("count", c.c_int32),
        ("values", c.POINTER(c.c_double)),
    ]


class Report(c.Structure):
    _fields_ = [("seconds", c.c_double), ("status", c.c_int32), ("iterations", c.c_int32)]


_ADDRESS = c.c_void_p
_library.multiply.argtypes = [_ADDRESS, c.c_int64, _ADDRESS, _ADDRESS]
_library.time_update.argtypes = [c.c_int64, _ADDRESS, _ADDRESS, _ADDRESS]
_library.time_update.restype = c.c_double
_library.run_gltr.argtypes = [_ADDRESS, c.c_int32, _ADDRESS, *2 * [c.c_double], c.c_int32, c.c_bool, *2 * [_ADDRESS]]
_library.run_glrt.argtypes = [_ADDRESS, c.c_int32, _ADDRESS, c.c_double, _ADDRESS, _ADDRESS, _ADDRESS]
_library.run_lstr.argtypes = [_ADDRESS, c.c_int32, c.c_int32, _ADDRESS, _ADDRESS, _ADDRESS, _ADDRESS]
_library.run_gltr.restype = _library.run_glrt.restype = _library.run_lstr.restype = Report
_library.inner_gltr_solve.argtypes = _library.inner_trs_solve.argtypes = [_ADDRESS, c.c_double, c.c_double]
_library.inner_trs_option.argtypes = [_ADDRESS, c.c_char_p, c.c_double]
_library.cause_of_failure.restype = c.c_char_p
_library.prepare_trs.argtypes = [_ADDRESS, c.c_int64, c.c_double, c.c_char_p, c.c_int64]
_library.prepare_trs.restype = _ADDRESS
_library.solve_prepared.argtypes = 3 * [_ADDRESS]
_library.release_trs.argtypes, _library.release_trs.restype = [_ADDRESS], None
_library.run_batch.argtypes = [c.c_int64, c.c_int64, *7 * [_ADDRESS]]
_library.run_batch.restype = Report


@functools.cache
def _load_galahad() -> c.CDLL:
    for file in metadata.files("galahad-optrove") or []:
        is_library = file.name.startswith("libgalahad_double") and {".so", ".dylib"} & set(file.suffixes)
        if is_library and hasattr(c.CDLL(str(file.locate())), "gltr_solve_problem"):
            return c.CDLL(str(file.locate()), os.RTLD_GLOBAL)
    raise OSError("the package galahad-optrove has no library with gltr_solve_problem")


@dataclass(frozen=True)
class Timing:
    seconds: float
    products: int
    product_seconds: float
    iterations: int
    objective: float  # recomputed from the point; infinite if the point is infeasible
    status: int = 0  # success, in GALAHAD as in trs


Run = Callable[[], Timing]


def _objective(problem: Problem, x: Vector) -> float:
    return problem.objective(x) if np.linalg.norm(x) <= problem.radius * (1 + 1e-6) else np.inf


def gltr(problem: Problem, h: Product, extra_vectors: int = 0, cold: bool = False) -> Run:
    """A cold run is timed with GLTR's initialisation and release."""
    _load_galahad()
    x, work = np.ones(problem.n), np.ones(3 * problem.n)

    def run() -> Timing:
        h.calls, h.seconds = 0, 0.0
        arguments = problem.g.ctypes.data, problem.radius, TOLERANCE, extra_vectors, cold
        report = _library.run_gltr(c.addressof(h), problem.n, *arguments, x.ctypes.data, work.ctypes.data)
        return Timing(report.seconds, h.calls, h.seconds, report.iterations, _objective(problem, x))

    return run


def _settings(values: Sequence[float], tolerance: float, extra_vectors: int) -> Any:
    _load_galahad()
    return c.byref(
        _Settings(tolerance, ITERATION_LIMIT, extra_vectors, len(values), (c.c_double * len(values))(*values))
    )


def glrt(h: Product, g: Vector, power: float, weights: Sequence[float], x: Vector, tolerance: float, extra: int) -> Any:
    """The Report of a solve for the first weight and a re-entry for each other. A tolerance of 0 means the defaults."""
    settings, work = _settings(weights, tolerance, extra), np.ones(3 * h.n)
    return _library.run_glrt(c.addressof(h), h.n, g.ctypes.data, power, settings, x.ctypes.data, work.ctypes.data)


def lstr(a: Rectangle, b: Vector, radii: Sequence[float], x: Vector, tolerance: float, extra: int) -> Any:
    """As glrt, for radii."""
    settings, work = _settings(radii, tolerance, extra), np.ones(a.m + a.n)
    return _library.run_lstr(c.addressof(a), a.m, a.n, b.ctypes.data, settings, x.ctypes.data, work.ctypes.data)


def trs(problem: Problem, h: Product, operator: Callable[[], Operator] | None = None, **options: int | str) -> Run:
    """On a reused solver, which forgets the last solve but keeps its workspace, as in an outer loop.

    H is the callback, or what `operator` returns in each run. If that is new each time, a run also pays for the release
    of the one before.
    """
    callback = h.operator()
    source = operator or (lambda: callback)
    solver = problem.solver(source(), **options)

    def solve(x: Vector) -> Result:
        solver.set_objective(source(), problem.g)
        return solver.solve(out=x)

    return _timed(problem, h, solve, options)


def cold_trs(problem: Problem, h: Product, operator: Callable[[], Operator] | None = None, **options: int | str) -> Run:
    """Timed from the creation of the operator and the solver to their release. By default H is the callback."""

    def solve(x: Vector) -> Result:
        # Nothing else refers to either, so both are freed before this returns.
        return problem.solver((operator or h.operator)(), **options).solve(out=x)

    return _timed(problem, h, solve, options)


def _timed(problem: Problem, h: Product, solve: Callable[[Vector], Result], options: Mapping[str, int | str]) -> Run:
    x = np.ones(problem.n)

    def run() -> Timing:
        h.calls, h.seconds = 0, 0.0
        start = time.perf_counter()
        result = solve(x)
        seconds, product_seconds = time.perf_counter() - start, h.seconds
        if options.get("certify") != "never":
            problem.check(result, TOLERANCE)
        elif problem.residual(x, result.multiplier) > 10 * TOLERANCE:
            raise AssertionError(f"a point with n = {problem.n} is not stationary")
        return Timing(seconds, result.products, product_seconds, result.iterations, _objective(problem, x))

    return run


def fastest(runs: Mapping[str, Run], rounds: int) -> dict[str, Timing]:
    """The best of each. They take turns, so that a busy spell of the machine falls on all alike."""
    timings = [{name: run() for name, run in runs.items()} for _ in range(rounds)]
    return {name: min((each[name] for each in timings), key=lambda timing: timing.seconds) for name in runs}


class Inner(c.Structure):
    """The subproblem solver of one whole minimisation, with its totals of time and work."""

    _fields_ = [
        ("n", c.c_int32),
        ("is_new", c.c_int32),
        ("is_stored", c.c_int32),
        ("h", c.POINTER(Product)),
        ("g", c.c_void_p),
        ("step", c.c_void_p),
        ("seconds", c.c_double),
        ("multiplier", c.c_double),
        ("products", c.c_int64),
        ("factorisations", c.c_int64),
        ("state", c.c_void_p),
    ]
    checks_curvature = False

    def __init__(self, n: int, stored: bool = False) -> None:
        self._product, self._step = Product.csr(sparse.csr_array((n, n))), np.ones(n)
        super().__init__(n=n, is_stored=stored, h=c.pointer(self._product), step=self._step.ctypes.data)
        self._call("open")

    def _call(self, name: str, *arguments: Any) -> None:
        raise NotImplementedError

    @property
    def product_seconds(self) -> float:
        return float(self._product.seconds)

    def set_objective(self, h: Matrix, g: Vector) -> None:
        """The next solve hands these to the solver. Every h must have the same pattern."""
        new, product = Product.csr(h), self._product
        product.values, product.row_start, product.columns = new.values, new.row_start, new.columns
        product.arrays, self._g = new.arrays, g
        self.g, self.is_new = g.ctypes.data, True

    def solve(self, radius: float, tolerance: float) -> Vector:
        """The step, which the next solve overwrites. The tolerance is read only after set_objective."""
        self._call("solve", radius, tolerance)
        self.is_new = False
        return self._step

    def close(self) -> None:
        self._call("close")


class InnerGltr(Inner):
    ITERATION_LIMIT = -18  # GLTR stops after n iterations, and its point is still a usable step

    def _call(self, name: str, *arguments: Any) -> None:
        _load_galahad()
        status = getattr(_library, f"inner_gltr_{name}")(c.byref(self), *arguments)
        if status not in (0, self.ITERATION_LIMIT):
            raise AssertionError(f"GLTR's {name} ended with the status {status}")


class InnerTrs(Inner):
    checks_curvature = True

    def __init__(self, n: int, stored: bool = False, **options: float) -> None:
        super().__init__(n, stored)
        for option, value in options.items():
            self._call("option", option.encode(), value)

    def _call(self, name: str, *arguments: Any) -> None:
        status = getattr(_library, f"inner_trs_{name}")(c.byref(self), *arguments)
        if cause := _library.cause_of_failure(status):
            raise AssertionError(f"trs's {name} ended with {Status(status).name}: {cause.decode()}")


class Prepared:
    """A stored H and a solver for it, for solves so short that the package's own time would blur them."""

    def __init__(self, h: Matrix, g: Vector, radius: float, method: str, max_products: int = 0) -> None:
        """A max_products of 0 leaves that option at its default."""
        product = Product.csr(h)
        state = _library.prepare_trs(c.addressof(product), g.size, radius, method.encode(), max_products)
        if not state:
            raise AssertionError(_library.cause_of_failure(Status.ERROR_ARGUMENT).decode())
        weakref.finalize(self, _library.release_trs, state)
        self._vectors = g, np.empty(g.size)
        self._arguments = state, *(vector.ctypes.data for vector in self._vectors)

    def __call__(self) -> int:
        """The status of trs_set_objective and trs_solve, so of a solve from scratch."""
        return int(_library.solve_prepared(*self._arguments))


def batch(h: Vector, g: Vector, radii: Vector, x: Vector) -> Callable[[], float]:
    """The seconds of trs_minimize_batch on a stack, with all its outputs. They are touched beforehand."""
    count, n = g.shape
    arrays = h, g, radii, x, np.ones(count), np.ones(count), np.ones(count, np.int32)
    x.fill(1)

    def run() -> float:
        report = _library.run_batch(n, count, *(array.ctypes.data for array in arrays))
        if report.status != Status.OK:
            raise AssertionError(f"the batch ended with {Status(report.status).name}")
        return float(report.seconds)

    return run


def memory_bandwidth(n: int = 20_000_000) -> float:
    """Bytes a second that one core reads and writes, on vectors far larger than the cache."""
    vectors = [np.ones(n) for _ in range(3)]
    return float(4 * 8 * n / min(_library.time_update(n, *(v.ctypes.data for v in vectors)) for _ in range(10)))
