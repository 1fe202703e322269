"""A solver that is reused."""

import numpy as np
import pytest
import scipy.sparse
from optimality import assert_optimal
from specimens import definite, random, solver_for, symmetric, tridiagonal
from trs_solver import Error, Operator, Solver

N = 40
H, G, M, A = symmetric(N), random(N, seed=2), definite(N), random(3, N, seed=3)


def test_a_new_radius_takes_fewer_products():
    solver = solver_for(H.dot, G, 2)
    first = solver.solve()
    solver.set_ball(1)
    second = solver.solve()
    assert_optimal(first, H, G, 2)
    assert_optimal(second, H, G, 1)
    assert second.products < first.products / 2


@pytest.mark.parametrize("make", [np.asarray, lambda array: array.dot], ids=["stored", "function"])
def test_one_solver_through_every_class(make):
    solver = solver_for(make(H), G)
    solver.set_norm(make(M))
    solver.set_halfspace(-G, -1)
    solver.set_equalities(make(A))
    assert_optimal(solver.solve(), H, G, 1, M=M, normal=-G, offset=-1, A_eq=A)
    solver.set_halfspace(None)
    solver.set_regularization(2)
    assert_optimal(solver.solve(), H, G, weight=2, M=M, A_eq=A)
    solver.set_norm()
    solver.set_equalities(None)
    for matrix in M, 2 * M:
        solver.set_general(make(matrix), upper=1)
        assert_optimal(solver.solve(), H, G, B=matrix, upper=1)
    solver.set_least_squares((A.dot, A.T.dot), G[:3])
    solver.set_misfit(0.1)
    assert_optimal(solver.solve(), A, G[:3], least_squares=True, misfit=0.1)
    solver.set_objective(make(M), G)
    solver.set_gradient(-G)
    solver.set_sphere(50)
    result = solver.solve()
    assert_optimal(result, M, -G, 50, sphere=True)
    assert result.equality_multipliers is None


@pytest.fixture
def analysed(monkeypatch):
    """The names of the matrices that have been stored afresh."""
    names, store = [], Operator._store
    monkeypatch.setattr(Operator, "_store", lambda self, name, *rest: (names.append(name), store(self, name, *rest)))
    return names


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "dia"])
def test_a_sparse_pattern_is_analysed_once(layout, analysed):
    solver = solver_for(tridiagonal(N).asformat(layout), G)
    for diagonal in -1.0, 0.5:
        matrix = tridiagonal(N, diagonal)
        solver.set_objective(matrix.asformat(layout), G)
        assert_optimal(solver.solve(), matrix.toarray(), G, 1)
    assert analysed == ["H"]


def test_a_pattern_that_changes_in_place():
    matrix = scipy.sparse.csr_matrix(np.diag([1.0, 1, -3]))
    solver = solver_for(matrix, G[:3])
    matrix.indices[:2] = 1, 0
    solver.set_objective(matrix, G[:3])
    assert_optimal(solver.solve(), matrix.toarray(), G[:3], 1)


def test_bad_values_on_a_known_pattern():
    matrix = tridiagonal(N)
    solver = solver_for(matrix, G)
    matrix.data[1] = 5
    with pytest.raises(Error, match="^H: .*not symmetric"):
        solver.set_objective(matrix, G)
    assert_optimal(solver.solve(), tridiagonal(N).toarray(), G, 1)


def test_arrays_are_copied_and_functions_are_not():
    matrix, g = H.copy(), G.copy()
    stored, function = solver_for(matrix, g), solver_for(matrix.dot, g)
    function.solve()
    matrix *= -1
    g *= 2
    assert_optimal(stored.solve(), H, G, 1)
    function.set_objective(matrix.dot, g)
    assert_optimal(function.solve(), -H, 2 * G, 1)


@pytest.mark.parametrize("monitor", [None, lambda progress: False])
def test_out(monitor):
    solver, out = solver_for(H.dot, G), np.zeros(N)
    solver.set_monitor(monitor)
    result = solver.solve(out=out)
    assert result.x is out
    assert_optimal(result, H, G, 1)


def test_a_closed_solver_refuses_calls():
    with solver_for(H, G) as solver:
        result = solver.solve()
    solver.close()
    assert_optimal(result, H, G, 1)
    with pytest.raises(ValueError, match="closed"):
        solver.solve()


def test_an_incomplete_problem():
    solver = Solver(N)
    with pytest.raises(Error, match="no objective"):
        solver.solve()
    solver.set_objective(H, G)
    with pytest.raises(Error, match="no constraint"):
        solver.solve()
