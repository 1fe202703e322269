"""Thousands of sparse equalities, and a stiff stored problem under each kind of linear constraint.

Every point is checked. The script prints both tables, and then fails if the first has missed a goal.
"""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product

import numpy as np
import page
from problems import Matrix, Problem, Random, Vector, laplacian, point, unit
from processes import fresh_processes, resident
from scipy import sparse
from trs_solver import Kind, Operator, Result, Solver, Status

PAGE = "equalities.md"
N, ROWS = 100_000, 5_000
TOLERANCE = 1e-8  # the default
FEASIBILITY = 1e-10
MOST_BYTES = 1e9
# Of the first solve's products and seconds, the share that a solve with half the radius may take.
RESOLVE_SHARE = 0.1
Row = Sequence[object]


@dataclass(frozen=True)
class Constrained:
    """A ball with rows @ x = values, or with rows @ x <= values for the one row of a half-space."""

    ball: Problem
    rows: Matrix
    values: Vector
    is_halfspace: bool = False

    def solver(self, is_stored: bool) -> Solver:
        solver = self.ball.solver(Operator(self.ball.h) if is_stored else None)
        if self.is_halfspace:
            solver.set_halfspace(self.rows[0], self.values[0])
        else:
            solver.set_equalities(self.rows, self.values)
        return solver

    def multipliers(self, result: Result) -> Vector:
        if self.is_halfspace:
            return np.array([result.halfspace_multiplier])
        return np.empty(0) if result.equality_multipliers is None else result.equality_multipliers


@dataclass(frozen=True)
class Run:
    x: Vector
    result: Result
    seconds: float
    stationarity: float  # over the scale that the tolerance multiplies
    infeasibility: float  # the distance from the sphere or from any row's hyperplane, over the radius


def solve(problem: Constrained, prepare: Callable[[], Solver], local: bool = False) -> Run:
    """Raises unless the point is stationary, with every constraint active, and is certified or local as asked.

    The time includes that of prepare, which makes the solver or changes it.
    """
    start = time.perf_counter()
    solver = prepare()
    result = solver.solve(local=local)
    seconds = time.perf_counter() - start
    if result.status != Status.OK:
        raise AssertionError(f"a solve with n = {solver.n} ended with {result.status.name}")

    x = point(result)
    ball, rows, multipliers, norm = problem.ball, problem.rows, problem.multipliers(result), np.linalg.norm
    forces = result.multiplier * x, rows.T @ multipliers
    scale = max(norm(ball.g), *(norm(force) / 1000 for force in forces))
    stationarity = float(norm(ball.h @ x + ball.g + sum(forces)) / scale)
    # The solver also stops at the level of rounding, which the local minimiser's huge radius brings near the tolerance.
    rounding = np.finfo(float).eps * norm(abs(ball.h) @ abs(x)) / scale
    distances = abs(rows @ x - problem.values) / np.sqrt((rows * rows).sum(axis=1))
    infeasibility = float(distances.max(initial=abs(norm(x) - ball.radius)) / ball.radius)
    conditions = {
        "stationary": stationarity <= 1.1 * TOLERANCE + rounding,
        "on its constraints": infeasibility <= FEASIBILITY,
        "held by them": result.multiplier > 0 and (not problem.is_halfspace or multipliers[0] > 0),
        "of the kind asked for": result.kind == Kind.LOCAL if local else result.certified,
    }
    if failed := [name for name, holds in conditions.items() if not holds]:
        errors = f"stationarity {stationarity:.1e}, infeasibility {infeasibility:.1e}"
        raise AssertionError(f"a point with n = {x.size} is not {' or '.join(failed)}: {errors}")
    return Run(x, result, seconds, stationarity, infeasibility)


def random_rows(rng: Random, entries: int, count: int = ROWS) -> Matrix:
    places = np.repeat(np.arange(count), entries), rng.integers(0, N, count * entries)
    return sparse.csr_array((rng.standard_normal(count * entries), places), shape=(count, N))


def dependent_rows(rng: Random) -> Matrix:
    """Each of the last fifth is the sum of two earlier ones."""
    fifth = ROWS // 5
    independent = random_rows(rng, 5, ROWS - fifth)
    return sparse.vstack([independent, independent[:fifth] + independent[fifth : 2 * fifth]], format="csr")


def differences(*weights: float) -> Matrix:
    return sparse.diags_array(weights, offsets=range(len(weights)), shape=(ROWS, N), format="csr")


