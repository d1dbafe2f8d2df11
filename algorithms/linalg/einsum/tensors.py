"""Tensors with numbered indices, and the contraction of two of them as a batch of matrix products."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from semiring.algorithms.linalg.einsum.plans import Indices, entries_of
from semiring.algorithms.linalg.einsum.subscripts import Axes
from semiring.backends.arrays import ArrayTree, shape_of, take, tree_map
from semiring.backends.backend import Backend
from semiring.backends.elements import Layout
from semiring.backends.execution.threads import stop_if_abandoned
from semiring.backends.operations.products import batched_product
from semiring.backends.storage.forms import scattered


class Tensor(NamedTuple):
    """Arrays with a first axis of length 1, and then one axis for each of the distinct `indices`."""

    planes: ArrayTree
    indices: Axes


class Stacks(NamedTuple):
    """Two tensors as stacks of matrices: `a` is `batch` × `rows` × `inner`, and `b` is `batch` × `inner` ×
    `columns`. Each of these is a group of indices that make up one axis."""

    a: ArrayTree
    b: ArrayTree
    batch: Axes
    rows: Axes
    inner: Axes
    columns: Axes


class Contractor:
    """Contracts tensors whose indices have these `sizes`. `ran` names the backend of the latest product."""

    def __init__(self, layout: Layout, backend: Backend | None, sizes: Sequence[int]) -> None:
        self.layout, self.backend, self.sizes = layout, backend, sizes
        self.ran = "numpy"

    def contracted(self, left: Tensor, right: Tensor, kept: Indices) -> Tensor:
        """Multiply two tensors, and sum over all their indices that are not `kept`."""
        left = self.summed(left, kept.union(right.indices))
        return self.product(self.stacks(left, self.summed(right, kept.union(left.indices)), kept))

    def summed(self, tensor: Tensor, kept: Indices) -> Tensor:
        """Sum over the indices that are not `kept`."""
        return tensor if kept.issuperset(tensor.indices) else self.product(self.with_ones(tensor, kept))

    def with_ones(self, tensor: Tensor, kept: Indices) -> Stacks:
        """Return the stacks whose product is the sum of a tensor over the indices that are not `kept`."""
        return self.stacks(tensor, self.ones(tuple(i for i in tensor.indices if i not in kept)), kept)

    def ones(self, indices: Axes) -> Tensor:
        shape = (1, *(self.sizes[index] for index in indices))
        return Tensor(self.layout.full(shape, self.layout.semiring.one), indices)

    def stacks(self, left: Tensor, right: Tensor, kept: Indices) -> Stacks:
        """Arrange two tensors for the sum over their shared indices that are not `kept`."""
        # Shared indices keep the order that they have in the larger tensor, which is then quicker to copy.
        larger, smaller = (left, right) if len(left.indices) >= len(right.indices) else (right, left)
        shared = [index for index in larger.indices if index in smaller.indices]
        batch = tuple(index for index in shared if index in kept)
        inner = tuple(index for index in shared if index not in kept)
        rows = tuple(index for index in left.indices if index not in shared)
        columns = tuple(index for index in right.indices if index not in shared)
        a, b = self.grouped(left, batch, rows, inner), self.grouped(right, batch, inner, columns)
        return Stacks(a, b, batch, rows, inner, columns)

    def product(self, stacks: Stacks) -> Tensor:
        return self.ungrouped(self.multiply(stacks.a, stacks.b), stacks.batch + stacks.rows + stacks.columns)

    def multiply(self, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        """Multiply two stacks of matrices."""
        stop_if_abandoned()
        products, ran = batched_product(self.backend, self.layout, a, b)
        self.ran = "numpy" if ran is None else ran.name
        return products

    def grouped(self, tensor: Tensor, *groups: Axes) -> ArrayTree:
        """Return the arrays of a tensor with one axis for each group of its indices."""
        axes = [0, *(1 + tensor.indices.index(index) for group in groups for index in group)]
        shape = [entries_of(group, self.sizes) for group in groups]
        return tree_map(lambda array: array.transpose(axes).reshape(shape), tensor.planes)

    def ungrouped(self, planes: ArrayTree, indices: Axes) -> Tensor:
        return Tensor(reshaped(planes, (1, *(self.sizes[index] for index in indices))), indices)


def reshaped(planes: ArrayTree, shape: tuple[int, ...]) -> ArrayTree:
    return tree_map(lambda array: array.reshape(shape), planes)


def in_order(tensor: Tensor, indices: Axes) -> Tensor:
    """Return a view of a tensor with its `indices` in this order."""
    axes = [0, *(1 + tensor.indices.index(index) for index in indices)]
    return Tensor(tree_map(lambda array: array.transpose(axes), tensor.planes), indices)


def with_distinct_indices(planes: ArrayTree, axes: Axes) -> Tensor:
    """Drop the axes of length 1, which are broadcast, and take the diagonal where an index is repeated."""
    sizes = {index: size for index, size in zip(axes, shape_of(planes)[1:], strict=True) if size > 1}
    long_axes = [index for index in axes if index in sizes]
    planes = reshaped(planes, (1, *(sizes[index] for index in long_axes)))
    if len(long_axes) > len(sizes):
        positions = dict(zip(sizes, np.ix_(*map(np.arange, sizes.values())), strict=True))
        planes = take(planes, (slice(None), *(positions[index] for index in long_axes)))
    return Tensor(planes, tuple(sizes))


def with_axes(layout: Layout, tensor: Tensor, axes: Axes, shape: tuple[int, ...]) -> ArrayTree:
    """Undo `with_distinct_indices`, for arrays of this `shape`. What lies off a diagonal is zero."""
    long_axes = tuple(index for index in axes if index in tensor.indices)
    distinct = tuple(dict.fromkeys(long_axes))
    planes = in_order(tensor, distinct).planes
    if len(distinct) < len(long_axes):
        sizes = dict(zip(distinct, shape_of(planes)[1:], strict=True))
        positions = dict(zip(distinct, np.ix_(*map(np.arange, sizes.values())), strict=True))
        cells = np.ravel_multi_index([positions[i] for i in long_axes], [sizes[i] for i in long_axes])
        planes = scattered(layout, (math.prod(shape),), cells.ravel(), reshaped(planes, (-1,)))
    return reshaped(planes, shape)
