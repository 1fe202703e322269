"""Least squares beside GALAHAD's LSTR: products, an L-curve, time and memory. contest.py gives the method.

Products with A and with its transpose are counted together. LSTR runs with steihaug_toint off.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator, Sequence
from typing import Any

import native
import numpy as np
import page
from contest import Contest, Row, mean_ratio, speedups
from native import Product, Rectangle
from problems import Matrix, Random, Vector, unit
from processes import fresh_processes, resident
from scipy import optimize, sparse
from trs_solver import Solver, Status

PAGE = "least-squares.md"
NOISES = 1e-2, 1e-3, 1e-5  # as shares of the exact data's norm
# The radii of an L-curve, as shares of the true solution's norm. They shrink, since LSTR re-enters only for that.
SWEEP = np.geomspace(1, 0.3, 20)


class LeastSquares(Contest):
    """The data are noisy, and the radius is the norm of the true solution."""

    def __init__(self, name: str, a: Rectangle, truth: Vector, noise: float, rng: Random) -> None:
        super().__init__(name, a.n, float(np.linalg.norm(truth)), [a.matrix, a.transpose])
        self.a, self.b = a, a.matrix @ truth
        self.level = noise * float(np.linalg.norm(self.b))
        self.b += self.level * unit(rng.standard_normal(a.m))

    def objective(self, x: Vector, parameter: float) -> float:
        """At the nearest feasible multiple of x: LSTR's points drift off the boundary."""
        x = x * (parameter / max(parameter, float(np.linalg.norm(x))))
        return float(np.linalg.norm(self.a.matrix @ x - self.b)) ** 2 / 2

    def set_objective(self, solver: Solver) -> None:
        solver.set_least_squares(self.a.operator(), self.b)

    def set_parameter(self, solver: Solver, parameter: float) -> None:
        solver.set_ball(parameter)

    def call_galahad(self, parameters: Sequence[float], tolerance: float, extra_vectors: int) -> Any:
        return native.lstr(self.a, self.b, parameters, self.x, tolerance, extra_vectors)


def integral_equations(n: int) -> Iterator[tuple[str, Matrix, Vector]]:
    """Six test problems of Hansen's Regularization Tools, by the midpoint rule, with their true solutions."""
    t = (np.arange(n) + 0.5) / n
    s = t[:, None]

    def bump(u: Vector) -> Vector:
        return np.where(abs(u) < 3, 1 + np.cos(np.pi * u / 3), 0)

    angle = np.pi * (t - 0.5)
    slit = np.add.outer(np.cos(angle), np.cos(angle)) * np.sinc(np.add.outer(np.sin(angle), np.sin(angle)))
    yield "shaw", np.pi / n * slit**2, 2 * np.exp(-6 * (angle - 0.8) ** 2) + np.exp(-2 * (angle + 0.5) ** 2)
    yield "phillips", 12 / n * bump(12 * (s - t)), bump(12 * t - 6)
    yield "deriv2", np.minimum(s, t) * (np.maximum(s, t) - 1) / n, t
    yield "gravity", 0.25 * (0.0625 + (s - t) ** 2) ** -1.5 / n, np.sin(np.pi * t) + np.sin(2 * np.pi * t) / 2
    yield "baart", np.pi / n * np.exp(np.pi / 2 * s * np.cos(np.pi * t)), np.sin(np.pi * t)
    yield "foxgood", np.hypot(s, t) / n, t


def minimiser(a: Matrix, b: Vector, radius: float) -> Vector:
    """On the boundary, from the SVD."""
    u, sigma, vt = np.linalg.svd(a, full_matrices=False)
    beta = u.T @ b

    def point(log_multiplier: float) -> Vector:
        return sigma * beta / (sigma**2 + np.exp(log_multiplier))

    return vt.T @ point(optimize.brentq(lambda log: np.linalg.norm(point(log)) - radius, -100, 50, xtol=1e-14))


def ill_posed(rng: Random, n: int, noise: float) -> Iterator[LeastSquares]:
    for name, a, truth in integral_equations(n):
        contest = LeastSquares(name, Rectangle.csr(a), truth, noise, rng)
        contest.optimum = contest.objective(minimiser(a, contest.b, contest.parameter), contest.parameter)
        yield contest


