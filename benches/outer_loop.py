"""Trust-region Newton, Algorithm 4.1 of Nocedal and Wright, with GLTR or trs for its subproblems.

Only the solver and its products are timed, and native.c does the timing.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

import numpy as np
from elements import Objective
from native import Inner
from problems import Matrix, Vector
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

# A minimiser has a gradient no longer than the first, and no eigenvalue below minus the second.
SMALL_GRADIENT, SMALL_CURVATURE = 1e-6, 1e-3
# The last check shares that curvature equally between the multiplier and the option curvature_tolerance.
CURVATURE_TOLERANCE = SMALL_CURVATURE / 2
# The cap on the forcing term min(0.5, sqrt(||g||)), which gives superlinear convergence.
LOOSEST_TOLERANCE = 0.5
# The usual choice where nothing is known of a problem's scale.
FIRST_RADIUS = 1.0
# The textbook's thresholds on the ratio of actual to predicted decrease, and its factors for the radius.
ACCEPT_ABOVE, SHRINK_BELOW, GROW_ABOVE = 0.1, 0.25, 0.75
SHRINK, GROW = 0.25, 2.0
# A step within this share of the radius is on the boundary. It is wide, so that no solver's rounding decides.
BOUNDARY_SLACK = 0.01
# The relative error of a computed objective. Added to both decreases, it makes their ratio 1 where both are noise.
ROUNDING = 10 * float(np.finfo(np.float64).eps)
# Several times what any problem needs. They end a run that has stalled.
MAX_ITERATIONS, MAX_PRODUCTS = 20_000, 1_000_000


class End(Enum):
    MINIMISER = "minimiser"
    SADDLE = "saddle"
    UNFINISHED = "unfinished"


@dataclass
class Run:
    end: End = End.UNFINISHED
    iterations: int = 0
    descent_products: int = 0  # those taken where the gradient is not small
    products: int = 0
    factorisations: int = 0
    seconds: float = 0.0
    own_seconds: float = 0.0  # outside the callback


def is_saddle(h: Matrix) -> bool:
    """Whether an eigenvalue is below -SMALL_CURVATURE, by LAPACK's banded Cholesky factorisation."""
    order = reverse_cuthill_mckee(h, symmetric_mode=True)
    lower = sparse.tril(h[order][:, order], format="coo")
    bands = np.zeros((np.max(lower.row - lower.col) + 1, h.shape[0]), order="F")
    bands[lower.row - lower.col, lower.col] = lower.data
    bands[0] += SMALL_CURVATURE
    try:
        linalg.cholesky_banded(bands, overwrite_ab=True, lower=True)
    except linalg.LinAlgError:
        return True
    return False


def forcing_term(gradient_norm: float) -> float:
    """The relative tolerance of a solve. None aims below half of the gradient at which the loop ends."""
    return max(min(LOOSEST_TOLERANCE, gradient_norm**0.5), SMALL_GRADIENT / 2 / gradient_norm)


def minimise(objective: Objective, x: Vector, inner: Inner) -> Run:
    """Closes `inner` at the end, so that its release is timed too."""
    run, radius, f, is_new = Run(), FIRST_RADIUS, objective.value(x), True
    while run.iterations < MAX_ITERATIONS and inner.products < MAX_PRODUCTS and radius > ROUNDING:
        if is_new:
            g, h = objective.derivatives(x)
            gradient_norm = float(np.linalg.norm(g))
            inner.set_objective(h, g)

        if gradient_norm > SMALL_GRADIENT:
            before = inner.products
            step = inner.solve(radius, forcing_term(gradient_norm))
            run.descent_products += inner.products - before
            is_last = False
        elif inner.checks_curvature:
            # A certified multiplier bounds the lowest eigenvalue. If it is large, the step leaves the saddle.
            # The radius may have grown far beyond the distance over which the model holds along that step.
            radius = min(radius, FIRST_RADIUS)
            step = inner.solve(radius, LOOSEST_TOLERANCE)
            is_last = inner.multiplier <= SMALL_CURVATURE - CURVATURE_TOLERANCE
        else:
            is_last = True
        if is_last:
            run.end = End.SADDLE if is_saddle(h) else End.MINIMISER
            break

        run.iterations += 1
        with np.errstate(all="ignore"):  # a trial point may overflow, and is then rejected
            trial = objective.value(x + step)
        predicted, noise = -float(step @ (g + h @ step / 2)), ROUNDING * max(1.0, abs(f))
        ratio = (f - trial + noise) / (predicted + noise) if predicted > 0 and np.isfinite(trial) else -np.inf
        length = float(np.linalg.norm(step))
        if ratio < SHRINK_BELOW:
            # From the step's length, or a rejected interior step would come back unchanged.
            radius = SHRINK * min(radius, length)
        elif ratio > GROW_ABOVE and length >= (1 - BOUNDARY_SLACK) * radius:
            radius *= GROW
        is_new = ratio > ACCEPT_ABOVE
        if is_new:
            x, f = x + step, trial

    inner.close()
    run.products, run.factorisations = inner.products, inner.factorisations
    run.seconds, run.own_seconds = inner.seconds, inner.seconds - inner.product_seconds
    return run
