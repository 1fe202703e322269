"""Peak resident memory, as Linux counts it. Each solve has a process of its own."""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor

import native
import numpy as np
import page
from native import Product
from processes import fresh_processes, resident
from scaling import stencil_problem
from trs_solver import Solver

Row = Sequence[object]


def vectors_held(n: int, method: str, max_vectors: int, norm: str, is_hard: bool) -> str:
    """On diagonal operators, with a run that is several times as long as the basis."""
    rng = np.random.default_rng(0)
    spectrum, g, x = rng.uniform(-0.5, 10, n), rng.standard_normal(n), np.ones(n)
    spectrum[0], g[0] = -1, 0 if is_hard else np.sqrt(n) / 4
    weights = rng.uniform(1, 2, n) if norm else np.ones(n)
    h, m, m_inverse = map(Product.diagonal, (spectrum * weights, weights, 1 / weights))

    before = resident("VmRSS")
    solver = Solver(n, method=method, max_vectors=max_vectors)
    solver.set_objective(h.operator(), g)
    solver.set_norm(m.operator() if norm == "M" else None, m_inverse.operator() if norm == "M^-1" else None)
    solver.set_ball(np.sqrt(n))
    result = solver.solve(out=x)
    held = (resident("VmHWM") - before) / (8 * n)

    residual = np.linalg.norm((spectrum + result.multiplier) * weights * x + g) / np.linalg.norm(g)
    if not (result.certified and np.isclose(result.multiplier, 1) == is_hard and residual < 2 * native.TOLERANCE):
        raise AssertionError(
            f"{method} ended with status {result.status}, multiplier {result.multiplier}, residual {residual}"
        )
    return f"{held:.0f}"


def largest(side: int, method: str, max_vectors: int) -> Row:
    problem = stencil_problem(side)
    start = time.perf_counter()
    result = problem.solver(problem.h.operator(), method=method, max_vectors=max_vectors).solve()
    seconds, peak = time.perf_counter() - start, resident("VmHWM")
    problem.check(result, native.TOLERANCE)
    options = f"`{method}`, {max_vectors} vectors" if max_vectors else "default"
    return options, f"{problem.n:,}", result.products, f"{seconds:.1f}", f"{peak / 1e9:.2f}"


def budgets(pool: ProcessPoolExecutor, n: int) -> Iterator[Row]:
    for method, max_vectors, norms in (
        ("auto", 20, ["", "M^-1", "M"]),
        ("bordered", 9, ["", "M"]),
        ("bordered", 4, [""]),
    ):
        for norm in norms:
            held = [pool.submit(vectors_held, n, method, max_vectors, norm, hard).result() for hard in (False, True)]
            yield f"`{method}`, {max_vectors} vectors", f"`{norm}`" if norm else "none", *held


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["budgets", "largest"])
    parser.add_argument("--n", type=int, default=1_000_000, help="for the budgets")
    parser.add_argument("--side", type=int, default=216, help="of the largest problem's cube")
    arguments = parser.parse_args()
    with fresh_processes() as pool:
        if arguments.only != "largest":
            heading = ["Options", "Norm", "Easy case", "Hard case"]
            page.table("performance.md", "budgets", heading, budgets(pool, arguments.n))
        if arguments.only != "budgets":
            rows = (pool.submit(largest, arguments.side, *run).result() for run in [("auto", 0), ("bordered", 9)])
            page.table("bordered.md", "largest", ["Options", "n", "Products", "Seconds", "Peak, GB"], rows)


if __name__ == "__main__":
    main()
