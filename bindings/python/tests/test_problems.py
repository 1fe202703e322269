"""Every class of problem, and the options that change what a result holds."""

import numpy as np
import pytest
from optimality import assert_optimal, lowest_within
from specimens import definite, random, solver_for, symmetric
from trs_solver import Case, Interruption, Kind, Method, Solver, Status, border_eigenvalues, solve

N = 30
H, G, M, ROWS = symmetric(N), random(N, seed=2), definite(N), random(3, N, seed=3)
EQUALITIES = {"A_eq": ROWS, "b_eq": np.array([0.1, 0.2, -0.1])}
HARD = np.diag([-2.0, 1, 2]), np.array([0, 0.6, 0.8])
WITH_LOCAL = np.diag([-2.0, 1, 2]), np.array([0.5, 0.6, 0.8])

QUADRATIC = {
    "ball": {"radius": 2},
    "sphere": {"radius": 2, "sphere": True},
    "norm": {"radius": 2, "M": M},
    "inverse norm": {"radius": 2, "M_inverse": M},
    "both norms": {"radius": 2, "M": M, "M_inverse": np.linalg.inv(M)},
    "cubic": {"weight": 3},
    "quartic with a norm": {"weight": 3, "power": 4, "M": M},
    "ellipsoid": {"B": M, "b": ROWS[0], "upper": 2},
    "indefinite constraint": {"B": M - H, "b": ROWS[0], "lower": -1, "upper": 2},
    "lower bound": {"B": -M, "lower": -2},
    "half-space": {"radius": 2, "normal": -G, "offset": -1},
    "half-space through 0": {"radius": 2, "normal": -G},
    "equalities": {"radius": 2, **EQUALITIES},
    "homogeneous equalities": {"radius": 2, "A_eq": ROWS},
    "regularised equalities": {"weight": 3, **EQUALITIES},
    "general equalities": {"B": M, "upper": 2, **EQUALITIES},
    "everything": {"radius": 2, "sphere": True, "M": M, "normal": -G, "offset": -1, **EQUALITIES},
}
LEAST_SQUARES = {
    "ball": {"radius": 0.5},
    "interior": {"radius": 100},
    "norm": {"radius": 0.5, "M": M},
    "regularised": {"weight": 3, "power": 2},
    "misfit": {"misfit": 6},
    "misfit with a norm": {"misfit": 6, "M": M},
}


@pytest.mark.parametrize("matrix", [H, H.dot], ids=["stored", "function"])
@pytest.mark.parametrize("name", QUADRATIC)
def test_quadratic(name, matrix):
    assert_optimal(solve(matrix, G, **QUADRATIC[name]), H, G, **QUADRATIC[name])


@pytest.mark.parametrize("is_stored", [True, False])
@pytest.mark.parametrize("name", LEAST_SQUARES)
def test_least_squares(name, is_stored):
    A, b, problem = random(50, N), random(50, seed=4), {"least_squares": True, **LEAST_SQUARES[name]}
    result = solve(A if is_stored else (A.dot, A.T.dot), b, **problem)
    assert_optimal(result, A, b, **problem)
    assert result.misfit == pytest.approx(np.linalg.norm(A @ result.x - b))


@pytest.mark.parametrize("change", [{"radius": 3}, {"radius": 1}, {"g": -G}, {"H": H + 1e-3 * np.eye(N)}])
def test_the_checker_refuses_the_answer_to_another_problem(change):
    with pytest.raises(AssertionError):
        assert_optimal(solve(H, G, 2), **{"H": H, "g": G, "radius": 2, **change})


def test_local_minimizer():
    result = solve(*WITH_LOCAL, 2, local=True)
    assert_optimal(result, *WITH_LOCAL, 2, local=True)
    assert result.kind == Kind.LOCAL and result.objective > solve(*WITH_LOCAL, 2).objective
    result.certified = True
    with pytest.raises(AssertionError):
        assert_optimal(result, *WITH_LOCAL, 2)


@pytest.mark.parametrize(
    ("matrix", "g", "radius", "kind"),
    [(M, G, 100, Kind.INTERIOR), (M, G, np.inf, Kind.INTERIOR), (H, G, 1, Kind.BOUNDARY), (*HARD, 2, Kind.HARD_CASE)],
)
def test_kinds(matrix, g, radius, kind):
    result = solve(matrix, g, radius)
    assert_optimal(result, matrix, g, radius)
    assert result.kind == kind


@pytest.mark.parametrize("method", list(Method)[1:])
def test_methods_by_name_and_by_member(method):
    for choice in method, method.name.lower():
        result = solve(H, G, 2, method=choice)
        assert_optimal(result, H, G, 2)
        assert result.method == method


