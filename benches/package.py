"""The Python package beside SciPy's trust-krylov and beside the C interface: the tables of docs/python.md."""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import native
import numpy as np
import page
import trs_solver
from elements import Objective
from outer import SPREAD
from outer_loop import MAX_ITERATIONS, End, is_saddle
from outer_problems import PROBLEMS
from problems import Matrix, Problem, Random, Vector, laplacian, point, random_sparse
from scipy import optimize
from scipy.optimize._trlib import TRLIBQuadraticSubproblem
from scipy.stats import gmean

PAGE = "python.md"
GTOLS = {"1e-4": 1e-4, "1e-6": 1e-6}
METHODS = trs_solver.newton, "trust-krylov"
SIDE, RADII = 300, (3.0, 30.0, 300.0)
# Inside the ball, trust-krylov iterates to its tolerance.
INACTIVE_RADIUS = 1e6
# Where trust-krylov's residual is larger than this, trs is still asked for this.
LOOSEST_TOLERANCE = 0.5
BATCH_COUNT, BATCH_N = 100_000, 3
Row = Sequence[object]


class Function:
    """An objective as `minimize` takes it. The Hessian is assembled with the gradient, so hessp only multiplies."""

    def __init__(self, objective: Objective) -> None:
        self.objective, self.products, self.evaluation_seconds = objective, 0, 0.0
        # Two points with their Hessians, since trust-krylov also asks for the gradient at a point that it rejects.
        self._newest: tuple[Vector, Matrix] = np.empty(0), np.empty((0, 0))
        self._current = self._newest

    def _timed(self, evaluate: Callable[[Vector], Any], x: Vector) -> Any:
        start = time.perf_counter()
        value = evaluate(x)
        self.evaluation_seconds += time.perf_counter() - start
        return value

    def fun(self, x: Vector) -> float:
        value = self._timed(self.objective.value, x)
        return value if np.isfinite(value) else np.inf  # trust-krylov shrinks its radius for infinity, but not for NaN

    def jac(self, x: Vector) -> Vector:
        g, h = self._timed(self.objective.derivatives, x)
        self._newest = x.copy(), h
        return g

    def hessp(self, x: Vector, v: Vector) -> Vector:
        if not np.array_equal(x, self._current[0]):
            if not np.array_equal(x, self._newest[0]):
                self.jac(x)
            self._current = self._newest
        self.products += 1
        return self._current[1] @ v


@dataclass
class Run:
    end: End
    products: int
    iterations: int
    seconds: float
    solver_seconds: float  # outside fun and jac


def minimise(objective: Objective, start: Vector, method: Any, gtol: float) -> Run:
    """The end is judged from the returned point, and not from the status."""
    function, options = Function(objective), {"gtol": gtol, "maxiter": MAX_ITERATIONS}
    with np.errstate(all="ignore"):  # a trial point may overflow, and is then rejected
        started = time.perf_counter()
        result = optimize.minimize(
            function.fun, start, method=method, jac=function.jac, hessp=function.hessp, options=options
        )
        seconds = time.perf_counter() - started
    g, h = objective.derivatives(result.x)
    end = End.UNFINISHED if not np.linalg.norm(g) <= gtol else End.SADDLE if is_saddle(h) else End.MINIMISER
    return Run(end, function.products, result.nit, seconds, seconds - function.evaluation_seconds)


def newton_column(gtol: float, starts: int, seed: int) -> list[str]:
    """A run that stops short has done less work, so the means take only the starts from which both reach a minimiser."""
    pairs = []
    for name, make in PROBLEMS.items():
        objective, rng = make(np.random.default_rng(0)), np.random.default_rng(seed)
        for _ in range(starts):
            start = objective.start * (1 + SPREAD * rng.standard_normal(objective.n))
            pairs.append([minimise(objective, start, method, gtol) for method in METHODS])
            ends = (f"{run.end.value} after {run.products:,} products and {run.seconds:.2f} s" for run in pairs[-1])
            print(f"{name}, gtol {gtol:g}:", " beside ".join(ends), file=sys.stderr)
    solved = [pair for pair in pairs if all(run.end == End.MINIMISER for run in pair)]
    cells = [f"{len(solved)} of {len(pairs)}"]
    for figure in "products", "iterations", "seconds", "solver_seconds":
        cells.append(f"{gmean([getattr(ours, figure) / getattr(theirs, figure) for ours, theirs in solved]):.2f}")
    for end in End.SADDLE, End.UNFINISHED:
        cells += [str(sum(run.end == end for run in runs)) for runs in zip(*pairs, strict=True)]
    return cells


def newton(starts: int, seed: int) -> Iterator[Row]:
    titles = ["Starts from which both reach a minimiser"]
    figures = "Calls of `hessp`", "Iterations", "Time", "Time outside `fun` and `jac`"
    titles += [f"{figure}, `newton` over `trust-krylov`" for figure in figures]
    for fault in "end at a saddle", "do not converge":
        titles += [f"Runs of `{method}` that {fault}" for method in ("newton", "trust-krylov")]
    return zip(titles, *(newton_column(gtol, starts, seed) for gtol in GTOLS.values()), strict=True)


