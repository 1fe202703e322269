"""The method `parametric` beside the tables of Sorensen (1997, section 7) and of Rendl and Wolkowicz (1997, Table 1).

Every figure is a count, so none depends on the machine. Every point is checked, and the script fails if a row takes
more products than Sorensen's.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, zip_longest

import numpy as np
from experiments import (
    TABLE_7_3,
    TABLE_7_4,
    VECTORS,
    SorensenRow,
    print_tables,
    rendl_wolkowicz_rows,
    solve_to_gap,
    sorensen_rows,
)
from problems import Problem, Random
from scipy import sparse
from scipy.sparse.linalg import spsolve
from trs_solver import Kind, Progress, Result

PAGE = "parametric.md"
# In the hard case our products include the certificate's, which the paper does without.
HARD_CASE_ALLOWANCE = 1.3
Row = Sequence[object]
Measure = Callable[[Problem, Progress], float]


def solve(problem: Problem, row: SorensenRow) -> tuple[Result, list[Progress]]:
    """The checked result, and what the monitor saw at the end of each iteration."""
    certify = "auto" if row.is_hard else "never"
    solver = problem.solver(method="parametric", max_vectors=VECTORS, tolerance=row.tolerance, certify=certify)
    seen: list[Progress] = []
    solver.set_monitor(seen.append)
    result = problem.check(solver.solve(), row.tolerance)
    if row.is_hard and not result.certified:
        raise AssertionError(f"{row.name}: the point is not certified")
    return result, [progress for progress in seen if not np.isnan(progress.t)]


def means(results: Sequence[Result]) -> tuple[float, float]:
    """Of the iterations, and of the products."""
    return float(np.mean([it.iterations for it in results])), float(np.mean([it.products for it in results]))


def require_few_products(row: SorensenRow, products: float) -> None:
    if not products <= row.products * (HARD_CASE_ALLOWANCE if row.is_hard else 1):
        sys.exit(f"{row.name}: {products:g} products, and the paper takes {row.products}")


def sorensen(rng: Random) -> Iterator[Row]:
    for row in sorensen_rows(rng):
        results = [solve(problem, row)[0] for problem in row.problems]
        iterations, products = means(results)
        most = max(result.products for result in results)
        yield *row.label, row.iterations, f"{iterations:.1f}", row.products, f"{products:.1f}", most
        require_few_products(row, products)


def length_error(problem: Problem, progress: Progress) -> float:
    """(radius - |x|) / radius for the exact x of this multiplier, since the monitor's own point is on the sphere."""
    x = spsolve(problem.h + progress.multiplier * sparse.eye_array(problem.n), -problem.g)
    return 1 - float(np.linalg.norm(x)) / problem.radius


def duality_gap(_: Problem, progress: Progress) -> float:
    """Over |k|, which makes it the ratio in Sorensen's Table 7.4."""
    return float((2 * progress.objective - progress.k) / abs(progress.k))


def history(rng: Random, table: str, paper: list[float], measure: Measure, *tighter: float) -> Iterator[Row]:
    """The row's problem with the median count of iterations, at the row's tolerance and at any tighter ones."""
    row = next(row for row in sorensen_rows(rng) if row.name.startswith(table))
    problem = sorted(row.problems, key=lambda problem: solve(problem, row)[0].iterations)[len(row.problems) // 2]
    runs = [solve(problem, replace(row, tolerance=tolerance)) for tolerance in (row.tolerance, *tighter)]

    def cells(progress: Progress | None) -> Row:
        return ("", "") if progress is None else (f"{measure(problem, progress):.1e}", progress.products)

    steps = zip_longest(*(seen for _, seen in runs))
    for iteration, (error, ours) in enumerate(zip_longest(paper, steps), 1):
        shown = chain.from_iterable(map(cells, ours or [None] * len(runs)))
        yield iteration, "" if error is None else f"{error:.1e}", *shown
    yield "products in all", row.products, *chain.from_iterable(("", result.products) for result, _ in runs)
    for result, _ in runs:
        require_few_products(row, result.products)


def rendl_wolkowicz(rng: Random) -> Iterator[Row]:
    for row in rendl_wolkowicz_rows(rng):
        results = [solve_to_gap(problem, "parametric") for problem in row.problems]
        on_boundary = [result for result in results if result.kind != Kind.INTERIOR]
        iterations, work = means(on_boundary)[0], means(results)[1] / row.eigenvalue_products
        counted = f"{len(on_boundary)} of {len(results)}"
        yield row.name, counted, f"{row.iterations:.2f}", f"{iterations:.2f}", row.work, f"{work:.2f}"


def main() -> None:
    iterations, products = (
        [f"{count}: {source}" for source in ("paper", "trs")] for count in ("Iterations", "Products")
    )
    tables: dict[str, tuple[Callable[[Random], Iterator[Row]], list[str]]] = {
        "sorensen": (sorensen, ["Table and problem", "Tolerance", *iterations, *products, "Most products"]),
        "superlinear": (
            lambda rng: history(rng, "7.3", TABLE_7_3, length_error),
            ["Iteration", "Paper", "trs", "Products so far"],
        ),
        "hard-case": (
            lambda rng: history(rng, "7.4", TABLE_7_4, duality_gap, 1e-10),
            ["Iteration", "Paper", "trs at 1e-6", "Products so far", "trs at 1e-10", "Products so far"],
        ),
        "rendl-wolkowicz": (rendl_wolkowicz, ["Problems", "On the boundary", *iterations, "Work: paper", "Work: trs"]),
    }
    print_tables(__doc__, PAGE, tables)


if __name__ == "__main__":
    main()