PATTERNS: dict[str, Callable[[Random], Matrix]] = {
    "5 random entries": lambda rng: random_rows(rng, 5),
    "first differences": lambda _: differences(1.0, -1.0),
    "second differences": lambda _: differences(1.0, -2.0, 1.0),
    "5 random entries, a fifth dependent": dependent_rows,
    "20 random entries": lambda rng: random_rows(rng, 20),
    "200 random entries": lambda rng: random_rows(rng, 200),
}


def solve_twice(pattern: str, is_stored: bool, seed: int) -> tuple[Run, Run, int]:
    """The first solve, one with half the radius, and the peak of this process in bytes."""
    rng = np.random.default_rng(seed)
    ball, rows = Problem(laplacian(N, 1, -0.5), rng.standard_normal(N), 3000.0), PATTERNS[pattern](rng)
    problem = Constrained(ball, rows, rows @ (0.01 * rng.standard_normal(N)))
    solver = cache(partial(problem.solver, is_stored))

    def with_half_the_radius() -> Solver:
        ball.radius /= 2
        solver().set_ball(ball.radius)
        return solver()

    return solve(problem, solver), solve(problem, with_half_the_radius), resident("VmHWM")


def sparse_rows(seed: int, missed: list[str]) -> Iterator[Row]:
    """Adds each goal that a row misses to the list."""
    with fresh_processes() as pool:
        for pattern, form in product(PATTERNS, ("callback", "stored")):
            first, second, peak = pool.submit(solve_twice, pattern, form == "stored", seed).result()
            goals = {
                "memory": peak < MOST_BYTES,
                "products at half the radius": second.result.products <= RESOLVE_SHARE * first.result.products,
                "seconds at half the radius": second.seconds <= RESOLVE_SHARE * first.seconds,
            }
            missed += [f"{pattern}, {form}: missed the goal for {goal}" for goal, is_met in goals.items() if not is_met]
            costs = [cell for run in (first, second) for cell in (run.result.products, f"{run.seconds:.3f}")]
            errors = max(first.stationarity, second.stationarity), max(first.infeasibility, second.infeasibility)
            yield pattern, form, f"{peak / 1e9:.2f}", *costs, *(f"{error:.0e}" for error in errors)


def stiff_rows(seed: int, n: int) -> Iterator[Row]:
    """H is the second difference, shifted to be just indefinite. Its lowest eigenvalues are about 30 / n^2 apart."""
    rng, shift = np.random.default_rng([seed, n]), -1e-6
    ball = Problem(laplacian(n, 1, shift), rng.standard_normal(n), 1000 * n**0.5)
    plain = Constrained(ball, np.empty((0, n)), np.empty(0))

    def measure(problem: Constrained, local: bool = False) -> Run:
        return solve(problem, partial(problem.solver, is_stored=True), local)

    runs = {"ball": measure(plain)}
    cut = Constrained(ball, unit(runs["ball"].x)[np.newaxis], np.array([0.9 * ball.radius]), is_halfspace=True)
    runs["active half-space"] = measure(cut)
    lowest_vector = np.sin(np.pi * np.arange(1, n + 1) / (n + 1))
    rows = np.array([np.ones(n), lowest_vector, rng.standard_normal(n)])
    runs["three equalities"] = measure(Constrained(ball, rows, np.ones(3)))
    # A local minimiser needs a radius of several times the reciprocal of that distance.
    local = runs["local minimiser"] = measure(replace(plain, ball=replace(ball, radius=float(n) ** 2)), local=True)
    lowest, second = 4 * np.sin(np.pi * np.array([1, 2]) / (2 * n + 2)) ** 2 + shift
    if not -second < local.result.multiplier < -lowest:
        raise AssertionError(f"the local multiplier {local.result.multiplier} is not between {-second} and {-lowest}")
    for name, run in runs.items():
        yield name, f"{n:,}", f"{run.result.products:,}", run.result.factorizations, f"{run.seconds:.3f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["sparse", "stiff"])
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    missed: list[str] = []
    if arguments.only != "stiff":
        heading = ["rows of `A`", "`H`", "peak, GB", "products", "seconds", "half the radius: products"]
        heading += ["half the radius: seconds", "stationarity", "infeasibility"]
        page.table(PAGE, "sparse", heading, sparse_rows(arguments.seed, missed))
    if arguments.only != "sparse":
        rows = (row for n in (6_000, 50_000) for row in stiff_rows(arguments.seed, n))
        page.table(PAGE, "stiff", ["problem", "n", "products", "factorisations", "seconds"], rows)
    if missed:
        sys.exit("\n".join(missed))


if __name__ == "__main__":
    main()
