"""Compiled products and GALAHAD's GLTR, from native.c, and the timing of solves. No Python runs inside a solve."""

from __future__ import annotations

import ctypes as c
import functools
import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import metadata
from typing import Any

import numpy as np
import page
from libtrs import Operator, Vector
from problems import Matrix, Problem

TOLERANCE = 1e-8

# Lazily, so that only the benchmarks that call GLTR need it.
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

    def operator(self) -> Operator:
        return Operator.native(self.n, _library.multiply, c.addressof(self))

    def apply(self, x: Vector, y: Vector) -> Vector:
        _library.multiply(c.addressof(self), self.n, x.ctypes.data, y.ctypes.data)
        return y

    def __matmul__(self, x: Vector) -> Vector:
        return self.apply(x, np.empty(self.n))


class _GltrReport(c.Structure):
    _fields_ = [("seconds", c.c_double), ("status", c.c_int32), ("iterations", c.c_int32)]


_ADDRESS = c.c_void_p
_library.multiply.argtypes = [_ADDRESS, c.c_int64, _ADDRESS, _ADDRESS]
_library.time_update.argtypes = [c.c_int64, _ADDRESS, _ADDRESS, _ADDRESS]
_library.time_update.restype = c.c_double
_library.run_gltr.argtypes = [_ADDRESS, c.c_int32, _ADDRESS, c.c_double, c.c_double, c.c_int32, _ADDRESS, _ADDRESS]
_library.run_gltr.restype = _GltrReport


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


Run = Callable[[], Timing]


def _objective(problem: Problem, x: Vector) -> float:
    return problem.objective(x) if np.linalg.norm(x) <= problem.radius * (1 + 1e-6) else np.inf


def gltr(problem: Problem, h: Product, extra_vectors: int = 0) -> Run:
    _load_galahad()
    x, work = np.ones(problem.n), np.ones(3 * problem.n)

    def run() -> Timing:
        h.calls, h.seconds = 0, 0.0
        arguments = problem.g.ctypes.data, problem.radius, TOLERANCE, extra_vectors, x.ctypes.data, work.ctypes.data
        report = _library.run_gltr(c.addressof(h), problem.n, *arguments)
        return Timing(report.seconds, h.calls, h.seconds, report.iterations, _objective(problem, x))

    return run


def trs(problem: Problem, h: Product, stored: Operator | None = None, cold: bool = False, **options: int | str) -> Run:
    """Each run forgets the last. Unless it is cold it keeps the workspace, as an outer loop does."""
    operator, x = stored or h.operator(), np.ones(problem.n)
    kept = None if cold else problem.solver(operator, **options)

    def run() -> Timing:
        h.calls, h.seconds = 0, 0.0
        start = time.perf_counter()
        solver = kept or problem.solver(operator, **options)
        if kept:
            kept.set_objective(operator, problem.g)
        _, result = solver.solve(x)
        seconds, product_seconds = time.perf_counter() - start, h.seconds
        if options.get("certify") != "never":
            problem.check(x, result, TOLERANCE)
        elif problem.residual(x, result.multiplier) > 10 * TOLERANCE:
            raise AssertionError(f"a point with n = {problem.n} is not stationary")
        return Timing(seconds, result.products, product_seconds, result.iterations, _objective(problem, x))

    return run


def fastest(runs: Mapping[str, Run], rounds: int) -> dict[str, Timing]:
    """The best of each. They take turns, so that a busy spell of the machine falls on all alike."""
    timings = [{name: run() for name, run in runs.items()} for _ in range(rounds)]
    return {name: min((each[name] for each in timings), key=lambda timing: timing.seconds) for name in runs}


def memory_bandwidth(n: int = 20_000_000) -> float:
    """Bytes a second that one core reads and writes, on vectors far larger than the cache."""
    vectors = [np.ones(n) for _ in range(3)]
    return float(4 * 8 * n / min(_library.time_update(n, *(v.ctypes.data for v in vectors)) for _ in range(10)))
