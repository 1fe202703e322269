"""The problems and the published figures of Sorensen (1997, section 7) and of Rendl and Wolkowicz (1997, Table 1)."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
import page
from problems import Matrix, Problem, Random, Vector, hard_case, lowest_pair, on_laplacian, point, random_sparse, unit
from scipy import sparse
from scipy.linalg import eigh_tridiagonal
from scipy.sparse.linalg import LinearOperator
from trs_solver import Result

VECTORS = 9  # as in Sorensen's experiments
GAP = 1e-5  # Rendl and Wolkowicz's relative duality gap
# Sorensen's error after each iteration: (radius - |x|) / radius, and in the hard case a relative duality gap.
TABLE_7_3 = [0.8730, -0.1028, 0.0063, 7.1389e-05, -4.8522e-08, 1.2491e-12]
TABLE_7_4 = [0.2916, 0.1448, 0.0631, 0.0221, 0.0049, 3.8942e-04, 2.9174e-06, 8.5908e-09]


@dataclass
class SorensenRow:
    """The paper's iterations and products, and problems drawn as it describes."""

    name: str
    tolerance: float
    iterations: float
    products: float
    problems: list[Problem]
    is_hard: bool = False

    @property
    def label(self) -> tuple[str, str]:
        return self.name, f"{self.tolerance:.0e}".replace("e-0", "e-")


@dataclass
class RendlWolkowiczRow:
    """The paper's iterations and work, problems of its class, and the mean cost of one eigenvalue of theirs."""

    name: str
    iterations: float
    work: float
    problems: list[Problem]
    eigenvalue_products: float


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


def sorensen_rows(rng: Random) -> Iterator[SorensenRow]:
    """Table 7.2 has one tolerance on |x| for all radii, so the residuals that it reports serve as ours."""
    grids = [on_laplacian(32, 2, rng.random(1024), 100.0) for _ in range(20)]
    for figures in (1e-4, 4.2, 59.3), (1e-6, 8.4, 98.1), (1e-8, 12.3, 132.8):
        yield SorensenRow("7.1: Laplacian, n = 1,024, radius 100", *figures, grids)
    radii = {100.0: (1e-4, 13, 579), 10.0: (1e-6, 8, 240), 1.0: (1e-12, 4, 36)}
    radii |= {10.0**-power: (1e-15, 4, 36) for power in range(1, 5)}
    for radius, figures in radii.items():
        problems = [reflected_diagonal(rng, radius) for _ in range(20)]
        yield SorensenRow(f"7.2: UDU', n = 1,000, radius {radius:g}", *figures, problems)
    yield SorensenRow("7.3: Laplacian, n = 256, radius 10", 1e-11, 6, 144, [table_7_3_problem(rng) for _ in range(20)])
    hard = [table_7_4_problem(rng) for _ in range(20)]
    yield SorensenRow("7.4: the same in the hard case, radius 100", 1e-6, 11, 291, hard, is_hard=True)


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


def rendl_wolkowicz_rows(rng: Random) -> Iterator[RendlWolkowiczRow]:
    def row(name: str, paper: tuple[float, float], problems: list[Problem], bases: list[Matrix]) -> RendlWolkowiczRow:
        one = float(np.mean([eigenvalue_products(rng, h, GAP) for h in bases]))
        return RendlWolkowiczRow(name, *paper, problems, one)

    def matrices(least: int, most: int, density: float, number: int) -> list[Matrix]:
        return [random_sparse(rng, n, density * n) for n in map(int, rng.integers(least, most + 1, number))]

    def easy(h: Matrix, is_definite: bool) -> Problem:
        n, lowest = h.shape[0], lowest_pair(rng, h)[0]
        shift = -lowest * rng.uniform(1.01, 1.1) if is_definite else 0.0
        return Problem(h + shift * sparse.eye_array(n), rng.standard_normal(n), 10 ** rng.uniform(0, 2), lowest + shift)

    general, definite = matrices(1540, 1565, 0.01, 30), matrices(1540, 1558, 0.013, 30)
    yield row("n = 1,540 to 1,565, density 0.01", (4.45, 1.73), [easy(h, False) for h in general], general)
    yield row("n = 1,540 to 1,558, density 0.013, definite", (4.11, 1.75), [easy(h, True) for h in definite], definite)
    for least, most, density, paper in (1500, 1565, 0.01, (4.30, 4.86)), (1800, 1865, 0.05, (4.25, 4.26)):
        bases = matrices(least, most, density, 12)
        problems = [hard_case(rng, h, 1 + index % 6) for index, h in enumerate(bases)]
        yield row(f"n = {least:,} to {most:,}, density {density}, hard", paper, problems, bases)


def optimum(problem: Problem) -> float:
    """From a tight solve, whose point is checked."""
    return problem.check(problem.solver(method="bordered", tolerance=1e-10).solve(), 1e-10).objective


def solve_to_gap(problem: Problem, method: str) -> Result:
    """Raises unless the point is feasible, certified and within Rendl and Wolkowicz's gap of the optimum."""
    result = problem.solver(method=method, max_vectors=VECTORS, gap_tolerance=GAP).solve()
    x = point(result)
    best, is_feasible = optimum(problem), np.linalg.norm(x) <= problem.radius * (1 + 1e-12)
    if not (result.certified and is_feasible and problem.objective(x) <= best * (1 - GAP)):
        raise AssertionError(f"the objective {problem.objective(x)} is not certified within {GAP} of {best}")
    return result


def print_tables(
    description: str | None,
    name_of_page: str,
    tables: Mapping[str, tuple[Callable[[Random], Iterable[Sequence[object]]], Sequence[str]]],
) -> None:
    """The command line of a script with these tables, each given by the source of its rows and by its heading."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", choices=tables)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for name, (rows, heading) in tables.items():
        if arguments.only in (None, name):
            page.table(name_of_page, name, heading, rows(np.random.default_rng(arguments.seed)))
