"""The general constraint on the generators of Pong and Wolkowicz (2012, section 5).

Each problem is solved twice, with no shift given: through timed callbacks, for the share of the time
that the products take, and as stored matrices. The answer is checked from the returned point.
"""

from __future__ import annotations

import argparse
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import page
from problems import Vector, point
from scipy import sparse
from scipy.sparse.linalg import cg, eigsh, lobpcg
from trs_solver import Kind, Operator, Result, Solver, Status

DENSITY = 0.01
TOLERANCE = 1e-10
FEASIBILITY = 1e-12
KINDS: dict[Kind | None, str] = {Kind.INTERIOR: "interior", Kind.BOUNDARY: "boundary", Kind.HARD_CASE: "hard"}
Matrix = Any


@dataclass
class Problem:
    """The paper's form: minimise x'Ax - 2a'x subject to lower <= x'Bx <= upper."""

    name: str
    a_matrix: Matrix
    a: Vector
    b_matrix: Matrix
    lower: float
    upper: float
    definite: tuple[float, float]  # A + s B is positive definite for s in this interval


def indefinite(n: int, rng: np.random.Generator) -> Matrix:
    """Standard normal entries, as from MATLAB's sprandsym(n, density)."""
    count = round(DENSITY * n * n / 2)
    half = sparse.coo_array((rng.standard_normal(count), rng.integers(0, n, (2, count), np.int32)), shape=(n, n))
    return (half + half.T).tocsr()


def definite(n: int, rng: np.random.Generator, stiff: bool) -> Matrix:
    """A shifted sum of outer products, after sprandsym(n, density, 0.1, 2); if stiff, with eigenvalues from 0.1 to 1."""
    count = round(n * np.sqrt(DENSITY * n))
    factor = sparse.coo_array((rng.standard_normal(count), rng.integers(0, n, (2, count), np.int32)), shape=(n, n))
    products = (factor @ factor.T).tocsr()
    if not stiff:
        return (products + 0.1 * abs(products).sum(axis=0).max() * sparse.eye_array(n)).tocsr()
    highest = eigsh(products, 1, which="LA", tol=1e-3, v0=rng.standard_normal(n), return_eigenvectors=False)[0]
    return (0.9 / highest * products + 0.1 * sparse.eye_array(n)).tocsr()


