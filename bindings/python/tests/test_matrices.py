"""The forms, layouts and dtypes of matrices and vectors."""

import ctypes as c
import gc
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse
from optimality import assert_optimal
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from specimens import FORMS, LAYOUTS, STORED_FORMS, definite, random, solver_for, symmetric
from trs_solver import Error, Operator, Status, solve

N = 8
H, G, M, A = symmetric(N), random(N, seed=2), definite(N), random(3, N, seed=3)
DTYPES = [bool, np.int8, np.uint16, np.int64, np.float16, np.float32, np.longdouble, object]


@pytest.mark.parametrize("form", FORMS)
def test_every_role_takes_every_form(form):
    make = FORMS[form]
    assert_optimal(solve(make(H), G, 1), H, G, 1)
    assert_optimal(solver_for(make(H), G).solve(), H, G, 1)
    assert_optimal(solve(H.dot, G, 1, method="bordered", preconditioner=make(M)), H, G, 1)
    for name, matrix, rest in [
        ("M", M, {"radius": 1}),
        ("M_inverse", M, {"radius": 1}),
        ("B", M, {"upper": 1}),
        ("A_eq", A, {"radius": 1}),
        ("A_eq", A, {"radius": 1, "b_eq": np.full(3, 0.1)}),
    ]:
        assert_optimal(solve(H, G, **{name: make(matrix)}, **rest), H, G, **{name: matrix}, **rest)
    for matrix in A, A.T:
        given, b = (matrix.dot, matrix.T.dot) if form == "function" else make(matrix), random(len(matrix))
        assert_optimal(solve(given, b, 0.1, least_squares=True), matrix, b, 0.1, least_squares=True)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_vectors_in_every_layout(layout):
    make, vectors = LAYOUTS[layout], {"normal": -G, "b_eq": np.array([0.1, 0, 0.2])}
    given = {name: make(values) for name, values in vectors.items()}
    result = solve(lambda v: make(H @ v), make(G), 1, A_eq=A, start=make(G), **given)
    assert_optimal(result, H, G, 1, A_eq=A, **vectors)


@pytest.mark.parametrize("dtype", DTYPES)
def test_every_real_dtype(dtype):
    matrix, g = (H > 0).astype(float), (G > 0).astype(float)
    makers = [np.asarray] if dtype in (np.float16, object) else [np.asarray, scipy.sparse.csr_matrix, aslinearoperator]
    for make in makers:
        problem = make(matrix.astype(dtype)), g.astype(dtype), np.array(1, dtype)
        assert_optimal(solve(*problem), matrix, g, 1)
        assert_optimal(solve(*problem, least_squares=True), matrix, g, 1, least_squares=True)


def test_fractions():
    assert solve([[Fraction(1, 2)]], [Fraction(1, 4)], Fraction(1, 3)).x == pytest.approx([-1 / 3])


@pytest.mark.parametrize("make", [np.asarray, list, LAYOUTS["byte-swapped"], scipy.sparse.csc_matrix])
def test_single_precision_need_be_symmetric_only_to_that(make):
    matrix = H.astype(np.float32)
    matrix[0, 1] = np.nextafter(matrix[0, 1], np.float32(9))
    assert_optimal(solve(make(matrix), G, 1), H, G, 1, tolerance=1e-5)
    matrix[0, 1] += 0.01
    with pytest.raises(Error, match="not symmetric"):
        solve(make(matrix), G, 1)


def test_a_sparse_argument_is_not_sorted_in_place():
    values = np.array([1, 2, 3, 1 + 1e-7], np.float32)
    matrix = scipy.sparse.csr_matrix((values, [1, 0, 1, 0], [0, 2, 4]))
    assert solve(matrix, [1, 1], 1).success and matrix.indices.tolist() == [1, 0, 1, 0]


@pytest.mark.parametrize("form", STORED_FORMS)
def test_triangles_and_symmetrize(form):
    make, junk = STORED_FORMS[form], random(N, N, seed=5)
    assert_optimal(solve(make(np.tril(H) + np.triu(junk, 1)), G, 1, triangle="lower"), H, G, 1)
    assert_optimal(solve(make(np.triu(H) + np.tril(junk, -1)), G, 1, triangle="upper"), H, G, 1)
    assert_optimal(solve(make(H + junk - junk.T), G, 1, symmetrize=True), H, G, 1)
    with pytest.raises(Error, match="^H: .*lower triangle is empty, so set triangle='upper'"):
        solve(make(np.triu(H)), G, 1)


