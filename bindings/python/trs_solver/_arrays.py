"""The caller's numbers, vectors and sparse matrices, checked and converted to what the library reads."""

from __future__ import annotations

import numbers
import operator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]

INT64_RANGE = range(-(2**63), 2**63)


def reals(name: str, values: Any) -> Vector:
    """An aligned array of doubles, of any shape and strides. It is `values` itself if that is one."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array of numbers: {error}") from None
    if array.dtype.kind == "c":
        raise TypeError(f"{name} is complex, but it must be real")
    holds_numbers = array.dtype.kind == "O" and all(isinstance(entry, numbers.Real) for entry in array.flat)
    if array.dtype.kind not in "biuf" and not holds_numbers:
        found = f"has the dtype {array.dtype}" if array.ndim else f"is of the type {type(values).__name__}"
        raise TypeError(f"{name} must consist of real numbers, but it {found}")
    if type(values) is not np.ndarray and np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries")
    if array.dtype.itemsize <= 8 and not holds_numbers:
        return array.astype(np.float64, copy=not array.flags.aligned)
    try:
        with np.errstate(over="raise", under="ignore"):
            return array.astype(np.float64)
    except (OverflowError, FloatingPointError):
        raise ValueError(f"{name} holds a number that is too large for a double") from None


def precision_of(values: Any) -> Any:
    """The dtype of a sparse matrix, or of what `reals` takes, if it is float16 or float32. Otherwise float64."""
    dtype = (values if is_sparse(values) else np.asarray(values)).dtype
    return dtype.type if dtype.type in (np.float16, np.float32) else np.float64


def require_shape(name: str, shape: tuple[int, ...], needed: tuple[int, ...]) -> None:
    if shape != needed:
        raise ValueError(f"{name} has the shape {shape}, but it must have the shape {needed}")


def require_two_dimensions(name: str, shape: tuple[int, ...]) -> None:
    if len(shape) != 2:
        raise ValueError(f"{name} has the shape {shape}, but it must have two dimensions")


def vector(name: str, values: Any, length: int | None = None) -> Vector:
    """A contiguous vector of doubles, of this length if one is given."""
    array = reals(name, values)
    if length is not None:
        require_shape(name, array.shape, (length,))
    elif array.ndim != 1:
        raise ValueError(f"{name} has the shape {array.shape}, but it must have one dimension")
    return np.ascontiguousarray(array)


def real(name: str, value: Any) -> float:
    if isinstance(value, float):
        return value
    array = reals(name, value)
    if array.ndim:
        raise ValueError(f"{name} has the shape {array.shape}, but it must be one number")
    return float(array)


def size(name: str, value: Any) -> int:
    try:
        count = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, but it is {value!r}") from None
    if count < 0 or count not in INT64_RANGE:
        raise ValueError(f"{name} is {count}, but it must be at least 0 and fit 64 bits")
    return count


def address(array: NDArray[Any] | None) -> int | None:
    """The caller keeps the array alive for as long as it uses the address."""
    return None if array is None else array.ctypes.data


def is_sparse(matrix: Any) -> bool:
    """Whether it is a sparse matrix or array of SciPy, which this package does not import."""
    return hasattr(matrix, "tocsr")


class SparseArrays(NamedTuple):
    """A sparse matrix in the format csr, csc or coo."""

    format: str
    shape: tuple[int, int]
    first: NDArray[Any]
    """The starts of the rows or columns; for coo, the row of each entry."""
    second: NDArray[Any]
    """The other index of each entry, of the same dtype."""
    values: Vector

    @property
    def suffix(self) -> str:
        """What the name of a call for this width of index ends with."""
        return "32" if self.first.dtype == np.int32 else ""

    def has_pattern_of(self, other: SparseArrays) -> bool:
        is_alike = (self.format, self.shape) == (other.format, other.shape)
        return is_alike and np.array_equal(self.first, other.first) and np.array_equal(self.second, other.second)


def by_rows(name: str, matrix: Any) -> Any:
    """A sparse matrix in csr. SciPy converts one without checking its indices, and a bad one would crash it."""
    layout = getattr(matrix, "format", None)
    if layout in ("csc", "coo"):
        data = sparse_arrays(name, matrix, (layout,))
        if layout == "coo":
            is_valid = _are_below(data.first, data.shape[0]) and _are_below(data.second, data.shape[1])
        else:
            are_starts = data.first[0] == 0 and np.all(data.first[:-1] <= data.first[1:])
            is_valid = bool(are_starts) and _are_below(data.second[: data.first[-1]], data.shape[0])
        if not is_valid:
            raise ValueError(f"{name} is a damaged sparse matrix: an index is out of range")
    return matrix.tocsr()


def _are_below(indices: NDArray[Any], limit: int) -> bool:
    return not indices.size or bool(indices.min() >= 0 and indices.max() < limit)


def sparse_arrays(name: str, matrix: Any, formats: tuple[str, ...]) -> SparseArrays:
    """The arrays of a matrix that has one of these formats, and otherwise those of its copy in csr."""
    require_two_dimensions(name, matrix.shape)
    if getattr(matrix, "format", None) not in formats:
        matrix = by_rows(name, matrix)
    first, second = (matrix.row, matrix.col) if matrix.format == "coo" else (matrix.indptr, matrix.indices)
    width = np.int32 if first.dtype == second.dtype == np.int32 else np.int64
    first, second = (np.require(indices, width, ["C", "A"]) for indices in (first, second))
    values = vector(name, matrix.data)

    # The library checks the indices, but it cannot know how long the arrays are.
    if matrix.format == "coo":
        is_whole = first.size == second.size == values.size
    else:
        lines = matrix.shape[matrix.format == "csc"]
        is_whole = first.size == lines + 1 and first[-1] <= min(second.size, values.size)
    if not is_whole:
        raise ValueError(f"{name} is a damaged sparse matrix: the lengths of its arrays do not agree")
    return SparseArrays(matrix.format, matrix.shape, first, second, values)
