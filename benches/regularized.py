"""Cubic regularisation beside GALAHAD's GLRT: products, wrong answers and time. contest.py gives the method."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import native
import numpy as np
import page
from contest import SPARE_VECTORS, Contest, Row, mean_ratio, speedups
from native import Product, Timing
from problems import Problem, Random, Vector, cutest, on_laplacian, point, random_sparse, random_stencil
from trs_solver import Operator, Solver

PAGE = "regularization.md"
POWER = 3.0
# What an adaptive method does to the weight after a step that it rejects, and how often in a row here.
GROWTH, REJECTIONS = 2.0, 3


class Regularized(Contest):
    """The weight is the one for which a ball's minimiser is the solution. That point gives the optimum."""

    def __init__(self, name: str, problem: Problem) -> None:
        self.problem, self.h = problem, Product.csr(problem.h)
        ball = problem.solver(Operator(problem.h), tolerance=1e-10).solve()
        x = point(ball)
        # For an interior minimiser, a weight too small to move the optimum.
        weight = ball.multiplier / problem.radius ** (POWER - 2) or 1e-8 * -ball.objective / ball.constraint**POWER
        super().__init__(name, problem.n, weight, [self.h])
        self.optimum = self.objective(x, weight)
        self.rounding = 100 * np.finfo(float).eps * abs(x) @ (abs(problem.h) @ abs(x) / 2 + abs(problem.g))

    def objective(self, x: Vector, parameter: float) -> float:
        return self.problem.objective(x) + parameter / POWER * float(np.linalg.norm(x)) ** POWER

    def set_objective(self, solver: Solver) -> None:
        solver.set_objective(self.h.operator(), self.problem.g)

    def set_parameter(self, solver: Solver, parameter: float) -> None:
        solver.set_regularization(parameter, POWER)

    def call_galahad(self, parameters: Sequence[float], tolerance: float, extra_vectors: int) -> Any:
        return native.glrt(self.h, self.problem.g, POWER, parameters, self.x, tolerance, extra_vectors)


SOLVERS = {"default": "GLRT", "extra": "GLRT, `extra_vectors`", "never": "trs, uncertified", "auto": "trs, certified"}
PRODUCTS_HEADING = ["Solver", "Solved", "Products at equal accuracy", "Products at equal tolerance", "A new weight"]


def at_equal_tolerance(contest: Contest) -> tuple[dict[str, int], dict[str, float]]:
    """The products of each solver that is accurate at a residual of 1e-8, and its mean for a larger weight."""
    theirs = partial(contest.theirs, native.TOLERANCE)
    runs: dict[str, Callable[..., Timing]] = {
        "default": theirs,
        "extra": partial(theirs, theirs().iterations + SPARE_VECTORS),
        "never": partial(contest.ours, certify="never"),
        "auto": contest.ours,
    }
    later = contest.parameter * GROWTH ** np.arange(1, REJECTIONS + 1)
    first = {key: run() for key, run in runs.items()}
    again = {key: (run(later=later).products - first[key].products) / REJECTIONS for key, run in runs.items()}
    return {key: timing.products for key, timing in first.items() if contest.is_accurate(timing)}, again


def products(contests: list[Regularized]) -> Iterator[Row]:
    """Two columns of geometric means of the ratio to GLRT's products, and the mean products for a new weight."""
    by_accuracy = [contest.counts() for contest in contests]
    by_tolerance, again = zip(*map(at_equal_tolerance, contests), strict=True)
    for key, label in SOLVERS.items():
        solved = f"{sum(key in counts for counts in by_accuracy)} of {len(contests)}"
        new_weight = f"{np.mean([each[key] for each in again]):.1f}"
        yield label, solved, mean_ratio(by_accuracy, key), mean_ratio(by_tolerance, key), new_weight


def verdicts(contests: list[Regularized]) -> Iterator[Row]:
    """With default options. An answer is wrong if its objective is above a known point's by more than ACCURACY."""
    for key, timings in (
        ("default", [contest.theirs(0) for contest in contests]),
        ("never", [contest.ours(certify="never") for contest in contests]),
        ("auto", [contest.ours() for contest in contests]),
    ):
        successes = [pair for pair in zip(contests, timings, strict=True) if pair[1].status == 0]
        errors = [1 - t.objective / contest.optimum for contest, t in successes if not contest.is_accurate(t)]
        gross = sum(error > 0.01 for error in errors)
        yield SOLVERS[key], len(successes) - len(errors), len(errors), gross, len(contests) - len(successes)


def speed_contests(rng: Random) -> Iterator[Regularized]:
    side = 316  # so that there are about 100,000 unknowns
    for length in 95.0, 950.0:
        yield Regularized(f"Laplacian, `‖x‖` = {length:g}", on_laplacian(side, 2, rng.random(side**2), length))
    yield Regularized("Random stencil", Problem(random_stencil(rng, side), rng.random(side**2), 60.0))
    yield Regularized("Random sparse", Problem(random_sparse(rng, 100_000, 10), rng.random(100_000), 100.0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cutest", nargs="?", type=Path, help="a folder with index.tsv, NAME.H.mtx and NAME.g.mtx")
    parser.add_argument("--only", choices=["products", "speedups"])
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if arguments.only != "speedups" and not arguments.cutest:
        print("Skipping the CUTEst problems: no folder was given.", file=sys.stderr)
    elif arguments.only != "speedups":
        contests = [Regularized(name, problem) for name, problem in cutest(arguments.cutest)]
        heading = ["Solver", "Right", "Wrong, reported as a success", "Of those, by over 1%", "No success reported"]
        page.table(PAGE, "verdicts", heading, verdicts(contests))
        page.table(PAGE, "products", PRODUCTS_HEADING, products(contests))
    if arguments.only != "products":
        rng = np.random.default_rng(arguments.seed)
        page.table(PAGE, "speedups", *speedups("GLRT", speed_contests(rng), arguments.rounds))


if __name__ == "__main__":
    main()
