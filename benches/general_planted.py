"""The general constraint on problems with a planted minimiser and a definite shift, by callbacks and with no options.

Each problem is diagonal in variables y = S x, for a sparse S that the solver never sees. Every point is checked
against the planted optimum. The script fails if one is wrong, or if a solve ends without one.
"""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import page
from problems import Matrix, Random, Vector
from scipy import sparse
from trs_solver import Result, Solver, Status

# Each is a share of the size of a function's terms, since these may cancel in its value.
OPTIMALITY = 1e-8
ROUNDING = 1e-12


@dataclass
class Quadratic:
    """x'(matrix)x/2 + linear'x."""

    matrix: Matrix
    linear: Vector

    def value(self, x: Vector) -> float:
        return float(x.astype(np.longdouble) @ (self.matrix @ x / 2 + self.linear))

    def size(self, x: Vector) -> float:
        return float(abs(x) @ (abs(self.matrix) @ abs(x) / 2 + abs(self.linear)))

    def in_variables(self, change: Matrix) -> Quadratic:
        """As a function of x, where its own variables are change @ x."""
        product = change.T @ self.matrix @ change
        return Quadratic(sparse.csr_array(product + product.T) / 2, change.T @ self.linear)


@dataclass
class Planted:
    objective: Quadratic
    constraint: Quadratic
    lower: float
    upper: float
    optimum: float


@dataclass
class Run:
    seed: int
    result: Result
    error: float  # of the objective at the point, over the optimum; NaN without a point
    faults: list[str]


def is_hard(seed: int) -> bool:
    return seed % 3 == 0


def decades(rng: Random, least: float, most: float) -> float:
    return float(10 ** rng.uniform(least, most))


def change_of_variables(rng: Random, n: int) -> Matrix:
    """Three rounds of plane rotations of random pairs. Half the time, a scaling by 0.5 to 2 follows the first."""

    def rotations() -> Matrix:
        first, second = rng.permutation(n)[: n - n % 2].reshape(2, -1)
        angles, diagonal = rng.uniform(0, 2 * np.pi, first.size), np.ones(n)
        diagonal[first] = diagonal[second] = np.cos(angles)
        sines = sparse.csr_array((np.sin(angles), (first, second)), shape=(n, n))
        return sparse.diags_array(diagonal) + sines - sines.T

    scaling = 2 ** rng.uniform(-1, 1, n) if rng.random() < 0.5 else np.ones(n)
    return rotations() @ rotations() @ sparse.diags_array(scaling) @ rotations()


def constraint_spectrum(rng: Random, n: int) -> Vector:
    """Over up to three decades: definite or singular with either sign, or indefinite. The first four are not 0."""
    spectrum = rng.choice([-1, 1]) * decades(rng, 0, 3) ** -rng.random(n)
    inertia = rng.choice(["definite", "indefinite", "singular", "indefinite and singular"])
    if "indefinite" in inertia:
        spectrum[4:] *= rng.choice([-1, 1], n - 4)
    if "singular" in inertia:
        spectrum[4:][rng.random(n - 4) < 0.15] = 0
    return spectrum


def lagrangian_spectrum(rng: Random, n: int, hard: bool) -> Vector:
    """That of H + multiplier B. Its zeros are where B has one sign, so a nearby shift is definite."""
    spectrum = decades(rng, -1, 1) * rng.uniform(0.1, 1, n)
    if hard:
        spectrum[: rng.choice([1, 1, 2, 4])] = 0
    elif rng.random() < 0.3:
        spectrum[0] = decades(rng, -9, -2)
    return spectrum


def bounds(rng: Random, level: float, multiplier: float) -> tuple[float, float]:
    """An equality, a band or one side, with the level at the bound that the multiplier's sign makes active."""
    width = rng.choice([0, abs(level), np.inf], p=[0.2, 0.3, 0.5])
    return (level - width, level) if multiplier > 0 else (level, level + width)


