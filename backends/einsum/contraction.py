"""Carrying out an Einstein summation."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from semiring import Property, Semiring
from semiring.backends.backend import Backend
from semiring.backends.einsum.batches import batched_product
from semiring.backends.einsum.operands import read_operand
from semiring.backends.einsum.order import Indices, plan
from semiring.backends.einsum.subscripts import Axes, Equation, bind, read_call
from semiring.backends.elements.arrays import ArrayTree, shape_of, take, tree_leaves, tree_map
from semiring.backends.elements.layouts import Layout, layout_of
from semiring.backends.elements.layouts.declared import trace_cache
from semiring.backends.execution.memory import Budget
from semiring.backends.matrices.matrix import Matrix, wrap
from semiring.backends.registry import check_support, resolve_backend
from semiring.backends.storage.dense import PlaneStorage
from semiring.errors import InputError, TooLargeError
from semiring.hints import argument, message_of
from semiring.interface import check_semiring, declares

_COPIES = 3  # a tensor, the copy with its axes in order, and the pieces that it is joined from
_WORD = 8  # bytes; narrower integers widen as they grow
_UNCHECKED_ENTRIES = 1 << 14
_MOST_ENTRIES = 2**62


class _Tensor(NamedTuple):
    """Arrays with a first axis of length 1, and then one axis for each of the distinct `indices`."""

    planes: ArrayTree
    indices: Axes


@trace_cache()
def contract(arguments: Sequence[Any], semiring: Semiring | None = None, backend: str | None = None) -> Any:
    """Evaluate `einsum` on its positional `arguments`, all of which are checked here.

    The semiring and the backend default to those of the operands that are matrices.
    """
    call = read_call(arguments)
    matrices = [operand for operand in call.operands if isinstance(operand, Matrix)]
    if semiring is None and not matrices:
        raise InputError("einsum needs " + argument("semiring") + ", unless an operand is a Matrix")
    semiring = matrices[0].semiring if semiring is None else check_semiring(semiring)
    layout = layout_of(semiring)
    tied = backend or _shared_backend(matrices)
    runner = resolve_backend(tied)
    if runner is not None:
        check_support(runner, semiring)
    operands = []
    for number, (operand, term) in enumerate(zip(call.operands, call.inputs, strict=True)):
        try:
            operands.append(read_operand(operand, layout, None if ... in term else len(term)))
        except InputError as error:
            raise InputError(f"operand {number}: " + message_of(error)) from None
    equation = bind(call, [shape_of(planes)[1:] for planes in operands])
    contraction = _Contraction(layout, runner, equation)
    planes = contraction.run(operands)
    if not equation.output:
        return layout.decode(planes)[0]
    if len(equation.output) > 2:
        return layout.to_numpy(planes)[0]
    return wrap(semiring, take(planes, 0), None if runner is None else tied, contraction.ran)


def _shared_backend(matrices: list[Matrix]) -> str | None:
    names = sorted({matrix._pinned for matrix in matrices if matrix._pinned})
    if len(names) > 1:
        raise InputError(f"the matrices are tied to {' and '.join(names)}; move them to one with .to()")
    return names[0] if names else None


class _Contraction:
    """One evaluation of an equation. `ran` names the backend of the latest product."""

    def __init__(self, layout: Layout, backend: Backend | None, equation: Equation) -> None:
        self.layout, self.backend, self.equation = layout, backend, equation
        self.ran = "numpy"

    def run(self, operands: list[ArrayTree]) -> ArrayTree:
        """Return the output, with one more axis in front, as the operands have."""
        inputs, output, sizes = self.equation
        shape = (1, *(sizes[index] for index in output))
        if 0 in sizes:
            self._check_room(math.prod(shape), [])
            return self.layout.zeros(shape)
        tensors = dict(enumerate(map(_with_distinct_indices, operands, inputs)))
        wanted = frozenset(index for index in output if sizes[index] > 1)
        uses = Counter(index for tensor in tensors.values() for index in tensor.indices)
        needed = wanted | {index for index, count in uses.items() if count > 1}
        order = plan(
            tuple(needed.intersection(tensor.indices) for tensor in tensors.values()),
            wanted,
            sizes,
            commutative=declares(self.layout.semiring, Property.COMMUTATIVE),
        )
        self._check_room(order.peak_entries, list(tensors.values()))
        tensors = {number: self._summed(tensor, needed) for number, tensor in tensors.items()}
        for number, step in enumerate(order.steps, start=len(operands)):
            left, right = tensors.pop(step.left), tensors.pop(step.right)
            # Exact numbers and sets grow as they are multiplied, so the first estimate may have been too low.
            self._check_room(math.prod(sizes[index] for index in step.kept), [left, right])
            tensors[number] = self._contracted(left, right, step.kept)
        (result,) = tensors.values()
        in_order = self._grouped(result, [index for index in output if index in wanted])
        return tree_map(lambda array: array.reshape(shape), in_order)

    def _summed(self, tensor: _Tensor, kept: Indices) -> _Tensor:
        """Sum over the indices that are not `kept`, as a product with a vector of ones."""
        if kept.issuperset(tensor.indices):
            return tensor
        summed = tuple(index for index in tensor.indices if index not in kept)
        shape = (1, *(self.equation.sizes[index] for index in summed))
        return self._contracted(
            tensor, _Tensor(self.layout.full(shape, self.layout.semiring.one), summed), kept
        )

    def _contracted(self, left: _Tensor, right: _Tensor, kept: Indices) -> _Tensor:
        """Multiply two tensors, and sum over their shared indices that are not `kept`."""
        shared = [index for index in left.indices if index in right.indices]
        batch = [index for index in shared if index in kept]
        inner = [index for index in shared if index not in kept]
        rows = [index for index in left.indices if index not in shared]
        columns = [index for index in right.indices if index not in shared]
        a, b = self._grouped(left, batch, rows, inner), self._grouped(right, batch, inner, columns)
        products, ran = batched_product(self.backend, self.layout, a, b)
        self.ran = "numpy" if ran is None else ran.name
        indices = (*batch, *rows, *columns)
        shape = (1, *(self.equation.sizes[index] for index in indices))
        return _Tensor(tree_map(lambda array: array.reshape(shape), products), indices)

    def _grouped(self, tensor: _Tensor, *groups: list[int]) -> ArrayTree:
        """Return the arrays of a tensor with one axis for each group of its indices."""
        axes = [0, *(1 + tensor.indices.index(index) for group in groups for index in group)]
        shape = [math.prod(self.equation.sizes[index] for index in group) for group in groups]
        return tree_map(lambda array: array.transpose(axes).reshape(shape), tensor.planes)

    def _check_room(self, entries: int, factors: list[_Tensor]) -> None:
        """Raise `TooLargeError` unless this many entries fit, each as large as an entry of any factor."""
        if entries <= _UNCHECKED_ENTRIES:
            return
        advice = "keep fewer indices in the output, or fix some indices and add up the results"
        if entries > _MOST_ENTRIES:
            raise TooLargeError(
                f"the intermediate results of einsum would have about 10^{math.log10(entries):.0f} entries; "
                + advice
            )
        in_words = sum(1 if array.dtype == bool else _WORD for array in tree_leaves(self.layout.zeros()))
        entry_size = max([in_words, *(_entry_size(self.layout, tensor) for tensor in factors)])
        subject = f"the intermediate results of einsum, with {entries:,} entries,"
        Budget(None, subject, advice).check(_COPIES * entry_size * entries)


def _entry_size(layout: Layout, tensor: _Tensor) -> int:
    """Estimate the bytes of an entry from a sample. An odd stride does not keep to one value of an index."""
    sample = PlaneStorage(tree_map(lambda array: array.flat[:: (array.size // 256) | 1][None], tensor.planes))
    return sample.size_in_memory(layout) // sample.shape[1]


def _with_distinct_indices(planes: ArrayTree, axes: Axes) -> _Tensor:
    """Drop the axes of length 1, which are broadcast, and take the diagonal where an index is repeated."""
    sizes = {index: size for index, size in zip(axes, shape_of(planes)[1:], strict=True) if size > 1}
    long_axes = [index for index in axes if index in sizes]
    planes = tree_map(lambda array: array.reshape(1, *(sizes[index] for index in long_axes)), planes)
    if len(long_axes) > len(sizes):
        positions = dict(zip(sizes, np.ix_(*map(np.arange, sizes.values())), strict=True))
        planes = take(planes, (slice(None), *(positions[index] for index in long_axes)))
    return _Tensor(planes, tuple(sizes))
