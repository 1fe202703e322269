"""trs beside GALAHAD's GLRT or LSTR, with the same compiled products and at equal accuracy.

Solvers that are given the same tolerance need not reach the same accuracy. So each is run down one ladder of
tolerances, and is charged for the first run whose objective, recomputed from its point, is within ACCURACY of the
optimum. A certified solve proves its own accuracy, and is charged at its default options.
"""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import native
import numpy as np
from native import Product, Run, Timing
from problems import Vector
from scipy.stats import gmean
from trs_solver import Solver, Status

ACCURACY = 1e-6
LADDER = 10.0 ** -np.arange(1, 15.5, 0.5)
SPARE_VECTORS = 10  # beyond its iterations, so that GALAHAD keeps its whole basis and makes no second pass
Row = Sequence[object]


class Contest(ABC):
    """One problem for both solvers. Its parameter is a weight or a radius."""

    def __init__(self, name: str, n: int, parameter: float, products: list[Product]) -> None:
        self.name, self.n, self.parameter, self.products = name, n, parameter, products
        self.x = np.ones(n)
        self.optimum, self.rounding = np.nan, 0.0

    @abstractmethod
    def objective(self, x: Vector, parameter: float) -> float: ...

    @abstractmethod
    def set_objective(self, solver: Solver) -> None: ...

    @abstractmethod
    def set_parameter(self, solver: Solver, parameter: float) -> None: ...

    @abstractmethod
    def call_galahad(self, parameters: Sequence[float], tolerance: float, extra_vectors: int) -> Any: ...

    def is_accurate(self, timing: Timing, accuracy: float = ACCURACY) -> bool:
        return timing.objective <= self.optimum + accuracy * abs(self.optimum) + self.rounding

    def _measure(self, solve: Callable[[], Any], parameter: float) -> Timing:
        for product in self.products:
            product.calls, product.seconds = 0, 0.0
        report = solve()
        calls, seconds = sum(each.calls for each in self.products), sum(each.seconds for each in self.products)
        objective = self.objective(self.x, parameter)
        return Timing(report.seconds, calls, seconds, report.iterations, objective, report.status)

    def theirs(self, tolerance: float, extra_vectors: int = 0, later: Sequence[float] = ()) -> Timing:
        """With a re-entry for each later parameter. A tolerance of 0 leaves GALAHAD's stopping rule at its defaults."""
        parameters = [self.parameter, *later]
        return self._measure(partial(self.call_galahad, parameters, tolerance, extra_vectors), parameters[-1])

    def ours(self, tolerance: float = native.TOLERANCE, certify: str = "auto", later: Sequence[float] = ()) -> Timing:
        """Timed from the creation of the solver and the operator to their release."""
        parameters = [self.parameter, *later]

        def solve() -> native.Report:
            start = time.perf_counter()
            with Solver(self.n, tolerance=tolerance, certify=certify) as solver:
                self.set_objective(solver)
                results = []
                for parameter in parameters:
                    self.set_parameter(solver, parameter)
                    results.append(solver.solve(out=self.x))
            return native.Report(time.perf_counter() - start, max(r.status for r in results), results[0].iterations)

        return self._measure(solve, parameters[-1])

    def _loosest(self, run: Callable[[float], Timing], accuracy: float) -> Callable[..., Timing] | None:
        for tolerance in LADDER:
            if self.is_accurate(timing := run(tolerance), accuracy):
                return partial(run, tolerance)
            if timing.iterations >= native.ITERATION_LIMIT:
                break
        return None

    def runs(self, accuracy: float = ACCURACY) -> dict[str, Run]:
        """Those that reach the accuracy: GALAHAD's "default" and "extra", and our "never" and "auto"."""
        runs = {
            "default": self._loosest(self.theirs, accuracy),
            "never": self._loosest(partial(self.ours, certify="never"), accuracy),
        }
        if default := runs["default"]:
            runs["extra"] = partial(default, extra_vectors=default().iterations + SPARE_VECTORS)
        if (certified := self.ours()).status == Status.OK:
            if not self.is_accurate(certified):
                raise AssertionError(f"{self.name} is certified at {certified.objective}, not {self.optimum}")
            runs["auto"] = self.ours
        return {key: run for key, run in runs.items() if run}

    def counts(self) -> dict[str, int]:
        """The products of each run that reaches ACCURACY."""
        return {key: run().products for key, run in self.runs().items()}


def mean_ratio(counts: Iterable[dict[str, int]], key: str, rival: str = "default") -> str:
    """Geometric, over the problems that both solve."""
    return f"{gmean([each[key] / each[rival] for each in counts if each.get(key) and each.get(rival)]):.2f}"


# The heading, our run, and which of GALAHAD's it is measured against.
SPEED_COLUMNS = [("Uncertified", "never", "default"), ("Tuned", "never", "better"), ("Certified", "auto", "default")]
# Timings are compared at the accuracy that a certified solve reaches by default.
SPEED_ACCURACY = native.TOLERANCE


def speedups(rival: str, contests: Iterable[Contest], rounds: int) -> tuple[list[str], Iterator[Row]]:
    """A table of GALAHAD's time over ours. "Tuned" gives it extra_vectors where that makes it faster."""

    def rows() -> Iterator[Row]:
        ratios = []
        for contest in contests:
            timings = native.fastest(contest.runs(SPEED_ACCURACY), rounds)
            seconds = {key: timing.seconds for key, timing in timings.items()}
            seconds["better"] = min(seconds["default"], seconds["extra"])
            ratios.append([seconds[theirs] / seconds[ours] for _, ours, theirs in SPEED_COLUMNS])
            products = ", ".join(str(timings[key].products) for key in ("default", "never", "auto"))
            yield contest.name, products, f"{1e3 * seconds['default']:.1f}", *(f"{ratio:.2f}" for ratio in ratios[-1])
        yield "**Geometric mean**", "", "", *(f"**{mean:.2f}**" for mean in gmean(ratios))

    heading = ["Problem", f"Products: {rival}, trs, certified", f"{rival}, ms"]
    return heading + [title for title, _, _ in SPEED_COLUMNS], rows()