def test_preconditioner_and_start():
    result = solve(H.dot, G, 2, method="bordered", preconditioner=M, start=G)
    assert_optimal(result, H, G, 2)
    assert result.preconditioner_products > 0
    cold, warm = (solve(H.dot, G, 2, method="bordered", certify="never", start=x) for x in (None, result.x))
    assert warm.products < cold.products


@pytest.mark.parametrize(
    ("problem", "status"),
    [
        ({"radius": np.inf}, Status.UNBOUNDED),
        ({"radius": 1, "A_eq": ROWS, "b_eq": [100, 0, 0]}, Status.INFEASIBLE),
        ({"B": M, "upper": -1}, Status.INFEASIBLE),
        ({"radius": 1e-3, "local": True}, Status.NO_LOCAL_MINIMIZER),
    ],
)
def test_no_point_is_a_status(problem, status):
    result = solve(H, G, **problem)
    assert (result.status, result.x, result.kind, result.success) == (status, None, None, False)
    assert result.message and result.message in repr(result)


@pytest.mark.parametrize(
    ("options", "status", "interruption"),
    [
        ({"max_products": 3}, Status.LIMIT, Interruption.PRODUCTS),
        ({"max_iterations": 2}, Status.LIMIT, Interruption.ITERATIONS),
        ({"steihaug_toint": True}, Status.STOPPED, Interruption.STEIHAUG_TOINT),
        ({"monitor": lambda progress: np.True_}, Status.STOPPED, Interruption.MONITOR),
    ],
)
def test_an_early_end_gives_a_feasible_point(options, status, interruption):
    result = solve(H.dot, G, 2, **options)
    assert (result.status, result.interruption, result.certified) == (status, interruption, False)
    assert np.linalg.norm(result.x) <= 2 + 1e-12 and result.objective < 0


@pytest.mark.parametrize("n", [0, 1])
@pytest.mark.parametrize("is_stored", [True, False])
def test_fewest_unknowns(n, is_stored):
    matrix, g, A = -np.eye(n), np.ones(n), np.ones((2, n))
    for problem in {"radius": 2}, {"weight": 1}:
        assert_optimal(solve(matrix if is_stored else matrix.dot, g, **problem), matrix, g, **problem)
    result = solve(A if is_stored else (A.dot, A.T.dot), [1, 2], 1, least_squares=True)
    assert_optimal(result, A, [1, 2], 1, least_squares=True)


def test_details():
    assert solve(H.dot, G, 2).gradient is None
    result = solve(H.dot, G, 2, details=True, method="lanczos")
    assert result.gradient == pytest.approx(H @ result.x + G, abs=1e-8)
    assert result.basis_size > 0 and result.curvature_lowest >= lowest_within(H, []) - 1e-8


def test_analysis_gives_all_minimizers():
    matrix, g = np.diag([-2.0, -2, 1, 2]), np.array([0, 0, 0.6, 0.8])
    assert solve(matrix, g, 2).least_norm is None
    result = solve(matrix, g, 2, analyze=True)
    assert result.problem_case == Case.HARD_2 and result.has_all_minimizers
    assert (result.definite_lower, result.definite_upper) == pytest.approx((2, np.inf))
    assert result.null_directions.shape == (4, 2)
    direction = result.null_directions @ [1, 2]
    length = np.sqrt(4 - result.least_norm @ result.least_norm)
    result.x = result.least_norm + length * direction / np.linalg.norm(direction)
    assert_optimal(result, matrix, g, 2)


def test_negative_curvature():
    solver = Solver(N)
    solver.set_objective(H.dot, G)
    solver.set_norm(M)
    result = solver.check_curvature(1e-3)
    d = result.x
    assert result.status == Status.NEGATIVE_CURVATURE and G @ d <= 0
    assert d @ M @ d == pytest.approx(1) and d @ H @ d == pytest.approx(result.objective) and result.objective < -1e-3


def test_no_negative_curvature_within_equalities():
    solver = solver_for(*HARD)
    solver.set_equalities([[1, 0, 0]])
    result = solver.check_curvature(1e-3)
    assert result.success and -1.1e-3 <= result.lower_bound <= 1


def test_border_eigenvalues():
    B, u, v = symmetric(5), random(5, seed=1), random(5, seed=2)

    def expected(t):
        return np.sort_complex(np.linalg.eigvals(np.block([[B, u[:, None]], [v, t]])))

    found = border_eigenvalues(B, u, v, 0.5)
    assert np.sort_complex(found.eigenvalues) == pytest.approx(expected(0.5))
    assert not expected(found.thresholds[0] - 1e-3).imag.any() and expected(found.thresholds[0] + 1e-3).imag.any()
    with pytest.raises(ValueError, match="^v has the shape"):
        border_eigenvalues(B, u, v[1:], 0.5)
