"""Matrices that the library stores, and products that are compiled."""

from __future__ import annotations

import ctypes as c
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _header as h
from ._arrays import SparseArrays, address, is_sparse, reals, size, sparse_arrays, vector
from ._codes import Status
from ._library import Error, Handle, check, library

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


def is_symmetric_to_its_precision(matrix: Any) -> bool:
    """Whether the matrix, or each of a stack, has less than double precision and is symmetric to that."""
    if getattr(matrix, "dtype", None) not in (np.float16, np.float32):
        return False
    allowed = _ROUNDING_UNITS * float(np.finfo(matrix.dtype).eps)
    if is_sparse(matrix):
        rows = matrix.tocsr()
        return bool(abs(rows - rows.T).max() <= allowed * abs(rows).max())
    array, axes = np.asarray(matrix, np.float64), (-2, -1)
    with np.errstate(invalid="ignore"):
        return not np.any(abs(array - array.swapaxes(*axes)).max(axes) > allowed * abs(array).max(axes))


def new_handle(subject: str, constructor: str, *arguments: Any) -> Handle:
    handle = Handle(library.trs_operator_free)
    check(getattr(library, f"trs_operator_{constructor}")(*arguments, c.byref(handle)), subject)
    return handle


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
        """The error in the caller's terms, since the library may have seen the transpose and names the flags of C."""
        try:
            self._store(name, matrix.tocsr() if is_sparse(matrix) else np.asfortranarray(matrix), triangle, symmetrize)
        except Error as untransposed:
            error = untransposed
        message = error.message.replace("TRS_SYMMETRIZE", "symmetrize=True")
        return Error(
            error.status, message.replace("TRS_LOWER", "triangle='lower'").replace("TRS_UPPER", "triangle='upper'")
        )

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
        if array.ndim != 2:
            raise ValueError(f"{name} has the shape {array.shape}, but it must have two dimensions")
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
        n = size("n", n)
        return cls._of(new_handle("", "callback", n, apply, context), (n, n), None, apply, context)

    @classmethod
    def compiled_rectangular(cls, m: int, n: int, apply: Any, apply_transpose: Any, context: Any = None) -> Operator:
        """As `compiled`, for the m by n matrix of least squares and two functions of the type trs_product_fn."""
        shape, parts = (size("m", m), size("n", n)), (apply, apply_transpose, context)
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
