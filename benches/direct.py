"""Times the direct method beside GALAHAD's TRS and SciPy's trust-exact, and auto beside the best method.

Each time is the least processor time of a few rounds, on one thread. A ratio above 1 favours this library,
but for auto's, which is its time over the best method's.
"""

from __future__ import annotations

import argparse
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

# Read once, as the numerical libraries load. GALAHAD's sparse factorisation needs the last two.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", OMP_CANCELLATION="TRUE", OMP_PROC_BIND="TRUE")

import numpy as np
import page
from native import Prepared
from problems import Vector, cutest, laplacian, point
from scipy import sparse
from scipy.optimize._trustregion_exact import IterativeSubproblem
from trs_solver import Status, solve

ACCURACY = 1e-8
SECTIONS = ("galahad", "scipy", "auto")
SPREAD = ("geometric mean", "least", "greatest")


@dataclass
class Problem:
    name: str
    h: Any
    g: Vector
    radius: float

    def objective(self, x: Vector) -> float:
        """At the nearest feasible multiple of x."""
        x = x * min(1.0, self.radius / float(np.linalg.norm(x)))
        return float(self.g @ x + x @ (self.h @ x) / 2)

    def is_solved_by(self, x: Vector, optimum: float) -> bool:
        return self.objective(x) - optimum <= ACCURACY * abs(optimum)


def laplacians(side: int) -> Iterator[Problem]:
    """The 5-point Laplacian less 5 I, from an easy radius to a nearly hard one."""
    h, g = laplacian(side, 2, -5.0), np.random.default_rng(0).random(side * side)
    return (Problem(f"Laplacian@{radius:g}", h, g, radius) for radius in (90.0, 900.0, 9000.0))


def dense_problems(n: int) -> Iterator[Problem]:
    """Indefinite at three radii, in the hard case, and convex with the minimiser outside and inside."""
    rng = np.random.default_rng(n)
    half, g = rng.standard_normal((n, n)) / np.sqrt(n), rng.standard_normal(n) / np.sqrt(n)
    indefinite, convex = (half + half.T) / 2, half.T @ half + 0.01 * np.eye(n)
    yield from (Problem(f"indefinite@{radius:g}", indefinite, g, radius) for radius in (0.1, 1.0, 10.0))
    lowest = np.linalg.eigh(indefinite)[1][:, 0]
    yield Problem("hard", indefinite, g - lowest * (lowest @ g), 1000.0)
    yield from (Problem(f"convex@{radius:g}", convex, g, radius) for radius in (1.0, 1000.0))


