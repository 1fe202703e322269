"""The cost of stored matrices and the gain from threads: the tables of docs/matrices.md and docs/threads.md."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import page
from libtrs import Operator, Solver, Status, Vector
from problems import laplacian
from scipy import sparse

ROUNDS = 9
Task = Callable[[], object]


def stencil(side: int, rng: np.random.Generator) -> Any:
    line = sparse.diags_array([1.0, 1.0], offsets=[0, 1], shape=(side, side))
    upper = sparse.csr_array(sparse.kronsum(line, line))
    upper.data = rng.standard_normal(upper.nnz)
    return sparse.csr_array(upper + upper.T)


def scattered(n: int, reach: int, rng: np.random.Generator) -> Any:
    """About ten entries a row, within `reach` of the diagonal."""
    rows = rng.integers(0, n, 5 * n, dtype=np.int32)
    columns = (rows + rng.integers(0, reach, 5 * n, dtype=np.int32)) % n
    half = sparse.coo_array((rng.standard_normal(5 * n), (rows, columns)), shape=(n, n))
    return sparse.csr_array(half + half.T)


def matrices(rng: np.random.Generator) -> Iterator[tuple[str, Any]]:
    for side in (32, 100, 300, 1000):
        yield "five-point stencil", stencil(side, rng)
    yield "scattered near the diagonal", scattered(100_000, 500, rng)
    yield "scattered anywhere", scattered(100_000, 100_000, rng)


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
        _, result = solver.solve(x)
        if result.status != Status.OK:
            raise RuntimeError(f"the solve ended with status {result.status}")
        return int(result.products)

    return solve


def measure(matrix: Any, g: Vector) -> tuple[list[str], str]:
    """The costs in nanoseconds for each row, and the gain from a second thread."""
    h = Operator.csr(matrix)
    alone = solving(h, g, 1)
    seconds = best_times(
        {
            "create": lambda: Operator.csr(matrix),
            "values": lambda: h.with_values(matrix.data),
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
    ]
    return costs, f"{row['alone'] / row['shared']:.2f}"


def factorising(rng: np.random.Generator) -> Iterator[list[str]]:
    """The direct method's gain from a second thread."""
    halves = (rng.standard_normal((n, n)) for n in (1000, 3000))
    cases = [("dense", len(half), Operator.dense(half + half.T)) for half in halves]
    cases += [("seven-point stencil", side**3, Operator.csr(laplacian(side, 3, -5.0))) for side in (30, 40)]
    for name, n, h in cases:
        g = rng.random(n)
        seconds = best_times({"alone": solving(h, g, 1, "direct"), "shared": solving(h, g, 2, "direct")})
        yield [name, "`direct`", f"{n:,}", f"{seconds['alone'] / seconds['shared']:.2f}"]


def main() -> None:
    rng = np.random.default_rng(0)
    rows = [(name, f"{h.shape[0]:,}", *measure(h, rng.random(h.shape[0]))) for name, h in matrices(rng)]
    heading = ["matrix", "n", "create", "new values", "solve, per product", "SciPy's product"]
    page.table("matrices.md", "cost", heading, ([name, n, *costs] for name, n, costs, _ in rows))
    gains = [[name, "`lanczos`", n, gain] for name, n, _, gain in rows]
    page.table("threads.md", "gain", ["matrix", "method", "n", "gain"], [*gains, *factorising(rng)])


if __name__ == "__main__":
    main()
