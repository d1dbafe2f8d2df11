"""Carrying out an Einstein summation."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from semiring import Property, Semiring
from semiring.algorithms.linalg.einsum.operands import read_operand
from semiring.algorithms.linalg.einsum.order import Indices, least_entries, plan
from semiring.algorithms.linalg.einsum.subscripts import Axes, Equation, bind, read_call
from semiring.backends.arrays import ArrayTree, shape_of, take, tree_leaves, tree_map
from semiring.backends.backend import Backend
from semiring.backends.elements import Layout, layout_of
from semiring.backends.elements.declared import trace_cache
from semiring.backends.execution.memory import Budget
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.operations.products import batched_product
from semiring.backends.registry import check_support, resolve_backend
from semiring.backends.storage.dense import PlaneStorage
from semiring.backends.storage.sparse import scattered
from semiring.errors import InputError, TooLargeError, UnsupportedError
from semiring.hints import argument, message_of, warn
from semiring.interface import check_semiring, declares

_COPIES = 3  # a tensor, the copy with its axes in order, and the pieces that it is joined from
_WORD = 8  # bytes; narrower integers widen as they grow
_UNCHECKED_ENTRIES = 1 << 14
_MOST_ENTRIES = 2**62
_MANY_OPERANDS = 100  # the search for an order of so many takes longer than a bound on its outcome

Restatement = Callable[[Matrix], tuple[Matrix, Callable[[Matrix], Matrix]] | None]
"""Takes the entries of all the operands as one vector. Returns the entries to compute with, which may be over
another semiring, and the function that converts a vector of results back. `None` leaves them as they are."""


class _Tensor(NamedTuple):
    """Arrays with a first axis of length 1, and then one axis for each of the distinct `indices`."""

    planes: ArrayTree
    indices: Axes


@trace_cache()
def contract(
    arguments: Sequence[Any],
    semiring: Semiring | None = None,
    backend: str | None = None,
    restatement_for: Callable[[Semiring], Restatement | None] | None = None,
) -> Any:
    """Evaluate `einsum` on its positional `arguments`, all of which are checked here.

    The semiring and the backend default to those of the operands that are matrices.
    `restatement_for(semiring)` says how to restate floats in exact numbers, if that semiring needs it.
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
    restate = restatement_for(semiring) if restatement_for and len(operands) > 1 else None
    planes, ran = _evaluate(layout, runner, equation, operands, restate)
    if not equation.output:
        return layout.decode(planes)[0]
    if len(equation.output) > 2:
        return layout.to_numpy(planes)[0]
    return wrap(semiring, take(planes, 0), None if runner is None else tied, ran)


def _evaluate(
    layout: Layout,
    backend: Backend | None,
    equation: Equation,
    operands: list[ArrayTree],
    restate: Restatement | None,
) -> tuple[ArrayTree, str]:
    """Return the output, with one more axis in front, and the name of the backend of the last product."""
    if restate is not None:
        entries = layout.concatenate([tree_map(np.ravel, planes) for planes in operands])
        restated = restate(wrap(layout.semiring, entries))
        try:
            if restated is not None:
                return _evaluate_restated(backend, equation, operands, *restated)
        except UnsupportedError as error:
            warn(
                "einsum cannot use exact numbers here, so totals that differ only by rounding do not tie: "
                + message_of(error)
            )
    contraction = _Contraction(layout, backend, equation)
    return contraction.run(operands), contraction.ran


def _evaluate_restated(
    backend: Backend | None,
    equation: Equation,
    operands: list[ArrayTree],
    vector: Matrix,
    restore: Callable[[Matrix], Matrix],
) -> tuple[ArrayTree, str]:
    """Evaluate with the entries of `vector` in place of those of the operands, and `restore` the output."""
    start, parts = 0, []
    for shape in map(shape_of, operands):
        parts.append(_reshaped(take(planes_of(vector), slice(start, start + math.prod(shape))), shape))
        start += math.prod(shape)
    contraction = _Contraction(layout_of(vector.semiring), backend, equation)
    output = contraction.run(parts)
    restored = restore(wrap(vector.semiring, tree_map(np.ravel, output)))
    return _reshaped(planes_of(restored), shape_of(output)), contraction.ran


