"""The four classes of half-space problems in section 5.1 of Salahi, Taati and Wolkowicz (2015).

Each is set beside one certified solve over its ball alone. Stationarity is recomputed from the point.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import page
from problems import Vector, point, random_sparse
from scipy.sparse.linalg import eigsh
from trs_solver import Kind, Operator, Result, Solver, Status

# A tenth of the 1e-10 aimed at, since the tolerance also scales with the multiplier, which outweighs a small g.
TOLERANCE = 1e-11
DENSITY = 1e-4
RADIUS = 4000**0.5


@dataclass(frozen=True)
class Problem:
    h: Any
    g: Vector
    normal: Vector | None = None
    offset: float = 0.0


@dataclass(frozen=True)
class Run:
    result: Result
    seconds: float

    @property
    def x(self) -> Vector:
        return point(self.result)


def solve(problem: Problem, local: bool = False) -> Run:
    """By products alone, so that their count is the whole cost."""
    start = time.perf_counter()
    with Solver(len(problem.g), tolerance=TOLERANCE, method="lanczos") as solver:
        solver.set_objective(Operator(problem.h), problem.g)
        solver.set_ball(RADIUS)
        solver.set_halfspace(problem.normal, problem.offset)
        result = solver.solve(local=local)
    seconds = time.perf_counter() - start
    if result.status not in (Status.OK, Status.NO_LOCAL_MINIMIZER):
        raise RuntimeError(f"a solve ended with {result.status.name}")
    return Run(result, seconds)


def with_local_minimiser(h: Any, rng: np.random.Generator) -> tuple[Problem, float, Vector]:
    """Their Lemma 5.2: the problem, its lowest eigenvalue, and its local minimiser, an eigenvector."""
    values, vectors = eigsh(h, k=2, which="SA", v0=rng.standard_normal(h.shape[0]))
    local = RADIUS * vectors[:, 0]
    multiplier = (max(0.0, -values[1]) - values[0]) / 2
    return Problem(h, -(h @ local + multiplier * local)), values[0], local


def cut_near(local: Vector, ball: Problem) -> Problem:
    best = solve(ball).x
    return replace(ball, normal=best - local, offset=float((best - local) @ (0.9 * local + 0.1 * best)))


def class_1(n: int, rng: np.random.Generator) -> Problem:
    """Dense, with a random gradient that is halved until there is a local minimiser, which the cut spares."""
    half = rng.standard_normal((n, n))
    ball = Problem((half + half.T) / 2, rng.standard_normal(n))
    for _ in range(50):
        local = solve(ball, local=True)
        if local.result.status == Status.OK:
            return cut_near(local.x, ball)
        ball = replace(ball, g=ball.g / 2)
    raise RuntimeError("no local minimiser appeared")


def class_2(n: int, rng: np.random.Generator) -> Problem:
    """A random gradient, and a cut square to the global minimiser, a tenth of the way in."""
    ball = Problem(random_sparse(rng, n, DENSITY * n), rng.standard_normal(n))
    normal = 0.9 * solve(ball).x
    return replace(ball, normal=normal, offset=float(normal @ normal))


def class_3(n: int, rng: np.random.Generator) -> Problem:
    """A normal square to the lowest eigenvector. The local minimiser is feasible, and so then is the global one."""
    ball, lowest, _ = with_local_minimiser(random_sparse(rng, n, DENSITY * n), rng)
    seed = rng.random(n)
    return replace(ball, normal=ball.h @ seed - lowest * seed, offset=1.0)


def class_4(n: int, rng: np.random.Generator) -> Problem:
    ball, _, local = with_local_minimiser(random_sparse(rng, n, DENSITY * n), rng)
    return cut_near(local, ball)


def stationarity(problem: Problem, run: Run) -> float:
    """The residual over the norm of g."""
    assert problem.normal is not None
    forces = run.result.multiplier * run.x + run.result.halfspace_multiplier * problem.normal
    return float(np.linalg.norm(problem.h @ run.x + problem.g + forces) / np.linalg.norm(problem.g))


def row(name: str, problems: list[Problem]) -> list[str]:
    cuts = [solve(problem) for problem in problems]
    balls = [solve(replace(problem, normal=None)) for problem in problems]
    products, ball_products = (np.array([run.result.products for run in runs]) for runs in (cuts, balls))
    return [
        name,
        f"{len(problems[0].g):,}",
        f"{products.mean():.0f}",
        f"{ball_products.mean():.0f}",
        f"{products.sum() / ball_products.sum():.1f}",
        f"{(products / ball_products).max():.1f}",
        f"{max(map(stationarity, problems, cuts)):.1e}",
        f"{sum(run.result.kind == Kind.LOCAL for run in cuts)} of {len(cuts)}",
        f"{np.mean([run.seconds for run in cuts]):.3f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--classes", nargs="+", default=["I", "II", "III", "IV"])
    parser.add_argument("--sizes", type=int, nargs="+", default=[10_000, 40_000, 100_000], help="of the sparse classes")
    parser.add_argument("--instances", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    classes: dict[str, tuple[Callable[[int, np.random.Generator], Problem], list[int]]] = {
        "I": (class_1, [100, 400]),
        "II": (class_2, arguments.sizes),
        "III": (class_3, arguments.sizes),
        "IV": (class_4, arguments.sizes),
    }

    def rows() -> Iterator[list[str]]:
        for name in arguments.classes:
            generate, sizes = classes[name]
            for n in sizes:
                rng = np.random.default_rng([arguments.seed, n])
                yield row(name, [generate(n, rng) for _ in range(arguments.instances)])

    heading = ["class", "n", "products", "ball alone", "ratio", "worst ratio", "worst stationarity", "local wins"]
    page.table("half-space.md", "classes", [*heading, "seconds"], rows())


if __name__ == "__main__":
    main()
