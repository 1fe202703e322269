"""Time against n on a 3-D stencil, where that time goes, and a model of it on many ranks."""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import native
import numpy as np
import page
from native import Product, Timing
from problems import Problem, Vector, laplacian, laplacian_lowest

PAGE = "performance.md"
SHIFT = -5.0
# The model's network: assumed, not measured.
LATENCY, NETWORK_BANDWIDTH = 2e-6, 1e9
Row = Sequence[object]


@dataclass
class Measured:
    n: int
    matrix_bytes: int
    timings: dict[str, Timing]

    def nanoseconds(self, name: str) -> float:
        """For each product and unknown."""
        return 1e9 * self.timings[name].seconds / self.timings[name].products / self.n

    def bandwidth(self) -> float:
        """Of the uncertified solve, from the bytes that it cannot avoid once vectors outgrow the cache.

        For each product: the matrix, 2 vectors in the product, 2 in the inner product and 4 in the update. For
        each step, 1 more when x is put together.
        """
        timing = self.timings["never"]
        vectors = 8 * timing.products + timing.iterations
        return (self.matrix_bytes * timing.products + 8 * self.n * vectors) / timing.seconds


def stencil_problem(side: int) -> Problem:
    g = np.random.default_rng(0).random(side**3)
    return Problem(Product.stencil(side, SHIFT), g, math.sqrt(g.size), laplacian_lowest(side, 3, SHIFT))


def measure(side: int, is_csr: bool) -> Measured:
    problem = stencil_problem(side)
    h = Product.csr(laplacian(side, 3, SHIFT)) if is_csr else problem.h
    image = np.ones(problem.n)

    def bare(products: int = 10) -> Timing:
        h.seconds = 0.0
        for _ in range(products):
            h.apply(problem.g, image)
        return Timing(h.seconds, products, h.seconds, 0, math.nan)

    runs = {"bare": bare, "never": native.trs(problem, h, certify="never")}
    if is_csr:
        runs |= {"auto": native.trs(problem, h), "gltr": native.gltr(problem, h)}
    timings = native.fastest(runs, rounds=min(2 + 3_000_000 // problem.n, 15))
    return Measured(problem.n, sum(array.nbytes for array in h.arrays), timings)


def growth(series: dict[str, list[Measured]], limit: float) -> Iterator[Row]:
    for name, sizes in series.items():
        for size in sizes:
            timing, bandwidth = size.timings["never"], size.bandwidth()
            costs = (f"{size.nanoseconds(run):.2f}" for run in ("bare", "never"))
            share = f"{timing.product_seconds / timing.seconds:.0%}"
            yield f"{name}, n = {size.n:,}", timing.products, *costs, share, f"{bandwidth / 1e9:.1f}"
        factors = (sizes[-1].nanoseconds(run) / sizes[0].nanoseconds(run) for run in ("bare", "never"))
        yield f"**{name}: growth**", "", *(f"**{factor:.2f}**" for factor in factors), "", ""
    yield "**The limit of one core**", "", "", "", "", f"**{limit / 1e9:.1f}**"


def draw(sizes: list[Measured]) -> None:
    curves = {"gltr": ("GLTR", page.VERMILION), "auto": ("trs, certified", page.BLUE)}
    curves |= {"never": ("trs, uncertified", page.SKY), "bare": ("the product alone", page.GREY)}
    n = [size.n for size in sizes]
    with page.plot("performance-scaling", panels=2) as (total, each):
        for run, (label, colour) in curves.items():
            if run != "bare":
                total.loglog(n, [size.timings[run].seconds for size in sizes], "o-", color=colour)
            each.semilogx(n, [size.nanoseconds(run) for size in sizes], "o-", color=colour, label=label)
        for axes in total, each:
            axes.minorticks_off()
            axes.xaxis.set_major_formatter("{x:,.0f}")
        total.yaxis.set_major_formatter("{x:g}")
        total.set(xlabel="n", ylabel="seconds for a solve")
        each.set(xlabel="n", ylabel="ns for each product and unknown", ylim=(0, None))
        each.legend(loc="lower right", ncols=2)


def sums_per_product(side: int) -> float:
    problem, sums = stencil_problem(side), 0

    def sum_over_one_rank(values: Vector) -> Vector:
        nonlocal sums
        sums += 1
        return values

    solver = problem.solver(problem.h.operator())
    solver.set_distribution(0, problem.n, sum_over_one_rank)
    products = solver.solve().products
    return sums / products


def model(nanoseconds: float, sums: float, n: int = 10**9) -> Iterator[Row]:
    for ranks in (4**power for power in range(3, 9)):
        work = 1e-9 * nanoseconds * n / ranks
        halo = 6 * (LATENCY + 8 * (n / ranks) ** (2 / 3) / NETWORK_BANDWIDTH)
        reductions = sums * LATENCY * math.log2(ranks)
        parts = (f"{1e6 * part:,.0f}" for part in (work, halo, reductions))
        yield f"{ranks:,}", f"{n // ranks:,}", *parts, f"{work / (work + halo + reductions):.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sides", nargs="*", type=int, default=[46, 68, 100, 147, 216], help="of the cubes")
    sides = parser.parse_args().sides
    series = {name: [measure(side, name == "CSR") for side in sides] for name in ("CSR", "Stencil")}
    heading = ["Callback", "Products", "Product alone, ns", "Solve, ns", "Share in products", "GB/s"]
    page.table(PAGE, "scaling", heading, growth(series, native.memory_bandwidth()))
    draw(series["CSR"])
    heading = ["Ranks", "Unknowns each", "Work, µs", "Halo, µs", "Sums, µs", "Efficiency"]
    page.table(PAGE, "model", heading, model(series["CSR"][-1].nanoseconds("never"), sums_per_product(sides[0])))


if __name__ == "__main__":
    main()
