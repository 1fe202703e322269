"""Matrices that the library stores, and products that are compiled."""

from __future__ import annotations

import ctypes as c
import functools
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _header as h
from ._arrays import (
    SparseArrays,
    address,
    by_rows,
    is_sparse,
    precision_of,
    reals,
    require_two_dimensions,
    size,
    sparse_arrays,
    vector,
)
from ._codes import Status
from ._library import Error, Handle, library

Triangle = Literal["lower", "upper"]

# A matrix that was computed in single or half precision counts as symmetric if it is so to this many units of that
# precision, relative to its largest entry. It allows for the rounding in a product such as Q D Q'.
_ROUNDING_UNITS = 64


def reading_flags(triangle: Triangle | None, symmetrize: bool, is_transposed: bool = False) -> int:
    """The flags for a symmetric matrix, whose data may be that of its transpose."""
    if triangle is None:
        return h.TRS_SYMMETRIZE if symmetrize else 0
    if triangle not in ("lower", "upper"):
        raise ValueError(f"triangle is {triangle!r}, but it must be 'lower', 'upper' or None")
    if symmetrize:
        raise ValueError("triangle and symmetrize exclude each other")
    return h.TRS_LOWER if (triangle == "lower") != is_transposed else h.TRS_UPPER


def asymmetry_of(matrix: Any) -> float:
    """The largest difference from the transpose, over the largest entry, for a finite matrix that is not zero."""
    # A copy, since `abs` sorts the entries of a sparse matrix in place.
    entries = matrix.tocsr(copy=True) if is_sparse(matrix) else np.asarray(matrix, np.float64)
    return float(abs(entries - entries.T).max()) / float(abs(entries).max())


def is_symmetric_to_its_precision(matrix: Any) -> bool:
    """Whether a matrix that the library has found asymmetric has less than double precision, and is symmetric to that."""
    precision = precision_of(matrix)
    return precision != np.float64 and asymmetry_of(matrix) <= _ROUNDING_UNITS * float(np.finfo(precision).eps)


def new_handle(subject: str, constructor: str, *arguments: Any) -> Handle:
    new = functools.partial(getattr(library, f"trs_operator_{constructor}"), *arguments)
    return Handle(library.trs_operator_free, new, subject)


def _function_pointer(name: str, value: Any) -> Any:
    """ctypes would also pass a string, whose bytes the library would then run as code."""
    if isinstance(value, bool) or not isinstance(value, (int, c.c_void_p, c._CFuncPtr)):  # type: ignore[attr-defined]
        raise TypeError(f"{name} must be a ctypes function or an address, but it is of the type {type(value).__name__}")
    return value


def _context(value: Any) -> Any:
    try:
        c.c_void_p.from_param(value)
    except TypeError:
        found = type(value).__name__
        raise TypeError(f"context must be a ctypes pointer or an address, but it is of the type {found}") from None
    return value