def plant(seed: int) -> Planted:
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1100, 5001))
    curvature, lagrangian = constraint_spectrum(rng, n), lagrangian_spectrum(rng, n, is_hard(seed))
    multiplier, size = rng.choice([-1, 1]) * decades(rng, -2, 2), decades(rng, -4, 4)
    y, centre = size * rng.standard_normal(n), size * decades(rng, -1, 4) * rng.standard_normal(n)
    # Along its null vectors the constraint has no centre, and gets a slope of a like size instead.
    b = -np.where(curvature == 0, 0.1, curvature) * centre
    h, g = lagrangian - multiplier * curvature, -(lagrangian * y + multiplier * b)

    objective, constraint = (
        Quadratic(sparse.diags_array(scale * diagonal), scale * linear)
        for scale, diagonal, linear in ((decades(rng, -6, 6), h, g), (decades(rng, -6, 6), curvature, b))
    )
    change, (lower, upper) = change_of_variables(rng, n), bounds(rng, constraint.value(y), multiplier)
    return Planted(objective.in_variables(change), constraint.in_variables(change), lower, upper, objective.value(y))


def solve(p: Planted) -> Result:
    """The solver is freed on return."""
    solver = Solver(p.objective.linear.size)
    solver.set_objective(p.objective.matrix.dot, p.objective.linear)
    solver.set_general(p.constraint.matrix.dot, p.constraint.linear, p.lower, p.upper)
    return solver.solve()


def run(seed: int) -> Run:
    p = plant(seed)
    result = solve(p)
    if (x := result.x) is None:
        return Run(seed, result, np.nan, ["there is no point"])
    value, size = p.objective.value(x), p.objective.size(x)
    level, slack = p.constraint.value(x), ROUNDING * p.constraint.size(x)
    conditions = {
        "the point is infeasible": p.lower - slack <= level <= p.upper + slack,
        "the objective is not the optimum": abs(value - p.optimum) <= OPTIMALITY * size,
        "the objective is misreported": abs(result.objective - value) <= OPTIMALITY * size,
        "the lower bound is above the optimum": result.lower_bound <= p.optimum + ROUNDING * size,
    }
    return Run(seed, result, abs(value / p.optimum - 1), [fault for fault, holds in conditions.items() if not holds])


def row(name: str, runs: Sequence[Run]) -> Sequence[object]:
    results = [run.result for run in runs]
    statuses, products = Counter(result.status for result in results), [result.products for result in results]
    counts = [statuses.pop(status, 0) for status in (Status.OK, Status.UNDECIDED)]
    others = ", ".join(f"{count} `TRS_{status.name}`" for status, count in sorted(statuses.items()))
    gaps = [(result.objective - result.lower_bound) / abs(result.objective) for result in results if result.certified]
    errors = [run.error for run in runs if not np.isnan(run.error)]
    spent = f"{np.exp(np.mean(np.log(products))):.0f}", f"{max(products):,}"
    return name, len(runs), *counts, others or 0, *spent, *(f"{max(it, default=np.nan):.1e}" for it in (errors, gaps))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1, help="the first problem's seed")
    parser.add_argument("--count", type=int, default=1000)
    arguments = parser.parse_args()
    runs = [run(seed) for seed in range(arguments.first, arguments.first + arguments.count)]
    cases = {name: [it for it in runs if is_hard(it.seed) == (name == "hard")] for name in ("easy", "hard")}
    heading = ["case", "problems", "`TRS_OK`", "`TRS_UNDECIDED`", "other statuses", "products, geometric mean"]
    heading += ["most products", "worst error of the objective", "widest gap to `lower_bound`"]
    page.table("general-constraint.md", "planted", heading, (row(name, some) for name, some in cases.items() if some))
    if faults := [f"seed {it.seed}, {it.result.status.name}: {fault}" for it in runs for fault in it.faults]:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
