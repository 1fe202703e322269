"""Bad input raises an error that names it, and changes nothing."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse
from optimality import assert_optimal
from scipy.sparse.linalg import aslinearoperator
from specimens import definite, random, solver_for, symmetric
from trs_solver import Error, Operator, Solver, Status, solve

N = 4
H, G, M, A = symmetric(N), random(N, seed=2), definite(N), random(2, N, seed=3)
BALL, GENERAL = {"H": H, "g": G, "radius": 1}, {"H": H, "g": G, "B": M, "upper": 1}
FIT = {"H": A, "g": G[:2], "radius": 1, "least_squares": True}

# What an error calls an argument, its keyword, and a valid problem that has it.
MATRICES = [
    ("H", "H", BALL),
    ("B", "B", GENERAL),
    ("A", "H", FIT),
    ("A_eq", "A_eq", {**BALL, "A_eq": A, "b_eq": [0, 0]}),
    *((name, name, {**BALL, name: M, "method": "bordered"}) for name in ("M", "M_inverse", "preconditioner")),
]
VECTORS = [
    ("g", "g", BALL),
    ("b", "g", FIT),
    ("b", "b", {**GENERAL, "b": G}),
    ("b_eq", "b_eq", {**BALL, "A_eq": A, "b_eq": np.zeros(2)}),
    *((name, name, {**BALL, name: G}) for name in ("normal", "start")),
]
SCALARS = [
    ("radius", "radius", BALL),
    ("upper", "upper", GENERAL),
    ("weight", "weight", {"H": H, "g": G, "weight": 1}),
    ("offset", "offset", {**BALL, "normal": G, "offset": 0}),
    ("tolerance", "tolerance", {**BALL, "tolerance": 0.1}),
]


def each_of(arguments):
    return pytest.mark.parametrize(("name", "keyword", "problem"), arguments, ids=[each[0] for each in arguments])


def assert_refused(kind, name, keyword, problem, value, cause=""):
    with pytest.raises(kind, match=rf"\b{name}\b.*{cause}"):
        solve(**{**problem, keyword: value})


@each_of(MATRICES + VECTORS + SCALARS)
def test_what_is_not_real(name, keyword, problem):
    valid = np.asarray(problem[keyword], float)
    assert_refused(TypeError, name, keyword, problem, valid + 0j, "is complex")
    assert_refused(TypeError, name, keyword, problem, valid.astype(str), "real numbers")
    assert_refused(ValueError, name, keyword, problem, np.full(valid.shape, np.nan))
    assert_refused(ValueError, name, keyword, problem, np.ma.array(valid, mask=True), "masked")
    assert_refused(ValueError, name, keyword, problem, np.full(valid.shape, 10**400, object), "too large")


@each_of(MATRICES)
def test_bad_matrices(name, keyword, problem):
    valid = problem[keyword]
    for make in scipy.sparse.csc_matrix, aslinearoperator:
        assert_refused(TypeError, name, keyword, problem, make(valid + 0j), "is complex")
    for function, kind, cause in (lambda v: valid @ v + 0j, TypeError, "is complex"), (forgetful, TypeError, "None"):
        assert_refused(kind, name, keyword, problem, (function, valid.T.dot) if name == "A" else function, cause)
    assert_refused(ValueError, name, keyword, problem, valid[0], "shape")
    if name != "A":  # Any number of columns would do.
        for make in np.asarray, scipy.sparse.csr_matrix, aslinearoperator:
            assert_refused(ValueError, name, keyword, problem, make(valid[:, 1:]), "shape")
        assert_refused(ValueError, name, keyword, problem, lambda v: np.ones(N + 1), "shape")


def forgetful(v):
    """A product that lacks its `return`."""


@each_of(VECTORS + SCALARS)
def test_bad_shapes(name, keyword, problem):
    assert_refused(ValueError, name, keyword, problem, np.zeros(N + 1), "shape")
    assert_refused(ValueError, name, keyword, problem, np.asarray(problem[keyword])[..., None], "shape")


@each_of(MATRICES)
@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
@pytest.mark.parametrize("index", [-(10**9), 10**9, None])
def test_damaged_sparse_matrices(name, keyword, problem, layout, index):
    matrix = scipy.sparse.coo_matrix(problem[keyword]).asformat(layout)
    if index is None:
        matrix.data = matrix.data[1:]
    else:
        (matrix.row if layout == "coo" else matrix.indices)[1] = index
    assert_refused(ValueError, name, keyword, problem, matrix)


@pytest.mark.parametrize(
    ("change", "kind", "cause"),
    [
        ({"radius": None}, TypeError, "no constraint"),
        ({"weight": 1}, ValueError, "radius and weight exclude each other"),
        ({"upper": 1}, ValueError, "upper is given without B"),
        ({"power": 3}, ValueError, "power is given without weight"),
        ({"offset": 1}, ValueError, "offset is given without normal"),
        ({"b_eq": [1]}, ValueError, "b_eq is given without A_eq"),
        ({"radius": None, "misfit": 1}, ValueError, "misfit is given without least_squares"),
        ({"triangle": "left"}, ValueError, "triangle is 'left'"),
        ({"triangle": "lower", "symmetrize": True}, ValueError, "exclude each other"),
        ({"tol": 1}, Error, 'no option "tol".*tolerance'),
        ({"method": "newton"}, Error, "method.*lanczos"),
        ({"method": "auto\0"}, ValueError, "null character"),
        ({"threads": 2**70}, Error, "threads"),
        ({"monitor": 1}, TypeError, "monitor must be a function"),
        ({"log": ""}, TypeError, "log must be a function"),
        ({"H": G}, ValueError, "Operator.diagonal"),
        ({"H": H.dot, "least_squares": True, "M": M}, TypeError, "transpose"),
        ({"H": SimpleNamespace(shape=H.shape, matvec=H.dot), "least_squares": True}, TypeError, "transpose"),
        ({"H": Operator.rectangular(H)}, Error, "H must be square and symmetric"),
    ],
)
def test_bad_arguments(change, kind, cause):
    with pytest.raises(kind, match=cause):
        solve(**{**BALL, **change})


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({"radius": -1}, Status.ERROR_ARGUMENT),
        ({"H": lambda v: v * np.nan}, Status.ERROR_NOT_FINITE),
        ({"H": np.triu(H).dot}, Status.ERROR_NOT_SYMMETRIC),
        ({"M": -M}, Status.ERROR_NORM),
        ({"least_squares": True, "sphere": True}, Status.ERROR_UNSUPPORTED),
    ],
)
def test_an_error_has_its_status_and_no_names_of_c(change, status):
    with pytest.raises(Error) as caught:
        solve(**{**BALL, **change})
    assert caught.value.status == status and "TRS_" not in str(caught.value)


@pytest.mark.parametrize(("n", "kind"), [(-1, ValueError), (2**64, ValueError), (2.0, TypeError), (2**50, MemoryError)])
def test_bad_sizes(n, kind):
    with pytest.raises(kind, match=r"\bn\b"):
        Solver(n)


@pytest.mark.parametrize(
    "call",
    [
        lambda solver: solver.set_objective(M.dot, G * np.nan),
        lambda solver: solver.set_objective(np.triu(M), -G),
        lambda solver: solver.set_gradient(G[1:]),
        lambda solver: solver.set_least_squares((A.dot, A.T.dot), [np.nan, 0]),
        lambda solver: solver.set_norm(M, M[1:]),
        lambda solver: solver.set_sphere(-1),
        lambda solver: solver.set_regularization(1, 1),
        lambda solver: solver.set_general(M.dot, lower=1, upper=0),
        lambda solver: solver.set_halfspace(G, np.nan),
        lambda solver: solver.set_equalities(A, [np.inf, 0]),
        lambda solver: solver.set_options(max_products=1, tolerance=2),
        lambda solver: solver.check_curvature(-1),
    ],
)
def test_a_refused_call_changes_nothing(call):
    solver = solver_for(H.dot, G)
    with pytest.raises(ValueError):
        call(solver)
    assert_optimal(solver.solve(), H, G, 1)


@pytest.mark.parametrize(
    "out", [[0.0] * N, np.zeros(N, np.float32), np.zeros(2 * N)[::2], np.frombuffer(bytes(8 * N)), np.zeros(N + 1)]
)
def test_bad_out(out):
    with pytest.raises((TypeError, ValueError), match="^out "):
        solver_for(H, G).solve(out=out)
    assert not np.any(out)


def test_out_is_untouched_without_a_point():
    out = np.full(N, 7.0)
    assert solver_for(H, G, np.inf).solve(out=out).x is None
    with pytest.raises(Error):
        solver_for(lambda v: v * np.nan, G).solve(out=out)
    assert (out == 7).all()
