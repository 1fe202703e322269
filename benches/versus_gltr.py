"""Time beside GALAHAD's GLTR, at a relative residual of 1e-8: a table of speed-ups, and a performance profile."""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence

import native
import numpy as np
import page
from native import Product, Run
from problems import Problem, Random, hard_case, laplacian, on_laplacian, random_sparse, random_stencil
from scipy import sparse
from scipy.stats import gmean
from trs_solver import Operator

# The heading, and which of GLTR's runs it is measured against.
COLUMNS = {"Same": "default", "Tuned": "better", "Cold": "cold", "Certified": "default"}
COLUMNS |= {"Stored": "default", "New values": "default", "From arrays": "cold", "2 threads": "default"}


def both_gltrs(problem: Problem, h: Product) -> dict[str, Run]:
    default = native.gltr(problem, h)
    return {"default": default, "extra": native.gltr(problem, h, default().iterations + 10)}


def speed_problems(rng: Random) -> Iterator[tuple[str, Problem]]:
    for side, radius in (32, 100.0), (300, 90.0), (300, 900.0), (1000, 300.0):
        yield "Laplacian", on_laplacian(side, 2, rng.random(side * side), radius)
    yield "Random stencil", Problem(random_stencil(rng, 300), rng.random(90_000), 60.0)
    yield "Random sparse", Problem(random_sparse(rng, 100_000, 10), rng.random(100_000), 100.0)


def speed_runs(problem: Problem) -> dict[str, Run]:
    h, stored = Product.csr(problem.h), Operator(problem.h)
    return both_gltrs(problem, h) | {
        "cold": native.gltr(problem, h, cold=True),
        "Same": native.trs(problem, h, certify="never"),
        "Cold": native.cold_trs(problem, h, certify="never"),
        "Certified": native.trs(problem, h),
        "Stored": native.trs(problem, h, lambda: stored),
        "New values": native.trs(problem, h, lambda: stored.with_values(problem.h.data)),
        "From arrays": native.cold_trs(problem, h, lambda: Operator(problem.h)),
        "2 threads": native.trs(problem, h, lambda: stored, threads=2),
    }


def speedups(rng: Random, rounds: int) -> Iterator[Sequence[object]]:
    ratios = []
    for name, problem in speed_problems(rng):
        timings = native.fastest(speed_runs(problem), rounds * (1 + 20_000 // problem.n))
        if not np.allclose([timing.objective for timing in timings.values()], timings["Certified"].objective, 1e-7):
            raise AssertionError(f"the solvers disagree on {name}: {timings}")
        seconds = {key: timing.seconds for key, timing in timings.items()}
        seconds |= {"Tuned": seconds["Same"], "better": min(seconds["default"], seconds["extra"])}
        ratios.append([seconds[rival] / seconds[column] for column, rival in COLUMNS.items()])
        title = f"{name}, n = {problem.n:,}, radius {problem.radius:g}"
        yield title, f"{1e3 * seconds['default']:.1f}", *(f"{ratio:.2f}" for ratio in ratios[-1])
    yield "**Geometric mean**", "", *(f"**{mean:.2f}**" for mean in gmean(ratios))


def profile_problems(rng: Random) -> Iterator[Problem]:
    for side in 40, 100, 200:
        n = side * side
        random = [random_stencil(rng, side), random_sparse(rng, n, 10), random_sparse(rng, n, 40)]
        grids = [laplacian(side, 2, -5.0), laplacian(round(n ** (1 / 3)), 3, -1.0), laplacian(side, 2, 0.05)]
        graded = sparse.csr_array(sparse.diags_array(np.logspace(0, 2.5, n)) + random_sparse(rng, n, 6))
        for h in [*random, *grids, graded]:
            for length in 0.1, 1.0, 3.0:
                yield Problem(h, rng.standard_normal(h.shape[0]), length * side)
        yield hard_case(rng, random[0])
        yield hard_case(rng, random[1], multiplicity=3)
        yield hard_case(rng, random[1], component=1e-6)


def profile(rng: Random, rounds: int) -> Iterator[Sequence[object]]:
    """After Dolan and Moré (2002). A run counts only if its objective is within 1e-6 of the certified one."""
    curves = {
        "never": ("trs, uncertified", page.SKY),
        "auto": ("trs, certified", page.BLUE),
        "extra": ("GLTR, extra_vectors", page.ORANGE),
        "default": ("GLTR", page.VERMILION),
    }
    rows = []
    for problem in profile_problems(rng):
        h = Product.csr(problem.h)
        runs = both_gltrs(problem, h) | {key: native.trs(problem, h, certify=key) for key in ("never", "auto")}
        timings = native.fastest(runs, rounds)
        good_enough = timings["auto"].objective * (1 - 1e-6)
        rows.append([timings[key].seconds if timings[key].objective <= good_enough else np.inf for key in curves])
    ratios = np.array(rows) / np.min(rows, axis=1, keepdims=True)
    by_all = np.isfinite(ratios).all(axis=1)
    widest = 1.2 * ratios[np.isfinite(ratios)].max()
    with page.plot("performance-profile") as axes:
        for column, (label, colour) in zip(ratios.T, curves.values(), strict=True):
            solved = np.sort(column[np.isfinite(column)])
            shares = np.append(np.arange(solved.size + 1), solved.size) / len(rows)
            axes.step([1, *solved, widest], shares, where="post", label=label, color=colour)
            yield label, f"{solved.size} of {len(rows)}", np.sum(column == 1), f"{gmean(column[by_all]):.2f}"
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set(xlabel="time, as a multiple of the fastest solver's", ylabel="share of problems solved")
        axes.set(xlim=(1, widest), ylim=(0, 1.02))
        axes.legend(loc="lower right")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["speedups", "profile"])
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for rows, heading in (
        (speedups, ["Problem", "GLTR, ms", *COLUMNS]),
        (profile, ["Solver", "Solved", "Fastest on", "Mean multiple where all succeed"]),
    ):
        if arguments.only in (None, rows.__name__):
            rng = np.random.default_rng(arguments.seed)
            page.table("performance.md", rows.__name__, heading, rows(rng, arguments.rounds))


if __name__ == "__main__":
    main()
