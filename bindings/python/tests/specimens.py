"""Seeded problems, and the forms in which a matrix can be given."""

import threading

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator
from trs_solver import Solver

# Seconds. It is there only to turn a hang into a failure.
PATIENCE = 120


def random(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def symmetric(*shape, seed=0):
    """Indefinite, of order shape[-1]. Any sizes before that make it a stack."""
    half = random(*shape, shape[-1], seed=seed)
    return half + half.swapaxes(-1, -2)


def definite(n, seed=1):
    factor = random(n, n, seed=seed)
    product = factor @ factor.T
    return (product + product.T) / (2 * n) + np.eye(n)


def tridiagonal(n, diagonal=2.0):
    return scipy.sparse.diags([-1.0, diagonal, -1.0], [-1, 0, 1], (n, n), format="csr")


def solver_for(H, g, radius=1.0, **options):
    solver = Solver(len(g), **options)
    solver.set_objective(H, g)
    solver.set_ball(radius)
    return solver


def long_solver(as_function=False, **options):
    """Its solve takes about as many iterations as it has unknowns, which is minutes."""
    n = 200_000
    H = tridiagonal(n)
    return solver_for(H.dot if as_function else H, random(n), 1e30, method="lanczos", max_vectors=8, **options)


def in_threads(work, count):
    """What `work(k)` returns or raises, for each k on a thread of its own."""
    outcomes = [None] * count

    def run(k):
        try:
            outcomes[k] = work(k)
        except Exception as error:  # noqa: BLE001
            outcomes[k] = error

    threads = [threading.Thread(target=run, args=(k,), daemon=True) for k in range(count)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(PATIENCE)
        assert not thread.is_alive()
    return outcomes


def strided(array):
    return np.repeat(array, 2, axis=-1)[..., ::2]


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


def wide_indices(array):
    matrix = scipy.sparse.csr_matrix(array)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


def duplicated_entries(array):
    entries = scipy.sparse.coo_matrix(array)
    rows, columns, halves = (np.tile(each[::-1], 2) for each in (entries.row, entries.col, entries.data / 2))
    return scipy.sparse.coo_matrix((halves, (rows, columns)), array.shape)


LAYOUTS = {
    "by rows": np.ascontiguousarray,
    "by columns": np.asfortranarray,
    "strided": strided,
    "reversed": lambda array: np.flip(np.flip(array).copy()),
    "unaligned and read-only": unaligned,
    "byte-swapped": lambda array: array.astype(array.dtype.newbyteorder()),
    "lists": np.ndarray.tolist,
    "masked array": np.ma.array,
}
SPARSE_FORMS = {
    **{name: getattr(scipy.sparse, f"{name}_matrix") for name in ("csr", "csc", "coo", "bsr", "dia", "dok", "lil")},
    "csr_array": scipy.sparse.csr_array,
    "wide indices": wide_indices,
    "duplicated entries": duplicated_entries,
}
STORED_FORMS = {**LAYOUTS, "matrix": lambda array: array.view(np.matrix), **SPARSE_FORMS}
FORMS = {**STORED_FORMS, "LinearOperator": aslinearoperator, "function": lambda array: array.dot}
