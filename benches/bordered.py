"""The experiments of Sorensen (1997, section 7) and of Rendl and Wolkowicz (1997, Table 1), and a preconditioner.

Every figure is a count of products, so none depends on the machine. Every point is checked.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator, Sequence
from itertools import count

import numpy as np
import page
from libtrs import Operator, Progress, Result, Vector
from problems import Matrix, Problem, Random, hard_case, lowest_pair, on_laplacian, random_sparse, unit
from scipy import sparse
from scipy.linalg import eigh_tridiagonal
from scipy.sparse.linalg import LinearOperator

PAGE = "bordered.md"
VECTORS = 9  # as in Sorensen's experiments
Row = Sequence[object]


def solve(problem: Problem, tolerance: float, **options: float | str) -> Result:
    solver = problem.solver(method="bordered", max_vectors=VECTORS, tolerance=tolerance, **options)
    return problem.check(*solver.solve(), tolerance)


def mean_products(problems: Sequence[Problem], tolerance: float, **options: float | str) -> float:
    return float(np.mean([solve(problem, tolerance, **options).products for problem in problems]))


def reflected_diagonal(rng: Random, radius: float, n: int = 1000) -> Problem:
    diagonal, u = rng.uniform(-0.5, 0.5, n), unit(rng.uniform(-0.5, 0.5, n))

    def reflect(v: Vector) -> Vector:
        return v - 2 * (u @ v) * u

    h = LinearOperator((n, n), lambda v: reflect(diagonal * reflect(v)), dtype=float)
    return Problem(h, unit(rng.uniform(-0.5, 0.5, n)), radius, diagonal.min())


def table_7_3_problem(rng: Random) -> Problem:
    return on_laplacian(16, 2, rng.uniform(-0.5, 0.5, 256), 10.0)


def table_7_4_problem(rng: Random) -> Problem:
    wave = np.sin(np.pi * np.arange(1, 17) / 17)
    lowest, g = unit(np.outer(wave, wave).ravel()), rng.uniform(-0.5, 0.5, 256)
    return on_laplacian(16, 2, g - lowest * (lowest @ g) + 1e-8 * unit(rng.standard_normal(256)), 100.0)


def sorensen(rng: Random) -> Iterator[Row]:
    def row(name: str, tolerance: float, paper: float, problems: list[Problem], is_hard: bool = False) -> Row:
        certified = mean_products(problems, tolerance)
        plain = certified if is_hard else mean_products(problems, tolerance, certify="never")
        shown = "" if is_hard else f"{plain:.1f}"
        return name, f"{tolerance:.0e}".replace("e-0", "e-"), paper, shown, f"{certified:.1f}", f"{plain / paper:.2f}"

    grids = [on_laplacian(32, 2, rng.random(1024), 100.0) for _ in range(20)]
    for tolerance, paper in (1e-4, 59.3), (1e-6, 98.1), (1e-8, 132.8):
        yield row("7.1: Laplacian, n = 1,024, radius 100", tolerance, paper, grids)
    small = [(10.0**-power, 1e-15, 36) for power in range(1, 5)]
    for radius, tolerance, paper in [(100.0, 1e-4, 579), (10.0, 1e-6, 240), (1.0, 1e-12, 36), *small]:
        problems = [reflected_diagonal(rng, radius) for _ in range(20)]
        yield row(f"7.2: UDU', n = 1,000, radius {radius:g}", tolerance, paper, problems)
    yield row("7.3: Laplacian, n = 256, radius 10", 1e-11, 144, [table_7_3_problem(rng) for _ in range(20)])
    hard = [table_7_4_problem(rng) for _ in range(20)]
    yield row("7.4: the same in the hard case, radius 100", 1e-6, 291, hard, is_hard=True)


def history(problem: Problem, tolerance: float, measure: Callable[[Progress], float]) -> dict[int, float]:
    """The measure after each count of products."""
    seen: dict[int, float] = {}
    solver = problem.solver(method="bordered", max_vectors=VECTORS, tolerance=tolerance)
    solver.set_monitor(lambda progress: seen.update({progress.products: measure(progress)}))
    problem.check(*solver.solve(), tolerance)
    return seen


def convergence(rng: Random) -> Iterator[Row]:
    """Tables 7.3 and 7.4 chart an error by outer iteration: here, the products that reach each of their errors."""
    easy, hard = table_7_3_problem(rng), table_7_4_problem(rng)
    optimum = solve(hard, 1e-12).objective  # rounding stops its residual at about 3e-13
    residuals = history(easy, 1e-13, lambda progress: progress.residual)
    gaps = history(hard, 1e-10, lambda progress: 1 - progress.objective / optimum)
    table_7_3 = [0.8730, 0.1028, 0.0063, 7.1389e-05, 4.8522e-08, 1.2491e-12]
    table_7_4 = [0.2916, 0.1448, 0.0631, 0.0221, 0.0049, 3.8942e-04, 2.9174e-06, 8.5908e-09]

    def cells(paper: list[float], ours: dict[int, float], index: int) -> Row:
        if index >= len(paper):
            return "", ""
        return f"{paper[index]:.1e}", min(products for products, error in ours.items() if error <= paper[index])

    for index in range(len(table_7_4)):
        yield index + 1, *cells(table_7_3, residuals, index), *cells(table_7_4, gaps, index)


def eigenvalue_products(rng: Random, h: Matrix, tolerance: float) -> int:
    """The steps that unrestarted Lanczos takes to the lowest eigenpair, at a residual relative to the eigenvalue."""
    basis, diagonal, couplings = [unit(rng.standard_normal(h.shape[0]))], [], list[float]()
    for steps in count(1):
        image = h @ basis[-1]
        diagonal.append(basis[-1] @ image)
        image -= diagonal[-1] * basis[-1] + (couplings[-1] * basis[-2] if couplings else 0)
        values, vectors = eigh_tridiagonal(diagonal, couplings, select="i", select_range=(0, 0))
        couplings.append(float(np.linalg.norm(image)))
        if couplings[-1] * abs(vectors[-1, 0]) <= tolerance * abs(values[0]):
            return steps
        basis = [basis[-1], image / couplings[-1]]
    raise AssertionError


def rendl_wolkowicz(rng: Random) -> Iterator[Row]:
    tolerance = 1e-5

    def row(name: str, paper: float | str, problems: list[Problem], matrices: list[Matrix]) -> Row:
        one = np.mean([eigenvalue_products(rng, h, tolerance) for h in matrices])
        by_residual = mean_products(problems, tolerance)
        solvers = (p.solver(method="bordered", max_vectors=VECTORS, gap_tolerance=tolerance) for p in problems)
        by_gap = np.mean(
            [products_to_gap(p, *solver.solve(), tolerance) for p, solver in zip(problems, solvers, strict=True)]
        )
        return name, paper, f"{one:.0f}", f"{by_gap / one:.2f}", f"{by_residual / one:.2f}"

    def matrices(least: int, most: int, density: float, number: int) -> list[Matrix]:
        return [random_sparse(rng, n, density * n) for n in map(int, rng.integers(least, most + 1, number))]

    def easy(h: Matrix, is_definite: bool) -> Problem:
        n, lowest = h.shape[0], lowest_pair(rng, h)[0]
        shift = -lowest * rng.uniform(1.01, 1.1) if is_definite else 0.0
        return Problem(h + shift * sparse.eye_array(n), rng.standard_normal(n), 10 ** rng.uniform(0, 2), lowest + shift)

    general, definite = matrices(1540, 1565, 0.01, 30), matrices(1540, 1558, 0.013, 30)
    yield row("n = 1,540 to 1,565, density 0.01", 1.73, [easy(h, False) for h in general], general)
    yield row("n = 1,540 to 1,558, density 0.013, definite", 1.75, [easy(h, True) for h in definite], definite)
    for least, most, density, paper in (1500, 1565, 0.01, 4.86), (1800, 1865, 0.05, 4.26):
        bases = matrices(least, most, density, 12)
        problems = [hard_case(rng, h, 1 + index % 6) for index, h in enumerate(bases)]
        yield row(f"n = {least:,} to {most:,}, density {density}, hard", paper, problems, bases)


def products_to_gap(problem: Problem, x: Vector, result: Result, gap: float) -> int:
    optimum = solve(problem, 1e-10).objective
    if not (result.certified and problem.objective(x) <= optimum * (1 - gap)):
        raise AssertionError(f"the objective {problem.objective(x)} is not certified within {gap} of {optimum}")
    return result.products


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
            products.append(problem.check(*solver.solve(), 1e-8).products)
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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=tables)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for name, (rows, heading) in tables.items():
        if arguments.only in (None, name):
            page.table(PAGE, name, heading, rows(np.random.default_rng(arguments.seed)))


if __name__ == "__main__":
    main()