def race(runs: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    def seconds(run: Callable[[], object]) -> float:
        start = time.process_time()
        run()
        return time.process_time() - start

    return [min(times) for times in zip(*([seconds(run) for run in runs] for _ in range(rounds)), strict=True)]


def geometric_mean(values: list[float]) -> float:
    return float(np.exp(np.mean(np.log(values))))


def spread(ratios: list[float]) -> list[str]:
    return [f"{value:.2f}" for value in (geometric_mean(ratios), min(ratios), max(ratios))]


def ours(p: Problem) -> tuple[Vector, int]:
    """From the arrays: the operator, the solver and the symbolic analysis are all timed."""
    result = solve(p.h, p.g, p.radius, method="direct")
    if result.status != Status.OK:
        raise RuntimeError(f"{p.name} ended with status {result.status}")
    return point(result), result.factorizations


def theirs(p: Problem, lower: Any) -> tuple[Vector, int]:
    from galahad import trs

    trs.load(len(p.g), "coordinate", lower.nnz, *(np.int64(index) for index in lower.coords), None, trs.initialize())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        x = trs.solve_problem(len(p.g), p.radius, 0.0, p.g, lower.nnz, lower.data).copy()
    factorisations = trs.information()["factorizations"]
    trs.terminate()
    return x, factorisations


def against_galahad(title: str, problems: list[Problem], rounds: int) -> list[str]:
    ratios, counts, missed = [], [], 0
    for p in problems:
        rival = partial(theirs, p, sparse.coo_array(sparse.tril(p.h)))
        (x, our_count), (y, their_count) = ours(p), rival()
        missed += not p.is_solved_by(y, p.objective(x))
        counts.append((our_count, their_count))
        our_time, their_time = race([partial(ours, p), rival], rounds)
        ratios.append(their_time / our_time)
    means = [f"{mean:.2f}" for mean in np.mean(counts, axis=0)]
    return [title, *spread(ratios), *means, f"{missed} of {len(problems)}"]


def trust_exact(p: Problem, tolerance: float) -> Vector:
    model = IterativeSubproblem(
        np.zeros(len(p.g)), lambda _: 0.0, lambda _: p.g, lambda _: p.h, k_easy=tolerance, k_hard=tolerance
    )
    model.maxiter = 200
    return np.asarray(model.solve(p.radius)[0])


def against_scipy(n: int, rounds: int) -> list[str]:
    """SciPy gets the loosest tolerance at which its objective is accurate."""
    ratios = []
    for p in dense_problems(n):
        optimum, tolerances = p.objective(ours(p)[0]), 10.0 ** -np.arange(2, 11, 2)
        tolerance = next((t for t in tolerances if p.is_solved_by(trust_exact(p, t), optimum)), tolerances[-1])
        our_time, their_time = race([partial(ours, p), partial(trust_exact, p, tolerance)], rounds)
        ratios.append(their_time / our_time)
    return [f"{n:,}", *spread(ratios)]


def auto_against_best(problems: list[Problem], rounds: int) -> list[list[str]]:
    ratios: dict[str, list[float]] = {"reused, with its analysis": [], "new": []}
    for p in problems:
        # An iteration that needs more products than this is far from the best.
        settings: list[dict[str, Any]] = [{"method": "auto"}, {"method": "direct"}]
        settings += [{"method": method, "max_products": 1000} for method in ("lanczos", "bordered")]
        runs = [Prepared(p.h, p.g, p.radius, **options) for options in settings]
        able = [k for k, run in enumerate(runs) if run() == Status.OK]
        if able[0] != 0:
            raise RuntimeError(f"auto does not solve {p.name}")
        cold = [race([Prepared(p.h, p.g, p.radius, **settings[k]) for k in able], 1) for _ in range(rounds)]
        for kind, times in zip(ratios, (race([runs[k] for k in able], rounds), np.min(cold, axis=0)), strict=True):
            ratios[kind].append(times[0] / min(times[1:]))
    return [[kind, *spread(values)] for kind, values in ratios.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cutest", nargs="?", type=Path, help="a folder with index.tsv, NAME.H.mtx and NAME.g.mtx")
    parser.add_argument("--only", choices=SECTIONS)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    wanted, rounds = (arguments.only,) if arguments.only else SECTIONS, arguments.rounds
    problems = [Problem(name, p.h, p.g, p.radius) for name, p in cutest(arguments.cutest)] if arguments.cutest else []
    if not problems:
        print("Skipping the CUTEst problems: no folder was given.", file=sys.stderr)
    if "galahad" in wanted:
        heading = ["problems", *SPREAD, "our factorisations", "TRS's", "optima that TRS misses"]
        if problems:
            page.table("direct.md", "cutest", heading, [against_galahad("CUTEst", problems, rounds)])
        row = against_galahad("Laplacian, n = 90,000", list(laplacians(300)), rounds)
        page.table("direct.md", "laplacian", heading, [row])
    if "scipy" in wanted:
        page.table("direct.md", "scipy", ["n", *SPREAD], [against_scipy(100, 10 * rounds), against_scipy(1000, rounds)])
    if "auto" in wanted and problems:
        page.table("methods.md", "auto", ["operator and solver", *SPREAD], auto_against_best(problems, 2 * rounds))


if __name__ == "__main__":
    main()
