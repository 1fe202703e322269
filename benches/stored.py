"""The cost of stored matrices and the gain from threads: the tables of docs/matrices.md and docs/threads.md."""

from __future__ import annotations

import ctypes
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import page
from problems import Vector, laplacian
from processes import fresh_processes, resident
from scipy import sparse, spatial
from trs_solver import Operator, Solver, Status

ROUNDS = 9
Task = Callable[[], object]


def stencil(side: int, rng: np.random.Generator) -> Any:
    line = sparse.diags_array([1.0, 1.0], offsets=[0, 1], shape=(side, side))
    upper = sparse.csr_array(sparse.kronsum(line, line))
    upper.data = rng.standard_normal(upper.nnz)
    return sparse.csr_array(upper + upper.T)


def constant_stencil(side: int, rng: np.random.Generator) -> Any:
    """Only the main diagonal varies."""
    matrix = laplacian(side, 2, 0.0)
    matrix.setdiag(2 * rng.standard_normal(side * side))
    return matrix


def shuffled_lower(matrix: Any, rng: np.random.Generator) -> Any:
    lower = sparse.tril(matrix, format="coo")
    order = rng.permutation(lower.nnz)
    return sparse.coo_array((lower.data[order], (lower.row[order], lower.col[order])), shape=lower.shape)


def scattered(n: int, reach: int, rng: np.random.Generator) -> Any:
    """About ten entries a row, within `reach` of the diagonal."""
    rows = rng.integers(0, n, 5 * n, dtype=np.int32)
    columns = (rows + rng.integers(0, reach, 5 * n, dtype=np.int32)) % n
    half = sparse.coo_array((rng.standard_normal(5 * n), (rows, columns)), shape=(n, n))
    return sparse.csr_array(half + half.T)


def mesh(n: int, rng: np.random.Generator) -> Any:
    """Random points in a square, in no order, each joined to its six nearest neighbours."""
    points = rng.random((n, 2))
    nearest = spatial.KDTree(points).query(points, range(2, 8))[1]
    half = sparse.coo_array((rng.standard_normal(6 * n), (np.repeat(np.arange(n), 6), nearest.ravel())), shape=(n, n))
    return sparse.csr_array(half + half.T)


def reordered(matrix: Any) -> Any:
    order = sparse.csgraph.reverse_cuthill_mckee(matrix, symmetric_mode=True)
    return matrix[order][:, order].sorted_indices()


def matrices(rng: np.random.Generator) -> Iterator[tuple[str, Any, Any]]:
    """A name, the whole matrix in CSR, and the form in which the library is given it."""
    for side in (32, 100, 300, 1000):
        matrix = stencil(side, rng)
        yield "five-point stencil", matrix, matrix
    constant = [constant_stencil(side, rng) for side in (300, 1000)]
    for matrix in constant:
        yield "constant off-diagonals", matrix, matrix
    for matrix in constant:
        yield "constant off-diagonals, COO lower triangle", matrix, shuffled_lower(matrix, rng)
    for name, reach in ("scattered near the diagonal", 500), ("scattered anywhere", 100_000):
        matrix = scattered(100_000, reach, rng)
        yield name, matrix, matrix
    unordered = mesh(100_000, rng)
    for name, matrix in ("mesh in random order", unordered), ("mesh in Cuthill-McKee order", reordered(unordered)):
        yield name, matrix, matrix


def create(given: Any) -> Operator:
    """From a whole matrix in CSR, or a lower triangle in COO."""
    return Operator(given, triangle="lower" if given.format == "coo" else None)


def operator_bytes(given: Any) -> float:
    """The growth of the resident memory for each new operator, in a process that has made no large one.

    An allocator's own count would include the room for aligning large arrays, which need never be touched.
    """

    def in_use() -> int:
        ctypes.CDLL(None).malloc_trim(0)  # so that what has been freed is not resident
        return resident("RssAnon")

    create(laplacian(4, 2, 0.0))  # pays for whatever the first call sets up
    before = in_use()
    operators = [create(given) for _ in range(math.ceil(1_000_000 / given.shape[0]))]
    return (in_use() - before) / len(operators)


def best_times(tasks: dict[str, Task]) -> dict[str, float]:
    """The tasks take turns, so that a busy spell of the machine falls on all of them."""
    best = dict.fromkeys(tasks, math.inf)
    for _ in range(ROUNDS):
        for name, task in tasks.items():
            start = time.perf_counter()
            task()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def solving(h: Operator, g: Vector, threads: int, method: str = "lanczos") -> Callable[[], int]:
    """A certified solve from scratch on a reused solver, which returns its count of products."""
    solver, x = Solver(len(g), method=method, threads=threads), np.empty(len(g))
    solver.set_ball(0.2 * math.sqrt(len(g)))

    def solve() -> int:
        solver.set_objective(h, g)
        result = solver.solve(out=x)
        if result.status != Status.OK:
            raise RuntimeError(f"the solve ended with status {result.status}")
        return result.products

    return solve


def measure(matrix: Any, given: Any, g: Vector) -> tuple[list[str], str]:
    """The costs in nanoseconds for each row and in bytes for each entry, and the gain from a second thread."""
    with fresh_processes() as pool:
        memory = pool.submit(operator_bytes, given).result()
    h = create(given)
    alone = solving(h, g, 1)
    seconds = best_times(
        {
            "create": lambda: create(given),
            "values": lambda: h.with_values(given.data),
            "scipy": lambda: [matrix @ g for _ in range(10)],
            "alone": alone,
            "shared": solving(h, g, 2),
        }
    )
    row = {name: 1e9 * value / len(g) for name, value in seconds.items()}
    costs = [
        f"{row['create']:.0f}",
        f"{row['values']:.0f}",
        f"{row['alone'] / alone():.1f}",
        f"{row['scipy'] / 10:.1f}",
        f"{memory / matrix.nnz:.1f}",
    ]
    return costs, f"{row['alone'] / row['shared']:.2f}"


def factorising(rng: np.random.Generator) -> Iterator[list[str]]:
    """The direct method's gain from a second thread."""
    halves = (rng.standard_normal((n, n)) for n in (1000, 3000))
    cases = [("dense", len(half), Operator(half + half.T)) for half in halves]
    cases += [("seven-point stencil", side**3, Operator(laplacian(side, 3, -5.0))) for side in (30, 40)]
    for name, n, h in cases:
        g = rng.random(n)
        seconds = best_times({"alone": solving(h, g, 1, "direct"), "shared": solving(h, g, 2, "direct")})
        yield [name, "`direct`", f"{n:,}", f"{seconds['alone'] / seconds['shared']:.2f}"]


def main() -> None:
    rng = np.random.default_rng(0)
    costs, gains = [], []
    for name, matrix, given in matrices(rng):
        n = matrix.shape[0]
        cells, gain = measure(matrix, given, rng.random(n))
        costs.append([name, f"{n:,}", *cells])
        if given is matrix:  # the product does not depend on the form that was given
            gains.append([name, "`lanczos`", f"{n:,}", gain])
    heading = ["matrix", "n", "create", "new values", "solve, per product", "SciPy's product", "bytes per entry"]
    page.table("matrices.md", "cost", heading, costs)
    page.table("threads.md", "gain", ["matrix", "method", "n", "gain"], [*gains, *factorising(rng)])


if __name__ == "__main__":
    main()
