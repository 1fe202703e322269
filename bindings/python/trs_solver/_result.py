"""What a solve returns, and what its monitor sees."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _header as h
from ._arrays import Vector
from ._codes import Case, Interruption, Kind, Method, Status


def _table(rows: dict[str, Any]) -> str:
    """One name and value a line, with the colons aligned, as SciPy prints its results."""
    width = max(map(len, rows))

    def show(value: Any) -> str:
        if isinstance(value, np.ndarray):
            return np.array2string(value, precision=6, threshold=8, edgeitems=3, prefix=" " * (width + 2))
        return f"{value:.10g}" if isinstance(value, float) else str(value)

    return "\n".join(f"{name:>{width}}: {show(value)}" for name, value in rows.items())


class Progress(NamedTuple):
    """The state of a running solve. `t` and `k` are NaN except in an iteration of the method parametric."""

    iteration: int
    products: int
    objective: float
    dual_bound: float
    multiplier: float
    residual: float
    t: float
    k: float


def progress_of(state: h.trs_progress) -> Progress:
    return Progress(*(getattr(state, name) for name in Progress._fields))


@dataclass(repr=False, eq=False)
class Result:
    """The outcome of one solve, with the fields of trs_result in trs.h. A real that has no meaning for it is NaN."""

    status: Status
    message: str
    """The cause of any status but OK."""
    x: Vector | None
    """A feasible point, or None if the status has none. After a check of curvature it is the direction."""
    certified: bool
    """Whether x was checked to be a global minimiser."""
    kind: Kind | None
    objective: float
    """g'x + x'Hx/2 or ||Ax - b||^2/2, with any regularisation's term; ||x||_M under a bound on the misfit."""
    lower_bound: float
    """No feasible point is below it."""
    multiplier: float
    """Of the quadratic constraint: over a ball, (H + multiplier M) x + g = 0."""
    halfspace_multiplier: float
    equality_multipliers: Vector | None
    """The y that adds A_eq'y to the equation of stationarity."""
    constraint: float
    """||x||_M; x'Bx/2 + b'x for a general constraint; ||Ax - b|| under a bound on that."""
    misfit: float
    """||Ax - b||, under least squares."""
    residual: float
    """Of stationarity, over the scale that the option tolerance multiplies."""
    strong_duality: bool | None
    """For a half-space, whether the Lagrangian dual attains the optimum."""
    duality_gap: float
    definite_shift: float
    """For a general constraint, an s that makes H + s B positive definite."""
    t: float
    """The corner of [t g'; g H] for which (1, x) is the lowest eigenvector."""

    method: Method
    interruption: Interruption
    products: int
    """With H or A, the certificate's included."""
    transpose_products: int
    constraint_products: int
    """With M, its inverse, or B."""
    preconditioner_products: int
    factorizations: int
    iterations: int

    # From the option details.
    gradient: Vector | None
    """Hx + g, or A'(Ax - b)."""
    curvature_lowest: float
    curvature_pivot: float
    curvature_along_direction: float
    curvature_rayleigh: float
    basis_size: int

    # From the option analyze.
    problem_case: Case
    definite_lower: float
    """H + s M, or H + s B, is positive semidefinite for s from this to `definite_upper`."""
    definite_upper: float
    least_norm: Vector | None
    null_directions: Vector | None
    """`least_norm + null_directions @ w` is a global minimiser for each w that makes it meet the constraint as x does."""
    has_all_minimizers: bool

    @property
    def success(self) -> bool:
        """Whether the status is OK."""
        return self.status == Status.OK

    def __repr__(self) -> str:
        rows = {name: getattr(self, name) for name in _PRINTED}
        for name in "message", "halfspace_multiplier", "method", "factorizations":
            rows[name] = rows[name] or None
        return _table({name: value for name, value in rows.items() if _has_meaning(value)})


_PRINTED = (
    *("status", "message", "certified", "kind", "x", "objective", "lower_bound"),
    *("multiplier", "halfspace_multiplier", "equality_multipliers", "constraint", "misfit", "residual"),
    *("method", "products", "factorizations", "iterations"),
)


def _has_meaning(value: Any) -> bool:
    return value is not None and not (isinstance(value, float) and math.isnan(value))


# The fields that pass from C as they are.
_PLAIN = [name for name, *_ in h.trs_result._fields_ if Result.__annotations__.get(name) in ("float", "int")]


def result_of(outcome: h.trs_result, message: str, x: Vector | None, arrays: dict[str, Any]) -> Result:
    fields: dict[str, Any] = {name: getattr(outcome, name) for name in _PLAIN}
    return Result(
        status=Status(outcome.status),
        message=message,
        x=x,
        certified=bool(outcome.certified),
        kind=None if x is None else Kind(outcome.kind),
        strong_duality=None if outcome.strong_duality < 0 else bool(outcome.strong_duality),
        method=Method(outcome.method),
        interruption=Interruption(outcome.interruption),
        problem_case=Case(outcome.problem_case),
        has_all_minimizers=bool(outcome.has_all_minimizers),
        **fields,
        **arrays,
    )


@dataclass(repr=False, eq=False)
class BatchResult:
    """The outcomes of a stack of problems, indexed as the stack is. One that has no point has NaN for its reals."""

    status: NDArray[np.int32]
    """The value of a `Status` for each problem, which is an error's if its data is bad."""
    message: str
    """The first problem whose status is not OK, and the cause."""
    x: Vector
    certified: NDArray[np.bool_]
    objective: Vector
    multiplier: Vector

    @property
    def success(self) -> bool:
        """Whether every status is OK."""
        return not self.status.any()

    def __repr__(self) -> str:
        counts = zip(*np.unique(self.status, return_counts=True))
        rows: dict[str, Any] = {"status": ", ".join(f"{count} {Status(code)}" for code, count in counts)}
        if self.message:
            rows["message"] = self.message
        return _table({**rows, "x": self.x, "objective": self.objective, "multiplier": self.multiplier})
