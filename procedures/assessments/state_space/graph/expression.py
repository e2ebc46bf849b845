"""Arrays of linear combinations of a graph's nodes, which add, scale and index as NumPy's do."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.core.arrays import Floats, Integers

Numbers = NDArray[Any] | float


@dataclass(slots=True)
class Expression:
    """Each element is its constant plus the sum of its weights x the values of its nodes.

    The arrays have one axis more than `shape`, last: terms for `nodes` and `weights`, and
    replicates for `constant`. Replicates may differ only in the constant.
    """

    nodes: Integers
    weights: Floats
    constant: Floats
    __array_ufunc__ = None  # so that an array on the left defers to this class

    @property
    def shape(self) -> tuple[int, ...]:
        return self.nodes.shape[:-1]

    def __getitem__(self, index: Any) -> "Expression":
        return Expression(self.nodes[index], self.weights[index], self.constant[index])

    def __add__(self, other: "Expression | Numbers") -> "Expression":
        if not isinstance(other, Expression):
            other = fixed(other)
        constant = self.constant + other.constant
        shape, mine, theirs = constant.shape[:-1], self.nodes.shape[-1], other.nodes.shape[-1]
        if not theirs and self.shape == shape:
            return Expression(self.nodes, self.weights, constant)
        if not mine and other.shape == shape:
            return Expression(other.nodes, other.weights, constant)
        nodes, weights = (
            np.empty((*shape, mine + theirs), np.int64),
            np.empty((*shape, mine + theirs)),
        )
        nodes[..., :mine], weights[..., :mine] = self.nodes, self.weights
        nodes[..., mine:], weights[..., mine:] = other.nodes, other.weights
        return Expression(nodes, weights, constant)

    def __neg__(self) -> "Expression":
        return Expression(self.nodes, -self.weights, -self.constant)

    def __sub__(self, other: "Expression | Numbers") -> "Expression":
        return self + -other

    def __mul__(self, factor: Numbers) -> "Expression":
        """By numbers or flags that all replicates share."""
        by_term = np.asarray(factor)[..., None]
        constant = self.constant * by_term
        wide = self._spread(constant.shape[:-1])
        return Expression(wide.nodes, wide.weights * by_term, constant)

    __radd__, __rmul__ = __add__, __mul__

    def sum(self) -> "Expression":
        """Over the last axis."""
        shape = (*self.shape[:-1], self.nodes.shape[-2] * self.nodes.shape[-1])
        # One after the other, so that rounding does not depend on the number of replicates.
        constant = self.constant.cumsum(axis=-2)[..., -1, :]
        return Expression(self.nodes.reshape(shape), self.weights.reshape(shape), constant)

    def at(self, values: Floats) -> Floats:
        """By replicate first, given the values by replicate and node."""
        total = np.moveaxis(self.constant, -1, 0) + np.zeros((len(values), *self.shape))
        for term in range(self.nodes.shape[-1]):
            total += self.weights[..., term] * values[:, self.nodes[..., term]]
        return total

    def _spread(self, shape: tuple[int, ...]) -> "Expression":
        """With its nodes and weights repeated to this shape."""
        if self.shape == shape:
            return self
        full = (*shape, self.nodes.shape[-1])
        nodes, weights = np.empty(full, np.int64), np.empty(full)
        nodes[...], weights[...] = self.nodes, self.weights
        return Expression(nodes, weights, self.constant)


def of_nodes(nodes: Integers) -> Expression:
    zeros = np.zeros((*nodes.shape, 1))
    return Expression(nodes[..., None], zeros + 1.0, zeros)


def fixed(values: Numbers) -> Expression:
    """Numbers that all replicates share."""
    return known(np.asarray(values, float)[None])


def known(table: Floats) -> Expression:
    """Numbers by replicate first."""
    empty = (*table.shape[1:], 0)
    constant = table.transpose(*range(1, table.ndim), 0)
    return Expression(np.empty(empty, np.int64), np.empty(empty), constant)
