"""Whole minimisations by trust-region Newton, with GALAHAD's GLTR and with trs: products, iterations and time."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import page
from scipy.optimize import brentq
from scipy.stats import gmean

if __name__ == "__main__":
    # trs_solver loads the library as it is imported, so this option is read ahead of the others.
    _early = argparse.ArgumentParser(add_help=False)
    _early.add_argument("--library", type=os.path.abspath)
    if _path := _early.parse_known_args()[0].library:
        os.environ["TRS_LIBRARY"] = _path

from native import Inner, InnerGltr, InnerTrs
from outer_loop import CURVATURE_TOLERANCE, SMALL_GRADIENT, End, Run, minimise
from outer_problems import PROBLEMS

PAGE, SUMMARY_PAGE = "minimisations.md", "outer-loop.md"
# The relative distance between starts: too small to change the problem, and enough to change a chaotic path.
SPREAD = 1e-6
# The costs of a product among which to look for a break-even point, in either unit. The ends stand for 0 and infinity.
COSTS = np.logspace(-3, 6, 91)

LATE: dict[str, Any] = {"certify_below": SMALL_GRADIENT, "curvature_tolerance": CURVATURE_TOLERANCE}
# For each name that --columns takes, a heading, and a solver for n unknowns.
COLUMNS: dict[str, tuple[str, Callable[[int], Inner]]] = {
    "gltr": ("GLTR", InnerGltr),
    "defaults": ("Defaults", InnerTrs),
    "late": ("Late check", partial(InnerTrs, **LATE)),
    "remember": ("Remember", partial(InnerTrs, **LATE, remember=1)),
    "stored": ("Stored", partial(InnerTrs, stored=True, **LATE)),
    "stored-remember": ("Stored, remember", partial(InnerTrs, stored=True, **LATE, remember=1)),
}

Rows = Iterator[Sequence[object]]


class Comparison:
    """The runs of every column on one problem."""

    def __init__(self, name: str, columns: Sequence[str], starts: int, seed: int) -> None:
        # The problem is the same for every seed; only the starts differ.
        objective, rng = PROBLEMS[name](np.random.default_rng(0)), np.random.default_rng(seed)
        self.n, self.title = objective.n, f"{name}, n = {objective.n:,}"
        print(self.title, file=sys.stderr)
        self.runs: dict[str, list[Run]] = {column: [] for column in columns}
        for _ in range(starts):
            # By a factor, so that zeros stay zero and a start keeps its symmetry.
            x = objective.start * (1 + SPREAD * rng.standard_normal(self.n))
            # The solvers take turns, so that a busy spell of the machine falls on all alike.
            for column, runs in self.runs.items():
                runs.append(minimise(objective, x, COLUMNS[column][1](self.n)))

    def mean(self, column: str, figure: str) -> float:
        """The geometric mean over the starts. A count of zero, which a factorisation allows, is taken as one."""
        return float(gmean([getattr(run, figure) or 1 for run in self.runs[column]]))

    def faults(self, column: str) -> list[str]:
        return sorted({run.end.value for run in self.runs[column] if run.end != End.MINIMISER})

    def is_solved_by(self, columns: Sequence[str]) -> bool:
        return not any(map(self.faults, columns))


def figure_rows(comparisons: Sequence[Comparison], columns: Sequence[str], figure: str) -> Rows:
    """Each problem's figures, and then their means over those of the first column.

    A run that stops at a saddle has done less work, so the means leave out every problem that has such a run.
    """
    for each in comparisons:
        means = [each.mean(column, figure) for column in columns]
        cells = [f"{1e3 * mean:,.1f}" if figure == "seconds" else f"{mean:,.0f}" for mean in means]
        notes = ["".join(f" ({fault})" for fault in each.faults(column)) for column in columns]
        yield each.title, *(cell + note for cell, note in zip(cells, notes, strict=True))
    if solved := [each for each in comparisons if each.is_solved_by(columns)]:
        title = f"**Over {COLUMNS[columns[0]][0]}, geometric mean of {len(solved)}**"
        yield title, *(f"**{ratio:.2f}**" for ratio in mean_ratios(solved, columns, figure))


def mean_ratios(comparisons: Sequence[Comparison], columns: Sequence[str], figure: str) -> Any:
    means = gmean([[each.mean(column, figure) for column in columns] for each in comparisons])
    return means / means[0]


# The name of each figure's table, its title in the summary, and its field of Run.
FIGURES = [
    ("descent", "Products to a small gradient", "descent_products"),
    ("products", "Products with the last check", "products"),
    ("iterations", "Outer iterations", "iterations"),
    ("time", "Time", "seconds"),
]


def summary_rows(comparisons: Sequence[Comparison], columns: Sequence[str]) -> Rows:
    if solved := [each for each in comparisons if each.is_solved_by(columns)]:
        for _, title, figure in FIGURES:
            yield title, *(f"{ratio:.2f}" for ratio in mean_ratios(solved, columns, figure))
    runs = [[run for each in comparisons for run in each.runs[column]] for column in columns]
    for title, end in ("Runs that end at a saddle", End.SADDLE), ("Runs that do not finish", End.UNFINISHED):
        yield title, *(f"{sum(run.end == end for run in own)} of {len(own)}" for own in runs)
    yield "Runs that factorise", *(f"{sum(run.factorisations > 0 for run in own)} of {len(own)}" for own in runs)


def break_even(own: Any, products: Any) -> str:
    """The cost c above which the second column of own + c * products has the smaller geometric mean."""

    def excess(cost: float) -> float:
        without, with_memory = gmean(own + cost * products)
        return float(with_memory - without)

    losing = [i for i, cost in enumerate(COSTS) if excess(cost) >= 0]
    if not losing:
        return "0"
    if losing[-1] == COSTS.size - 1:
        return "none"
    return f"{brentq(excess, COSTS[losing[-1]], COSTS[losing[-1] + 1]):,.1f}"


def break_even_rows(comparisons: Sequence[Comparison]) -> Rows:
    """The cost of a product above which remember=1 saves time: "0" if it always does, "none" if there is none."""
    pair = "late", "remember"

    def both(figure: str) -> Any:
        return np.array([[each.mean(column, figure) for column in pair] for each in comparisons])

    # Times are in nanoseconds for each unknown.
    unit = 1e-9 * np.array([[each.n] for each in comparisons])
    own, products = both("own_seconds") / unit, both("products")
    one_product = gmean((both("seconds") / unit - own) / products, axis=1, keepdims=True)

    def cells(rows: Sequence[int]) -> list[str]:
        times = *gmean(one_product[rows]), *gmean(own[rows] / products[rows])
        without, with_memory = gmean(products[rows])
        costs = break_even(own[rows], products[rows]), break_even(own[rows], products[rows] * one_product[rows])
        return [*(f"{time:.1f}" for time in times), f"{with_memory / without:.2f}", *costs]

    for i, each in enumerate(comparisons):
        yield each.title, *cells([i])
    if solved := [i for i, each in enumerate(comparisons) if each.is_solved_by(pair)]:
        yield f"**Geometric mean of {len(solved)}**", *(f"**{cell}**" for cell in cells(solved))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--library", metavar="PATH", help="in place of $TRS_LIBRARY or the package's own")
    parser.add_argument("--only", nargs="+", choices=PROBLEMS, default=list(PROBLEMS), help="the problems to run")
    parser.add_argument("--columns", nargs="+", choices=COLUMNS, default=list(COLUMNS), help="ratios are to the first")
    parser.add_argument("--starts", type=int, default=9)
    parser.add_argument("--seed", type=int, default=0, help="of the starts")
    arguments = parser.parse_args()
    if arguments.starts < 1:
        parser.error("--starts must be at least 1")
    columns = arguments.columns
    comparisons = [Comparison(name, columns, arguments.starts, arguments.seed) for name in arguments.only]

    headings = [COLUMNS[column][0] for column in columns]
    for name, _, figure in FIGURES:
        corner = "Problem; times in ms" if figure == "seconds" else "Problem"
        page.table(PAGE, name, [corner, *headings], figure_rows(comparisons, columns, figure))
    if {"late", "remember"} <= set(columns):
        heading = ["Problem", "Product, ns", "Solver, ns", "Solver with remember, ns", "Ratio of products"]
        page.table(PAGE, "break-even", [*heading, "Break-even, ns", "As a multiple"], break_even_rows(comparisons))
    page.table(SUMMARY_PAGE, "summary", ["Figure", *headings], summary_rows(comparisons, columns))


if __name__ == "__main__":
    main()
