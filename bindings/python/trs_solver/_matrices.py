"""A matrix in any of the forms that a solver takes, as an operator and the Python functions behind it."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ._arrays import (
    SparseArrays,
    Vector,
    is_sparse,
    precision_of,
    reals,
    require_shape,
    require_two_dimensions,
    sparse_arrays,
    vector,
)
from ._library import Error
from ._operator import SYMMETRIC_FORMATS, Operator, new_handle

Product = Callable[[Vector], Any]


class Matrix(NamedTuple):
    name: str
    operator: Operator
    apply: Product | None = None
    """With a function the operator is external: the library asks for each product by reverse communication."""
    apply_transpose: Product | None = None
    pattern: SparseArrays | None = None
    """A copy of the indices, by which to recognise the next sparse matrix that differs only in its values."""


def is_linear_operator(matrix: Any) -> bool:
    # In older versions of SciPy, a sparse matrix in the format bsr has a `matvec` too.
    return hasattr(matrix, "matvec") and hasattr(matrix, "shape") and not is_sparse(matrix)


def is_stored(matrix: Any) -> bool:
    """Whether this is an array or a sparse matrix, of which an `Operator` can be made."""
    return not (matrix is None or isinstance(matrix, Operator) or callable(matrix) or is_linear_operator(matrix))


def _is_pair_of_functions(matrix: Any) -> bool:
    return isinstance(matrix, (tuple, list)) and len(matrix) == 2 and all(map(callable, matrix))


def _product_of(name: str, matrix: Any, shape: tuple[int, int]) -> Product:
    require_shape(name, tuple(matrix.shape), shape)
    if np.dtype(getattr(matrix, "dtype", None)).kind == "c":
        raise TypeError(f"{name} is complex, but it must be real")
    return lambda x: matrix.matvec(x) if x.ndim == 1 else np.column_stack([matrix.matvec(v) for v in x.T])


def symmetric(name: str, matrix: Any, n: int, last: Matrix | None) -> Matrix:
    """H, M, its inverse, B or a preconditioner, in place of `last`."""
    if isinstance(matrix, Operator):
        made = Matrix(name, matrix)
    elif is_linear_operator(matrix) or callable(matrix):
        apply = _product_of(name, matrix, (n, n)) if is_linear_operator(matrix) else matrix
        # With the same handle for B, the library keeps what it has learned unless a product shows a change.
        external = (
            last.operator if last and last.apply is not None else Operator._of(new_handle(name, "external", n), (n, n))
        )
        made = Matrix(name, external, apply)
    elif is_sparse(matrix):
        made = _sparse(name, matrix, last)
    else:
        made = Matrix(name, Operator(matrix, name=name))
    require_shape(name, made.operator.shape, (n, n))
    return made


def _sparse(name: str, matrix: Any, last: Matrix | None) -> Matrix:
    if getattr(matrix, "format", None) not in SYMMETRIC_FORMATS and len(matrix.shape) == 2:
        matrix = matrix.tocsr()
    data = sparse_arrays(name, matrix, SYMMETRIC_FORMATS)
    if last and last.pattern and data.has_pattern_of(last.pattern):
        try:
            return last._replace(operator=last.operator.with_values(data.values, name=name))
        except Error:
            pass  # A new operator explains the fault better.
    operator = Operator(matrix, name=name)
    if precision_of(matrix) != np.float64:
        # It may have been symmetrised, and new values would then be so too without a check.
        return Matrix(name, operator)
    pattern = data._replace(first=data.first.copy(), second=data.second.copy(), values=np.empty(0))
    return Matrix(name, operator, pattern=pattern)


def _require_transpose(matrix: Any) -> None:
    has_transpose = hasattr(matrix, "rmatvec") if is_linear_operator(matrix) else not callable(matrix)
    if not has_transpose:
        raise TypeError("A needs products with its transpose too: give a pair of functions, or a LinearOperator")


def rectangular(matrix: Any, m: int, n: int) -> Matrix:
    """The A of least squares."""
    _require_transpose(matrix)
    if is_linear_operator(matrix):
        matrix = _product_of("A", matrix, (m, n)), matrix.rmatvec
    if _is_pair_of_functions(matrix):
        return Matrix("A", Operator._of(new_handle("A", "rectangular_external", m, n), (m, n)), *matrix)
    operator = matrix if isinstance(matrix, Operator) else Operator.rectangular(matrix)
    require_shape("A", operator.shape, (m, n))
    return Matrix("A", operator)


def _shape_of(name: str, matrix: Any) -> tuple[int, ...]:
    shape = tuple(matrix.shape) if hasattr(matrix, "shape") else reals(name, matrix).shape
    require_two_dimensions(name, shape)
    return shape


def _has_shape(matrix: Any) -> bool:
    return is_linear_operator(matrix) or not (callable(matrix) or _is_pair_of_functions(matrix))


def right_hand_side(name: str, values: Any, matrix_name: str, matrix: Any) -> Vector:
    """A vector with an entry for each row of the matrix. If that is a function, the vector says how many it has."""
    return vector(name, values, _shape_of(matrix_name, matrix)[0] if _has_shape(matrix) else None)


def row_count(name: str, matrix: Any, n: int) -> int:
    """For a function it takes one product."""
    if _has_shape(matrix):
        return _shape_of(name, matrix)[0]
    apply = matrix[0] if _is_pair_of_functions(matrix) else matrix
    return reals(f"the product with {name}", apply(np.zeros(n))).size


def column_count(matrix: Any, b: Vector) -> int:
    """Of the A of least squares. For a pair of functions it takes one product with the transpose."""
    if _is_pair_of_functions(matrix):
        return reals("the product with A'", matrix[1](b.copy())).size
    _require_transpose(matrix)
    return _shape_of("A", matrix)[1]


def dense_rows(name: str, matrix: Any, m: int, n: int) -> Vector:
    """The entries of an m by n matrix, by rows. One that only multiplies is applied to each unit vector."""
    if is_linear_operator(matrix):
        apply = _product_of(name, matrix, (m, n))
        if hasattr(matrix, "rmatvec"):
            with contextlib.suppress(NotImplementedError):  # SciPy's way to say that it has no transpose.
                return _images(name, matrix.rmatvec, m, n)
        matrix = apply
    if _is_pair_of_functions(matrix):
        return _images(name, matrix[1], m, n)
    rows = _images(name, matrix, n, m).T if callable(matrix) else reals(name, matrix)
    require_shape(name, rows.shape, (m, n))
    return np.ascontiguousarray(rows)


def _images(name: str, apply: Product, count: int, length: int) -> Vector:
    images = np.empty((count, length))
    for i in range(count):
        images[i] = vector(f"the product with {name}", apply(np.eye(1, count, i)[0]), length)
    return images