def products(rng: Random, n: int) -> Iterator[Row]:
    """Each cell has a figure for each level of noise, or a dash where the solver is not accurate at any tolerance."""
    keys, everything = ("default", "extra", "never", "auto"), []
    for contests in zip(*(ill_posed(rng, n, noise) for noise in NOISES), strict=True):
        counts = [contest.counts() for contest in contests]
        everything += counts
        yield contests[0].name, *(", ".join(str(each.get(key, "-")) for each in counts) for key in keys)
    yield "**Geometric mean, over LSTR's**", *(f"**{mean_ratio(everything, key)}**" for key in keys)


def sweep(rng: Random, n: int) -> Iterator[Row]:
    """The products for one radius and for all of SWEEP, with each solver's default tolerance."""
    for contest in ill_posed(rng, n, NOISES[0]):
        later = list(contest.parameter * SWEEP[1:])
        ours = contest.ours(), contest.ours(later=later)
        if any(timing.status != Status.OK for timing in ours):
            raise AssertionError(f"the sweep of {contest.name} is not solved: {ours}")
        yield contest.name, *(t.products for t in (contest.theirs(0), contest.theirs(0, later=later), *ours))


def deblurring(rng: Random, side: int, noise: float) -> LeastSquares:
    """Rings under a Gaussian blur that is off centre, so that it is not symmetric."""
    weights = np.exp(-((np.arange(-3, 4) - 0.5) ** 2) / 4)
    weights /= weights.sum()
    a = Rectangle(Product.blur(side, weights), Product.blur(side, weights[::-1]))
    rings = np.hypot(*np.ogrid[:side, :side]) % 20 < 10
    return LeastSquares(f"Deblurring, noise {noise:g}", a, np.where(rings, 0.9, 0.1).ravel(), noise, rng)


def speed_contests(rng: Random, n: int) -> Iterator[LeastSquares]:
    contests = [deblurring(rng, round(n**0.5), noise) for noise in NOISES[:2]]
    for name, m in ("Sparse, tall", 2 * n), ("Sparse, wide", n // 2):
        a = sparse.random_array((m, n), density=5 / min(m, n), rng=rng, data_sampler=rng.standard_normal)
        contests.append(LeastSquares(name, Rectangle.csr(a), a.T @ rng.standard_normal(m), NOISES[0], rng))
        contests[-1].parameter *= 0.9  # these are well posed, and would otherwise end inside the ball
    for contest in contests:
        contest.optimum = min(contest.ours(1e-12).objective, contest.theirs(1e-12).objective)
        yield contest


def vectors_held(side: int, max_vectors: int) -> Row:
    """The growth of the process during a solve for the noise level, in pictures. The caller's b and x are not in it."""
    contest = deblurring(np.random.default_rng(0), side, NOISES[1])
    before, start = resident("VmRSS"), time.perf_counter()
    solver = Solver(contest.n, max_vectors=max_vectors)
    contest.set_objective(solver)
    solver.set_misfit(contest.level)
    x = contest.x
    result = solver.solve(out=x)
    seconds, held = time.perf_counter() - start, (resident("VmHWM") - before) / x.nbytes
    calls = sum(product.calls for product in contest.products) - 1  # one made the data
    misfit = np.linalg.norm(contest.a.matrix @ x - contest.b)
    if not (result.status == Status.OK and result.certified and abs(misfit / contest.level - 1) < 1e-6):
        raise AssertionError(f"status {result.status}, and a misfit of {misfit} for the level {contest.level}")
    return max_vectors or "default", calls, f"{seconds:.1f}", f"{held:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    sections = ["products", "sweep", "speedups", "memory"]
    parser.add_argument("--only", choices=sections)
    parser.add_argument("--n", type=int, default=500, help="for the integral equations")
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for section in [arguments.only] if arguments.only else sections:
        rng = np.random.default_rng(arguments.seed)
        if section == "products":
            heading = ["Problem", "LSTR", "LSTR, `extra_vectors`", "trs, uncertified", "trs, certified"]
            page.table(PAGE, section, heading, products(rng, arguments.n))
        elif section == "sweep":
            heading = [
                f"{solver}, {what}" for solver in ("LSTR", "trs") for what in ("1 radius", f"{SWEEP.size} radii")
            ]
            page.table(PAGE, section, ["Problem", *heading], sweep(rng, arguments.n))
        elif section == "speedups":
            page.table(PAGE, section, *speedups("LSTR", speed_contests(rng, 100_000), arguments.rounds))
        else:
            with fresh_processes() as pool:
                rows = (pool.submit(vectors_held, 1000, max_vectors).result() for max_vectors in (4, 20, 0))
                page.table(PAGE, section, ["`max_vectors`", "Products", "Seconds", "Peak, in vectors"], rows)


if __name__ == "__main__":
    main()