def _reshaped(planes: ArrayTree, shape: tuple[int, ...]) -> ArrayTree:
    return tree_map(lambda array: array.reshape(shape), planes)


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
        self.is_commutative = declares(layout.semiring, Property.COMMUTATIVE)

    def run(self, operands: list[ArrayTree]) -> ArrayTree:
        """Return the output, with one more axis in front, as the operands have."""
        _, output, sizes = self.equation
        shape, distinct = (1, *(sizes[index] for index in output)), tuple(dict.fromkeys(output))
        if 0 in sizes or len(distinct) < len(output):
            self._check_room(math.prod(shape), [])
        if 0 in sizes:
            return self.layout.zeros(shape)
        sums = self._sums(operands, distinct)
        if len(distinct) == len(output):
            return sums
        # An index that is repeated in the output runs along a diagonal, and the rest is zero.
        positions = dict(zip(distinct, np.ix_(*(np.arange(sizes[index]) for index in distinct)), strict=True))
        cells = np.ravel_multi_index(tuple(positions[index] for index in output), shape[1:]).ravel()
        return _reshaped(scattered(self.layout, (math.prod(shape),), cells, _reshaped(sums, (-1,))), shape)

    def _sums(self, operands: list[ArrayTree], output: Axes) -> ArrayTree:
        """Contract the operands into one tensor with the distinct indices `output`."""
        inputs, _, sizes = self.equation
        tensors = dict(enumerate(map(_with_distinct_indices, operands, inputs)))
        wanted = frozenset(index for index in output if sizes[index] > 1)
        uses = Counter(index for tensor in tensors.values() for index in tensor.indices)
        needed = wanted | {index for index, count in uses.items() if count > 1}
        network = tuple(needed.intersection(tensor.indices) for tensor in tensors.values())
        if self.is_commutative and len(network) >= _MANY_OPERANDS:
            self._check_room(least_entries(network, sizes), [], "at least ")
        order = plan(network, wanted, sizes, commutative=self.is_commutative)
        self._check_room(order.peak_entries, list(tensors.values()))
        tensors = {number: self._summed(tensor, needed) for number, tensor in tensors.items()}
        for number, step in enumerate(order.steps, start=len(operands)):
            left, right = tensors.pop(step.left), tensors.pop(step.right)
            # Exact numbers and sets grow as they are multiplied, so the first estimate may have been too low.
            self._check_room(math.prod(sizes[index] for index in step.kept), [left, right])
            tensors[number] = self._contracted(left, right, step.kept)
        (result,) = tensors.values()
        in_order = self._grouped(result, [index for index in output if index in wanted])
        return _reshaped(in_order, (1, *(sizes[index] for index in output)))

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
        return _Tensor(_reshaped(products, shape), indices)

    def _grouped(self, tensor: _Tensor, *groups: list[int]) -> ArrayTree:
        """Return the arrays of a tensor with one axis for each group of its indices."""
        axes = [0, *(1 + tensor.indices.index(index) for group in groups for index in group)]
        shape = [math.prod(self.equation.sizes[index] for index in group) for group in groups]
        return tree_map(lambda array: array.transpose(axes).reshape(shape), tensor.planes)

    def _check_room(self, entries: int, factors: list[_Tensor], qualifier: str = "") -> None:
        """Raise `TooLargeError` unless this many entries fit, each as large as an entry of any factor."""
        if entries <= _UNCHECKED_ENTRIES:
            return
        advice = self._advice(entries)
        if entries > _MOST_ENTRIES:
            raise TooLargeError(
                f"the intermediate results of einsum would have {qualifier or 'about '}"
                f"10^{int(math.log10(entries))} entries; {advice}"
            )
        in_words = sum(1 if array.dtype == bool else _WORD for array in tree_leaves(self.layout.zeros()))
        entry_size = max([in_words, *(_entry_size(self.layout, tensor) for tensor in factors)])
        subject = f"the intermediate results of einsum, with {qualifier}{entries:,} entries,"
        Budget(None, subject, advice).check(_COPIES * entry_size * entries)

    def _advice(self, entries: int) -> str:
        """Say how to avoid a result with this many entries."""
        inputs, output, sizes = self.equation
        if entries <= _COPIES * math.prod(sizes[index] for index in output):
            return "keep fewer indices in the output, or fix some of them and work on one part at a time"
        advice = "fix some indices and add up the results"
        if self.is_commutative or len(inputs) <= 2:
            return advice
        return (
            f"{self.layout.semiring!r} is not declared commutative, so the operands are contracted from left "
            "to right; if check_laws agrees, declare Property.COMMUTATIVE with "
            + argument("properties")
            + f", and otherwise {advice}"
        )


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