def _require_square(name: str, shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        hint = "; for a diagonal matrix use Operator.diagonal" if len(shape) == 1 else ""
        raise ValueError(f"{name} has the shape {shape}, but it must be a square matrix{hint}")


def _store_dense(name: str, matrix: Any, triangle: Triangle | None, symmetrize: bool) -> tuple[Handle, int]:
    array = reals(name, matrix)
    _require_square(name, array.shape)
    array = array if array.flags.f_contiguous else np.ascontiguousarray(array)
    n, flags = len(array), reading_flags(triangle, symmetrize, is_transposed=not array.flags.f_contiguous)
    return new_handle(name, "dense", n, address(array), n, flags), n


def _store_sparse(name: str, data: SparseArrays, triangle: Triangle | None, symmetrize: bool) -> tuple[Handle, int]:
    _require_square(name, data.shape)
    n, flags = data.shape[0], reading_flags(triangle, symmetrize, is_transposed=data.format == "csc")
    arrays = address(data.first), address(data.second), address(data.values)
    if data.format == "coo":
        return new_handle(name, f"coo{data.suffix}", n, data.values.size, *arrays, flags), n
    return new_handle(name, f"csr{data.suffix}", n, *arrays, flags), n


SYMMETRIC_FORMATS = ("csr", "csc", "coo")
_RECTANGULAR_FORMATS = ("csr", "csc")


class Operator:
    """A matrix that the library has checked and copied, for any number of solvers and threads to share.

    Every call that takes a matrix makes one of these itself. Make your own to pay for that only once, or to say how
    the entries are read.

    Parameters
    ----------
    matrix : array_like or SciPy sparse matrix
        Square and symmetric, of any real dtype.
    triangle : {"lower", "upper"}, optional
        Read only that triangle, and mirror it.
    symmetrize : bool
        Store the mean of the matrix and its transpose.
    name : str
        What error messages call it.
    """

    shape: tuple[int, int]
    _handle: Handle
    # How many entries `with_values` takes, if it applies.
    _value_count: int | None = None
    # The callbacks and their context, which must live as long as the handle is in use.
    _kept: tuple[Any, ...] = ()

    def __init__(
        self, matrix: Any, *, triangle: Triangle | None = None, symmetrize: bool = False, name: str = "the matrix"
    ) -> None:
        try:
            self._store(name, matrix, triangle, symmetrize)
        except Error as error:
            if error.status == Status.ERROR_NOT_SYMMETRIC and is_symmetric_to_its_precision(matrix):
                self._store(name, matrix, None, symmetrize=True)
                return
            raise self._explain(error, name, matrix, triangle, symmetrize) from None

    def _store(self, name: str, matrix: Any, triangle: Triangle | None, symmetrize: bool) -> None:
        if is_sparse(matrix):
            data = sparse_arrays(name, matrix, SYMMETRIC_FORMATS)
            self._handle, n = _store_sparse(name, data, triangle, symmetrize)
            self._value_count = data.values.size if data.format == getattr(matrix, "format", None) else None
        else:
            self._handle, n = _store_dense(name, matrix, triangle, symmetrize)
        self.shape = n, n

    def _explain(self, error: Error, name: str, matrix: Any, triangle: Triangle | None, symmetrize: bool) -> Error:
        """The error with the caller's rows and columns, since the library may have seen the transpose."""
        try:
            untransposed = by_rows(name, matrix) if is_sparse(matrix) else np.asfortranarray(matrix)
            self._store(name, untransposed, triangle, symmetrize)
        except Error as plainer:
            return plainer
        return error

    @classmethod
    def _of(cls, handle: Handle, shape: tuple[int, int], value_count: int | None = None, *kept: Any) -> Operator:
        made = cls.__new__(cls)
        made._handle, made.shape, made._value_count, made._kept = handle, shape, value_count, kept
        return made

    @classmethod
    def diagonal(cls, values: ArrayLike) -> Operator:
        """The diagonal matrix with these entries."""
        entries = vector("the diagonal", values)
        n = entries.size
        return cls._of(new_handle("the diagonal", "diagonal", n, address(entries)), (n, n), n)

    @classmethod
    def rectangular(cls, matrix: Any, *, name: str = "A") -> Operator:
        """The matrix A of least squares, from an array or a SciPy sparse matrix of any shape."""
        if is_sparse(matrix):
            data = sparse_arrays(name, matrix, _RECTANGULAR_FORMATS)
            arrays = address(data.first), address(data.second), address(data.values)
            flags = h.TRS_TRANSPOSED if data.format == "csc" else 0
            handle = new_handle(name, f"rectangular_csr{data.suffix}", *data.shape, *arrays, flags)
            is_as_given = data.format == getattr(matrix, "format", None)
            return cls._of(handle, data.shape, data.values.size if is_as_given else None)
        array = reals(name, matrix)
        require_two_dimensions(name, array.shape)
        array = array if array.flags.f_contiguous else np.ascontiguousarray(array)
        m, n = array.shape
        layout = (m, 0) if array.flags.f_contiguous else (n, h.TRS_TRANSPOSED)
        return cls._of(new_handle(name, "rectangular_dense", m, n, address(array), *layout), (m, n))

    @classmethod
    def compiled(cls, n: int, apply: Any, context: Any = None) -> Operator:
        """The symmetric matrix whose products a compiled function takes, with no Python in between.

        `apply` is a ctypes function or an address, of the type trs_apply_fn of trs.h: `int apply(void *context,
        int64_t n, const double *x, double *y)` sets y and returns 0. `context` is anything that ctypes passes as a
        pointer.
        """
        n, parts = size("n", n), (_function_pointer("apply", apply), _context(context))
        return cls._of(new_handle("", "callback", n, *parts), (n, n), None, *parts)

    @classmethod
    def compiled_rectangular(cls, m: int, n: int, apply: Any, apply_transpose: Any, context: Any = None) -> Operator:
        """As `compiled`, for the m by n matrix of least squares and two functions of the type trs_product_fn."""
        shape = size("m", m), size("n", n)
        functions = _function_pointer("apply", apply), _function_pointer("apply_transpose", apply_transpose)
        parts = *functions, _context(context)
        return cls._of(new_handle("", "rectangular_callback", *shape, *parts), shape, None, *parts)

    def with_values(self, values: ArrayLike, *, name: str = "values") -> Operator:
        """A new operator on the same sparsity pattern, which is not analysed again.

        `values` takes the place of the `data` of the sparse matrix that made this one, or of its diagonal.
        """
        if self._value_count is None:
            raise ValueError(
                "only a diagonal operator takes new values, or one made from csr, csc or, if it is symmetric, coo"
            )
        entries = vector(name, values, self._value_count)
        handle = new_handle(name, "with_values", self._handle, entries.size, address(entries))
        return self._of(handle, self.shape, entries.size)

    def __repr__(self) -> str:
        return f"<trs_solver.Operator of shape {self.shape}>"
