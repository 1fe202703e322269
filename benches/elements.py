"""Sums of element functions of a few unknowns each, with exact gradients and sparse Hessians.

An element is written once, as a NumPy formula. Its derivatives come from forward differentiation.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike
from problems import Matrix, Vector
from scipy import sparse

# The first and second derivatives of each function, from its argument u and its value y.
_DERIVATIVES: dict[np.ufunc, Callable[[Vector, Vector], tuple[Any, Any]]] = {
    np.exp: lambda u, y: (y, y),
    np.log1p: lambda u, y: (1 / (1 + u), -1 / (1 + u) ** 2),
    np.sin: lambda u, y: (np.cos(u), -y),
    np.sqrt: lambda u, y: (0.5 / y, -0.25 / (u * y)),
    np.tan: lambda u, y: (1 + y * y, 2 * y * (1 + y * y)),
}


def _collect(*parts: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    """Adds up the values that have the same key."""
    sums: dict[Any, Any] = {}
    for part in parts:
        for key, value in part:
            sums[key] = sums[key] + value if key in sums else value
    return sums


def _scaled(derivatives: dict[Any, Any], factor: Any) -> Iterable[tuple[Any, Any]]:
    return ((key, factor * value) for key, value in derivatives.items())


@dataclass(eq=False)
class Taylor(NDArrayOperatorsMixin):
    """A value, and those of its derivatives in an element's arguments that are not identically zero."""

    value: Any
    first: dict[int, Any]
    second: dict[tuple[int, int], Any]  # for i <= j

    def __array_ufunc__(self, function: np.ufunc, _method: str, *operands: Any) -> Taylor:
        if function in _DERIVATIVES:
            value = function(self.value)
            return self.compose(value, *_DERIVATIVES[function](self.value, value))
        if function is np.negative:
            return self.times(Taylor(-1.0, {}, {}))
        if function is np.power:
            return self.power(operands[1])
        a, b = (each if isinstance(each, Taylor) else Taylor(each, {}, {}) for each in operands)
        if function in (np.add, np.subtract):
            return a.plus(b if function is np.add else -b)
        if function in (np.multiply, np.divide):
            return a.times(b if function is np.multiply else b.power(-1))
        return NotImplemented

    def plus(self, other: Taylor) -> Taylor:
        first = _collect(self.first.items(), other.first.items())
        return Taylor(self.value + other.value, first, _collect(self.second.items(), other.second.items()))

    def times(self, other: Taylor) -> Taylor:
        first = _collect(_scaled(self.first, other.value), _scaled(other.first, self.value))
        mixed = (
            ((min(i, j), max(i, j)), 2 * a * b if i == j else a * b)
            for i, a in self.first.items()
            for j, b in other.first.items()
        )
        second = _collect(_scaled(self.second, other.value), _scaled(other.second, self.value), mixed)
        return Taylor(self.value * other.value, first, second)

    def power(self, p: float) -> Taylor:
        u = self.value
        lowered = u ** (p - 2)
        return self.compose(lowered * u * u, p * lowered * u, p * (p - 1) * lowered)

    def compose(self, value: Any, slope: Any, curvature: Any) -> Taylor:
        """The chain rule, for an outer function with this value and these two derivatives."""
        pairs = combinations_with_replacement(sorted(self.first), 2)
        squares = (((i, j), curvature * (self.first[i] * self.first[j])) for i, j in pairs)
        return Taylor(value, dict(_scaled(self.first, slope)), _collect(_scaled(self.second, slope), squares))


class Elements:
    """The sum over k of formula(x[indices[0][k]], x[indices[1][k]], ...)."""

    def __init__(self, formula: Callable[..., Any], *indices: ArrayLike) -> None:
        self.formula, self.indices = formula, [np.ravel(each) for each in indices]

    def value(self, x: Vector) -> float:
        return float(np.sum(self.formula(*(x[each] for each in self.indices))))

    def expand(self, x: Vector) -> Taylor:
        return self.formula(*(Taylor(x[each], {i: 1.0}, {}) for i, each in enumerate(self.indices)))


class Objective:
    """A sum of elements, as a function of the entries of `start` that are not fixed.

    Its Hessians are exactly symmetric, and all have the same pattern.
    """

    def __init__(self, start: ArrayLike, sums: Sequence[Elements], fixed: ArrayLike = ()) -> None:
        self.sums, self.whole = sums, np.array(start, dtype=np.float64).ravel()
        self.free = np.setdiff1d(np.arange(self.whole.size), fixed)
        self.start, self.n = self.whole[self.free], self.free.size
        unknown = np.full(self.whole.size, -1)
        unknown[self.free] = np.arange(self.n)
        # The unknowns that each derivative belongs to, in the order in which `derivatives` lists them.
        places, pairs = [], []
        for elements in sums:
            taylor, own = elements.expand(self.whole), [unknown[each] for each in elements.indices]
            places += [own[i] for i in taylor.first]
            pairs += [(own[i], own[j], np.full(own[i].size, 0.5 if i == j else 1.0)) for i, j in taylor.second]
        place = np.concatenate(places)
        kept = np.flatnonzero(place >= 0)
        self.to_gradient = sparse.csr_array((np.ones(kept.size), (place[kept], kept)), (self.n, place.size))

        # Each second derivative goes to an entry and to its mirror image, so those with i = j are halved.
        rows, columns, weights = map(np.concatenate, zip(*pairs, strict=True))
        kept = np.flatnonzero((rows >= 0) & (columns >= 0))
        keys = np.concatenate([rows[kept] * self.n + columns[kept], columns[kept] * self.n + rows[kept]])
        entries, entry = np.unique(keys, return_inverse=True)
        shape = entries.size, rows.size
        self.to_hessian = sparse.csr_array((np.tile(weights[kept], 2), (entry, np.tile(kept, 2))), shape)
        self.row_start = np.searchsorted(entries, self.n * np.arange(self.n + 1)).astype(np.int32)
        self.columns = (entries % self.n).astype(np.int32)

    def _with_fixed(self, x: Vector) -> Vector:
        whole = self.whole.copy()
        whole[self.free] = x
        return whole

    def value(self, x: Vector) -> float:
        whole = self._with_fixed(x)
        return sum(elements.value(whole) for elements in self.sums)

    def derivatives(self, x: Vector) -> tuple[Vector, Matrix]:
        """The gradient and the Hessian."""
        whole, first, second = self._with_fixed(x), [], []
        for elements in self.sums:
            taylor = elements.expand(whole)
            first += [np.broadcast_to(each, taylor.value.shape) for each in taylor.first.values()]
            second += [np.broadcast_to(each, taylor.value.shape) for each in taylor.second.values()]
        values = self.to_hessian @ np.concatenate(second)
        hessian = sparse.csr_array((values, self.columns, self.row_start), (self.n, self.n))
        return self.to_gradient @ np.concatenate(first), hessian
