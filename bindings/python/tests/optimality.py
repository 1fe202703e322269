"""The checker that every test shares. It recomputes the conditions of optimality from the returned point."""

import numpy as np
from scipy.linalg import null_space
from trs_solver import Status


def lowest_within(matrix, rows):
    """The lowest eigenvalue of the matrix on the null space of the rows."""
    basis = null_space(np.array(rows)) if len(rows) else np.eye(len(matrix))
    return np.linalg.eigvalsh(basis.T @ matrix @ basis).min(initial=np.inf)


def assert_optimal(result, H, g, radius=None, **problem):
    """The arguments after the result are those of `solve`, with arrays for the matrices."""
    assert result.status == Status.OK and result.success, result.message
    assert result.certified or problem.get("local")
    duals = {"mu": result.halfspace_multiplier, "y": result.equality_multipliers}
    assert_minimizer(result.x, result.objective, result.multiplier, H, g, radius, **duals, **problem)


def assert_stack_optimal(result, H, g, radius=None, *, skip=(), **problem):
    for k in set(np.ndindex(result.status.shape)) - set(skip):
        assert result.status[k] == Status.OK and result.certified[k], result.message
        own_radius = None if radius is None else np.broadcast_to(radius, result.status.shape)[k]
        assert_minimizer(result.x[k], result.objective[k], result.multiplier[k], H[k], g[k], own_radius, **problem)


def assert_minimizer(
    x,
    objective,
    multiplier,
    H,
    g,
    radius=None,
    *,
    M=None,
    M_inverse=None,
    sphere=False,
    B=None,
    b=None,
    lower=-np.inf,
    upper=np.inf,
    weight=None,
    power=3,
    least_squares=False,
    misfit=None,
    normal=None,
    offset=0,
    mu=0,
    A_eq=None,
    b_eq=0,
    y=None,
    local=False,
    tolerance=1e-6,
):
    def close(a, b, scale=1):
        return np.linalg.norm(a - b) <= tolerance * max(scale, np.linalg.norm(b))

    H, g = np.asarray(H, float), np.asarray(g, float)
    assert x.dtype == np.float64 and x.shape == (H.shape[1],)
    if least_squares:
        distance = np.linalg.norm(H @ x - g)
        value, H, g = distance**2 / 2, H.T @ H, -H.T @ g
    else:
        value = g @ x + x @ H @ x / 2

    # The quadratic constraint, as lower <= level <= upper, with its Hessian B and its gradient.
    if B is not None:
        b = np.zeros(x.size) if b is None else b
        level, slope = x @ B @ x / 2 + b @ x, B @ x + b
    else:
        B = M if M is not None else np.eye(x.size) if M_inverse is None else np.linalg.inv(M_inverse)
        level, slope = np.sqrt(x @ B @ x), B @ x
    if weight is not None:
        value += weight / power * level**power
        assert close(multiplier, weight * level ** (power - 2))
    elif misfit is not None:
        value = level
        assert multiplier > 0 and close(distance, misfit)
    else:
        if radius is not None:
            lower, upper = radius if sphere else -np.inf, radius
        assert close(np.clip(level, lower, upper), level)
        bound = upper if multiplier > 0 else lower
        assert multiplier == 0 or (np.isfinite(bound) and close(level, bound))
    assert close(objective, value)

    residual, active = H @ x + g + multiplier * slope, []
    if A_eq is not None:
        assert close(A_eq @ x, b_eq)
        residual, active = residual + A_eq.T @ y, list(A_eq)
    if normal is not None:
        assert mu >= 0 and normal @ x <= offset + tolerance and (mu == 0 or close(normal @ x, offset))
        residual = residual + mu * normal
    assert close(residual, 0, max(1, np.linalg.norm(g)))

    hessian = H + multiplier * B
    least = -tolerance * max(1, np.linalg.norm(hessian))
    if local:
        assert lowest_within(hessian, active) < 0
    if mu > 0:
        active.append(normal)
    elif local or normal is not None:  # A half-space may cut the global minimiser off, and leave the local one.
        active.append(slope)
    assert lowest_within(hessian, active) >= least
