"""The experiments of Sorensen (1997, section 7) and of Rendl and Wolkowicz (1997, Table 1), and a preconditioner.

Every figure is a count of products, so none depends on the machine. Every point is checked.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from experiments import (
    GAP,
    TABLE_7_3,
    TABLE_7_4,
    VECTORS,
    print_tables,
    rendl_wolkowicz_rows,
    solve_to_gap,
    sorensen_rows,
    table_7_3_problem,
    table_7_4_problem,
)
from problems import Problem, Random, random_sparse
from scipy import sparse
from trs_solver import Operator, Progress, Result

PAGE = "bordered.md"
Row = Sequence[object]


def solve(problem: Problem, tolerance: float, **options: float | str) -> Result:
    solver = problem.solver(method="bordered", max_vectors=VECTORS, tolerance=tolerance, **options)
    return problem.check(solver.solve(), tolerance)


def mean_products(problems: Sequence[Problem], tolerance: float, **options: float | str) -> float:
    return float(np.mean([solve(problem, tolerance, **options).products for problem in problems]))


def sorensen(rng: Random) -> Iterator[Row]:
    for row in sorensen_rows(rng):
        certified = mean_products(row.problems, row.tolerance)
        plain = certified if row.is_hard else mean_products(row.problems, row.tolerance, certify="never")
        shown = "" if row.is_hard else f"{plain:.1f}"
        yield *row.label, row.products, shown, f"{certified:.1f}", f"{plain / row.products:.2f}"


def history(problem: Problem, tolerance: float, measure: Callable[[Progress], float]) -> dict[int, float]:
    """The measure after each count of products."""
    seen: dict[int, float] = {}
    solver = problem.solver(method="bordered", max_vectors=VECTORS, tolerance=tolerance)
    solver.set_monitor(lambda progress: seen.update({progress.products: measure(progress)}))
    problem.check(solver.solve(), tolerance)
    return seen


def convergence(rng: Random) -> Iterator[Row]:
    """Tables 7.3 and 7.4 chart an error by outer iteration: here, the products that reach each of their errors."""
    easy, hard = table_7_3_problem(rng), table_7_4_problem(rng)
    optimum = solve(hard, 1e-12).objective  # rounding stops its residual at about 3e-13
    residuals = history(easy, 1e-13, lambda progress: progress.residual)
    gaps = history(hard, 1e-10, lambda progress: 1 - progress.objective / optimum)

    def cells(paper: list[float], ours: dict[int, float], index: int) -> Row:
        if index >= len(paper):
            return "", ""
        wanted = abs(paper[index])
        return f"{wanted:.1e}", min(products for products, error in ours.items() if error <= wanted)

    for index in range(len(TABLE_7_4)):
        yield index + 1, *cells(TABLE_7_3, residuals, index), *cells(TABLE_7_4, gaps, index)


def rendl_wolkowicz(rng: Random) -> Iterator[Row]:
    for row in rendl_wolkowicz_rows(rng):
        by_gap = np.mean([solve_to_gap(problem, "bordered").products for problem in row.problems])
        by_residual, one = mean_products(row.problems, GAP), row.eigenvalue_products
        yield row.name, row.work, f"{one:.0f}", f"{by_gap / one:.2f}", f"{by_residual / one:.2f}"


def jacobi(rng: Random, n: int = 10_000) -> Iterator[Row]:
    """H = S (I + C) S - shift I, where S^2 spans six decades and C is a sparse coupling."""
    scale = sparse.diags_array(np.sqrt(rng.permutation(np.logspace(0, 6, n))))
    definite = sparse.csr_array(scale @ (sparse.eye_array(n) + 0.08 * random_sparse(rng, n, 6)) @ scale)
    g = rng.standard_normal(n)
    for name, shift, radius in ("definite, inside", 0, 100.0), ("definite", 0, 1.0), ("indefinite", 2, 10.0):
        problem = Problem(definite - shift * sparse.eye_array(n), g, radius)
        products = []
        for method, is_preconditioned in ("lanczos", False), ("bordered", False), ("bordered", True):
            solver = problem.solver(method=method, certify="always")
            if is_preconditioned:
                solver.set_preconditioner(Operator.diagonal(1 / np.maximum(np.abs(problem.h.diagonal()), 1)))
            products.append(problem.check(solver.solve(), 1e-8).products)
        yield name, *(f"{spent:,}" for spent in products), f"{min(products[:2]) / products[2]:.0f}"


def main() -> None:
    tables = {
        "sorensen": (sorensen, ["Table and problem", "Tolerance", "Paper", "Uncertified", "Certified", "Share"]),
        "convergence": (convergence, ["Iteration", "7.3: error", "Our products", "7.4: error", "Our products"]),
        "rendl-wolkowicz": (
            rendl_wolkowicz,
            ["Problems", "Paper", "Products for one eigenvalue", "Ours, to the gap", "Ours, to the residual"],
        ),
        "jacobi": (jacobi, ["H", "`lanczos`", "`bordered`", "`bordered` with Jacobi", "Times fewer than the better"]),
    }
    print_tables(__doc__, PAGE, tables)


if __name__ == "__main__":
    main()