def lowest(matrix: Matrix, metric: Matrix, rng: np.random.Generator) -> float:
    """The lowest eigenvalue of a definite pencil, by SciPy."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        start = rng.standard_normal((matrix.shape[0], 1))
        return float(lobpcg(matrix, start, metric, largest=False, tol=1e-6, maxiter=20_000)[0][0])


def on_boundary(draw: Callable[[], Problem]) -> Problem:
    """Draws again while the unconstrained minimiser, if there is one, is feasible."""
    while True:
        p = draw()
        if not p.definite[0] < 0 < p.definite[1]:
            return p
        free = cg(p.a_matrix, p.a)[0]
        if not p.lower <= free @ (p.b_matrix @ free) <= p.upper:
            return p


def with_definite_b(table: str, a_matrix: Matrix, b_matrix: Matrix, rng: np.random.Generator) -> Iterator[Problem]:
    end = lowest(a_matrix, b_matrix, rng)

    def draw(case: str, lower: float, upper: float) -> Problem:
        planted = end - (rng.uniform(5, 10) if case == "easy" else 0)
        x0 = 0.1 * rng.standard_normal(a_matrix.shape[0])
        level, a = x0 @ (b_matrix @ x0), a_matrix @ x0 - planted * (b_matrix @ x0)
        return Problem(f"{table}: {case}", a_matrix, a, b_matrix, lower * level, upper * level, (-end, np.inf))

    for case in (("easy", 0.8, 1.2), ("hard 1", 0.36, 0.6), ("hard 2", 1.1, 1.2)):
        yield on_boundary(partial(draw, *case))


def with_indefinite_b(a_matrix: Matrix, b_matrix: Matrix, rng: np.random.Generator) -> Iterator[Problem]:
    n = a_matrix.shape[0]
    left, right = 1 / lowest(b_matrix, a_matrix, rng), -1 / lowest(-b_matrix, a_matrix, rng)

    def draw(case: str, planted: float) -> Problem:
        x0 = 0.1 * rng.standard_normal(n)
        size, a = abs(x0 @ (b_matrix @ x0)), a_matrix @ x0 - planted * (b_matrix @ x0)
        level = np.sqrt(n) * (rng.standard_normal() if case == "easy" else -np.sign(planted) * rng.uniform(1, 2))
        return Problem(f"4: {case}", a_matrix, a, b_matrix / -size, level, level + 1, (left * size, right * size))

    for case in (("easy", (left + right) / 2), ("hard 2, lower", left), ("hard 2, upper", right)):
        yield on_boundary(partial(draw, *case))


def problems(n: int, rng: np.random.Generator, stiff: bool) -> Iterator[Problem]:
    saddle, bowl = indefinite(n, rng), definite(n, rng, stiff)
    yield from with_definite_b("2", saddle, bowl, rng)
    yield from with_definite_b("3", definite(n, rng, stiff) + 10 * bowl, bowl, rng)
    yield from with_indefinite_b(bowl, saddle, rng)


def solve(p: Problem, operator: Callable[[Matrix], object]) -> tuple[Result, float, float]:
    """The result, the seconds from the matrices to the solver's release, and the relative miss of the active bound."""
    started = time.perf_counter()
    with Solver(len(p.a), tolerance=TOLERANCE) as solver:
        solver.set_objective(operator(p.a_matrix), -p.a)
        solver.set_general(operator(p.b_matrix), None, p.lower / 2, p.upper / 2)
        result = solver.solve()
    seconds = time.perf_counter() - started

    x = point(result)
    image, multiplier = p.b_matrix @ x, result.multiplier
    bound = p.upper if multiplier > 0 else p.lower
    miss = abs(float(x.astype(np.longdouble) @ image / bound - 1))
    residual = np.linalg.norm(p.a_matrix @ x + multiplier * image - p.a) / np.linalg.norm(p.a)
    slack = 1e-8 * abs(multiplier)
    is_global = p.definite[0] - slack <= multiplier <= p.definite[1] + slack
    if not (result.status == Status.OK and result.certified and is_global and residual <= 2 * TOLERANCE):
        sys.exit(f"{p.name}: status {result.status}, residual {residual:.1e}, multiplier {multiplier}, {p.definite}")
    if not miss <= FEASIBILITY:
        sys.exit(f"{p.name}: the bound is missed by {miss:.1e}")
    return result, seconds, miss


def measure(p: Problem) -> list[object]:
    spent: list[float] = []

    def timed(matrix: Matrix) -> Callable[[Vector], Vector]:
        def multiply(x: Vector) -> Vector:
            started = time.perf_counter()
            product: Vector = matrix @ x
            spent.append(time.perf_counter() - started)
            return product

        return multiply

    result, seconds, miss = solve(p, timed)
    _, stored_seconds, _ = solve(p, Operator)
    counts = [p.name, f"{len(p.a):,}", KINDS[result.kind], result.products, result.constraint_products]
    return [*counts, f"{miss:.0e}", f"{seconds:.2f}", f"{sum(spent) / seconds:.0%}", f"{stored_seconds:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[10_000, 15_000, 20_000])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--stiff", action="store_true", help="definite matrices that make the easy case slower")
    arguments = parser.parse_args()
    heading = ["table and case", "n", "kind", "H", "B", "bound missed by", "seconds", "in products", "seconds, stored"]
    drawn = (problems(n, np.random.default_rng([arguments.seed, n]), arguments.stiff) for n in arguments.sizes)
    rows = map(measure, chain.from_iterable(drawn))
    page.table("general-constraint.md", "stiff" if arguments.stiff else "generated", heading, rows)


if __name__ == "__main__":
    main()
