"""Generated problems over a ball, and a check of a point that does not rely on the solver."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import cg, eigsh
from trs_solver import Operator, Result, Solver, Status

Matrix = Any
Vector = NDArray[np.float64]
Random = np.random.Generator


@dataclass
class Problem:
    h: Matrix
    g: Vector
    radius: float
    lowest: float | None = None  # H's lowest eigenvalue, if it is known

    @property
    def n(self) -> int:
        return self.g.size

    def objective(self, x: Vector) -> float:
        return float(x @ (self.g + self.h @ x / 2))

    def residual(self, x: Vector, multiplier: float) -> float:
        return float(np.linalg.norm(self.h @ x + multiplier * x + self.g) / np.linalg.norm(self.g))

    def solver(self, h: Operator | None = None, /, **options: float | str) -> Solver:
        """By default H goes in as a function, so that the solver sees nothing but products."""
        solver = Solver(self.n, **options)
        solver.set_objective(h or self.h.dot, self.g)
        solver.set_ball(self.radius)
        return solver

    def check(self, result: Result, tolerance: float) -> Result:
        """Raises unless the point meets the conditions for a global minimiser."""
        x = point(result)
        multiplier, length = result.multiplier, float(np.linalg.norm(x))
        scale = max(1.0, multiplier * length / float(np.linalg.norm(self.g)) / 1000)
        conditions = {
            "solved": result.status == Status.OK,
            "stationary": self.residual(x, multiplier) <= 1.1 * tolerance * scale + 1e-13,
            "feasible": length <= self.radius * (1 + 1e-12),
            "complementary": multiplier == 0 or (multiplier > 0 and length >= self.radius * (1 - 1e-12)),
            "semidefinite": self.lowest is None or multiplier + self.lowest >= -10 * tolerance * abs(self.lowest),
        }
        if failed := [name for name, holds in conditions.items() if not holds]:
            raise AssertionError(f"a point with n = {self.n} is not {' or '.join(failed)}")
        return result


def point(result: Result) -> Vector:
    """Raises if the solve has ended without one."""
    if result.x is None:
        raise AssertionError(f"a solve ended with {result.status.name}: {result.message}")
    return result.x


def cutest(folder: Path) -> Iterator[tuple[str, Problem]]:
    """The named problems of a folder, in the form that docs/direct.md describes."""
    with (folder / "index.tsv").open() as index:
        for row in csv.DictReader(index, delimiter="\t"):
            h, g = (scipy.io.mmread(folder / f"{row['name']}.{part}.mtx") for part in "Hg")
            yield f"{row['name']}@{row['radius']}", Problem(sparse.csr_array(h), np.ravel(g), float(row["radius"]))


def unit(vector: Vector) -> Vector:
    return vector / np.linalg.norm(vector)


def laplacian(side: int, dimensions: int, shift: float) -> Matrix:
    """The stencil with 2 * dimensions at its centre and -1 around it, plus shift times the identity."""
    n = side**dimensions
    bands, offsets = [np.full(n, 2.0 * dimensions + shift)], [0]
    for stride in (side**axis for axis in range(dimensions)):
        bands += 2 * [np.where(np.arange(n - stride) // stride % side == side - 1, 0.0, -1.0)]
        offsets += [stride, -stride]
    return sparse.diags_array(bands, offsets=offsets, format="csr")


def laplacian_lowest(side: int, dimensions: int, shift: float) -> float:
    return float(2 * dimensions * (1 - np.cos(np.pi / (side + 1))) + shift)


def on_laplacian(side: int, dimensions: int, g: Vector, radius: float, shift: float = -5.0) -> Problem:
    return Problem(laplacian(side, dimensions, shift), g, radius, laplacian_lowest(side, dimensions, shift))


def random_sparse(rng: Random, n: int, per_row: float) -> Matrix:
    count = round(n * per_row / 2)
    half = sparse.coo_array((rng.standard_normal(count), rng.integers(0, n, (2, count), dtype=np.int32)), shape=(n, n))
    return sparse.csr_array(half + half.T)


def random_stencil(rng: Random, side: int) -> Matrix:
    """The pattern of the 2-D Laplacian with normal entries, for which Gershgorin's bound is far off."""
    half = sparse.triu(laplacian(side, 2, 0.0), format="csr")
    half.data = rng.standard_normal(half.nnz)
    return sparse.csr_array(half + half.T)


def lowest_pair(rng: Random, h: Matrix) -> tuple[float, Vector]:
    values, vectors = eigsh(h, k=1, which="SA", v0=rng.standard_normal(h.shape[0]), ncv=40)
    return float(values[0]), vectors[:, 0]


def hard_case(rng: Random, h: Matrix, multiplicity: int = 1, component: float = 0.0) -> Problem:
    """H, bordered by copies of its lowest eigenvalue, with a g that has only this component on their eigenspace.

    The radius is 1.1 to 3 times the length of the shortest stationary point at that eigenvalue.
    """
    lowest, vector = lowest_pair(rng, h)
    g = rng.standard_normal(h.shape[0])
    g -= vector * (vector @ g)
    shortest, _ = cg(h - lowest * sparse.eye_array(g.size), g, rtol=1e-6)
    g += component * np.linalg.norm(g) * vector
    radius = rng.uniform(1.1, 3) * float(np.linalg.norm(shortest))
    if multiplicity > 1:
        h = sparse.csr_array(sparse.block_diag([h, lowest * sparse.eye_array(multiplicity - 1)]))
    return Problem(h, np.pad(g, (0, multiplicity - 1)), radius, lowest)