@pytest.mark.parametrize("shape", [(N, 1), (1, N)])
def test_a_product_may_be_a_row_or_a_column(shape):
    assert_optimal(solve(lambda v: (H @ v).reshape(shape), G, 1), H, G, 1)


def test_a_function_may_keep_and_overwrite_its_argument():
    kept = []

    def product(v):
        kept.append(v)
        y, v[:] = H @ v, 7
        return y

    assert_optimal(solve(product, G, 1), H, G, 1)
    assert kept and (np.array(kept) == 7).all()


def test_equalities_with_no_transpose():
    for matrix in LinearOperator(A.shape, A.dot), SimpleNamespace(shape=A.shape, matvec=A.dot):
        assert_optimal(solve(H, G, 1, A_eq=matrix), H, G, 1, A_eq=A)


def test_new_values():
    assert_optimal(solve(Operator.diagonal(G).with_values(-G), G, 1), np.diag(-G), G, 1)
    for make in scipy.sparse.csr_matrix, scipy.sparse.csc_matrix, scipy.sparse.coo_matrix:
        lower = make(np.tril(H))
        assert_optimal(solve(Operator(lower, triangle="lower").with_values(-lower.data), G, 1), -H, G, 1)
    columns = scipy.sparse.csc_matrix(A)
    doubled = Operator.rectangular(columns).with_values(2 * columns.data)
    assert_optimal(solve(doubled, G[:3], 0.1, least_squares=True), 2 * A, G[:3], 0.1, least_squares=True)
    with pytest.raises(ValueError, match="takes new values"):
        Operator(H).with_values(H.ravel())
    with pytest.raises(ValueError, match="^values has the shape"):
        doubled.with_values([1])


def test_block_requests():
    matrix, g, shapes = symmetric(300), random(300), set()

    def product(v):
        shapes.add(v.shape)
        return matrix @ v

    assert_optimal(solve(product, g, 1), matrix, g, 1)
    assert shapes == {(300,)}
    for given in product, aslinearoperator(matrix):
        assert_optimal(solve(given, g, 1, block_requests=True), matrix, g, 1)
    assert (300, 2) in shapes


DOUBLES = c.POINTER(c.c_double)
APPLY = c.CFUNCTYPE(c.c_int, c.c_void_p, c.c_int64, DOUBLES, DOUBLES)
PRODUCT = c.CFUNCTYPE(c.c_int, c.c_void_p, c.c_int64, c.c_int64, DOUBLES, DOUBLES)


def multiply(matrix, x, y):
    np.ctypeslib.as_array(y, matrix.shape[:1])[:] = matrix @ np.ctypeslib.as_array(x, matrix.shape[1:])
    return 0


def test_a_solver_keeps_a_compiled_function_and_its_context():
    def apply(context, n, x, y):
        return multiply(c.cast(context, DOUBLES)[0] * H, x, y)

    solver = solver_for(Operator.compiled(N, APPLY(apply), c.pointer(c.c_double(3))), G)
    gc.collect()
    assert_optimal(solver.solve(), 3 * H, G, 1)


def test_compiled_rectangular_by_addresses():
    functions = PRODUCT(lambda _, m, n, x, y: multiply(A, x, y)), PRODUCT(lambda _, m, n, x, y: multiply(A.T, x, y))
    operator = Operator.compiled_rectangular(*A.shape, *(c.cast(each, c.c_void_p).value for each in functions))
    assert_optimal(solve(operator, G[:3], 0.1, least_squares=True), A, G[:3], 0.1, least_squares=True)


def test_a_compiled_function_that_fails():
    with pytest.raises(Error, match="42") as caught:
        solve(Operator.compiled(N, APPLY(lambda *_: 42)), G, 1)
    assert caught.value.status == Status.ERROR_CALLBACK


@pytest.mark.parametrize("apply", [H.dot, "apply", b"apply", True, None])
def test_what_is_not_compiled_is_refused(apply):
    with pytest.raises(TypeError, match="^apply must be a ctypes function"):
        Operator.compiled(N, apply)
    with pytest.raises(TypeError, match="^context must be a ctypes pointer"):
        Operator.compiled(N, APPLY(lambda *_: 0), H)