def seconds_of(task: Callable[[], object]) -> float:
    start = time.perf_counter()
    task()
    return time.perf_counter() - start


def least(timers: Sequence[Callable[[], float]], rounds: int) -> Vector:
    """The best of each. They take turns, so that a busy spell of the machine falls on all alike."""
    return np.min([[timer() for timer in timers] for _ in range(rounds)], axis=0)


def trust_krylov(p: Problem) -> Vector:
    model = TRLIBQuadraticSubproblem(
        np.zeros(p.n), lambda _: 0.0, lambda _: p.g, None, lambda _, v: p.h @ v, native.TOLERANCE, native.TOLERANCE
    )
    return model.solve(p.radius)[0]


def certified(p: Problem, h: Matrix | trs_solver.Operator, tolerance: float) -> Vector:
    result = trs_solver.solve(h, p.g, p.radius, tolerance=tolerance)
    if not (result.success and result.certified):
        raise AssertionError(f"a solve with the radius {p.radius} is not certified: {result.message}")
    return point(result)


def residual(p: Problem, x: Vector) -> float:
    """With the multiplier that makes it least, so that it depends on the point alone."""
    if np.linalg.norm(x) > p.radius * (1 + 1e-6):
        raise AssertionError(f"a point lies outside the radius {p.radius}")
    return p.residual(x, max(0.0, -float(x @ (p.h @ x + p.g) / (x @ x))))


def sparse_problems(rng: Random) -> Iterator[tuple[str, Problem]]:
    g = rng.random(SIDE**2)
    for name, h, radii in (
        ("Laplacian - 5 I", laplacian(SIDE, 2, -5.0), RADII),
        ("Laplacian + 0.01 I", laplacian(SIDE, 2, 0.01), [INACTIVE_RADIUS]),
        ("Random graph", random_sparse(rng, SIDE**2, 10), RADII),
    ):
        yield from ((f"{name}, radius {radius:g}", Problem(h, g, radius)) for radius in radii)


def sparse(rng: Random, rounds: int) -> Iterator[Row]:
    """trust-krylov is asked for a residual of 1e-8, but on the boundary it gives up after a dozen products.

    So trs is asked for the residual that trust-krylov has reached, and for the last column for 1e-8.
    """
    for name, p in sparse_problems(rng):
        tolerance = min(residual(p, trust_krylov(p)), LOOSEST_TOLERANCE)
        ways = (p.h, tolerance), (trs_solver.Operator(p.h), tolerance), (p.h, native.TOLERANCE)
        solves = [partial(trust_krylov, p), *(partial(certified, p, *way) for way in ways)]
        residuals = [residual(p, solve()) for solve in solves[:2]]
        if not residuals[1] <= 1.1 * residuals[0]:
            raise AssertionError(f"{name}: the residuals are {residuals}")
        theirs, *ours, tight = 1e3 * least([partial(seconds_of, solve) for solve in solves], rounds)
        ratios = (f"{theirs / each:.2f}" for each in ours)
        yield name, f"{residuals[0]:.0e}", f"{theirs:.1f}", *ratios, f"{tight:.1f}"


def batch(rng: Random, rounds: int) -> Iterator[Row]:
    halves = rng.standard_normal((BATCH_COUNT, BATCH_N, BATCH_N))
    h, g = (halves + halves.swapaxes(1, 2)) / 2, rng.standard_normal((BATCH_COUNT, BATCH_N))
    radii, x = 10 ** rng.uniform(-1, 1, BATCH_COUNT), np.empty_like(g)
    solve = partial(trs_solver.solve, h, g, radii)
    times = least([native.batch(h, g, radii, x), partial(seconds_of, solve)], rounds)
    if not ((result := solve()).success and np.array_equal(result.x, x)):
        raise AssertionError(f"the package and the C interface disagree: {result.message}")
    for name, seconds in zip(("`trs_minimize_batch`, from C", "`trs_solver.solve`"), times, strict=True):
        yield name, f"{1e3 * seconds:.1f}", f"{1e9 * seconds / BATCH_COUNT:.0f}", f"{seconds / times[0]:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["newton", "sparse", "batch"])
    parser.add_argument("--starts", type=int, default=9, help="for each whole minimisation")
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if arguments.only in (None, "newton"):
        heading = ["Figure", *(f"`gtol={gtol}`" for gtol in GTOLS)]
        page.table(PAGE, "newton", heading, newton(arguments.starts, arguments.seed))
    if arguments.only in (None, "sparse"):
        ratios = "SciPy's time over ours", "The same with an `Operator`"
        heading = ["Problem", "Residual", "SciPy, ms", *ratios, "trs to 1e-8, ms"]
        page.table(PAGE, "sparse", heading, sparse(np.random.default_rng(arguments.seed), arguments.rounds))
    if arguments.only in (None, "batch"):
        heading = ["Call", "Time, ms", "For each problem, ns", "Over C's"]
        page.table(PAGE, "batch", heading, batch(np.random.default_rng(arguments.seed), arguments.rounds))


if __name__ == "__main__":
    main()
