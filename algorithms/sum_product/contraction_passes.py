"""The backward passes over a tensor network: from its sum down the tree of contractions to its operands."""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial

import numpy as np

from semiring.algorithms.linalg.einsum.contraction import Contraction
from semiring.algorithms.linalg.einsum.network import Network
from semiring.algorithms.linalg.einsum.order import left_to_right
from semiring.algorithms.linalg.einsum.plans import Plan, entries_of
from semiring.algorithms.linalg.einsum.slices import Slice, Taken
from semiring.algorithms.linalg.einsum.subscripts import Axes
from semiring.algorithms.linalg.einsum.tensors import Stacks, Tensor, in_order, reshaped
from semiring.algorithms.sum_product.backward import best_among, draw_among, product_derivatives
from semiring.backends.arrays import Array, ArrayTree, shape_of, take, tree_map

Choose = Callable[[ArrayTree, Array], Array]
"""Given a table of candidates, and a row of it for each term that is being traced, chooses their columns."""

_BLOCK_TERMS = 1 << 16
_SMALL_TENSOR = 64  # a product of so few entries takes no longer than calling for it


def derivatives(contraction: Contraction, network: Network, plan: Plan) -> list[Tensor]:
    """Return the derivative of the sum by each operand."""
    return contraction.totals(network, plan, _derivatives_in, backwards=True)


def _derivatives_in(part: Slice) -> list[Tensor]:
    taken: list[Taken] = []
    total, found = part.run(taken), {0: part.ones(())}  # a lone element is its own sum, and takes no step
    for number, _, derivative in _backwards(part, total, taken, range(len(part.operands))):
        found[number] = derivative
    return [in_order(found[number], operand.indices) for number, operand in enumerate(part.operands)]


def _backwards(
    part: Slice, total: Tensor, taken: list[Taken], wanted: Collection[int]
) -> Iterator[tuple[int, Tensor, Tensor]]:
    """Undo the steps `taken`. Yield the number, the value and the derivative of each `wanted` tensor."""
    part.check_growth(part.job.plan.room_needed(True), total.planes)  # a derivative is as large as the sum
    needed = set(wanted)
    for step in taken:
        if step.left in needed or step.right in needed:
            needed.add(step.result)
    by_tensor = {step.result: part.ones(()) for step in taken[-1:]}
    while taken:
        left, right, result, (a, b, batch, rows, inner, columns) = taken.pop()
        if result not in by_tensor:
            continue
        outer = part.grouped(by_tensor.pop(result), batch, rows, columns)
        for_left, for_right = product_derivatives(outer, a, b, lambda *factors: factors)  # not yet multiplied
        sides = (left, a, for_left, batch + rows + inner), (right, b, for_right, batch + inner + columns)
        for number, value, factors, indices in sides:
            if number is not None and number in needed:
                by_tensor[number] = part.ungrouped(part.multiply(*factors), indices)
                if number in wanted:
                    yield number, part.ungrouped(value, indices), by_tensor[number]


def marginals(contraction: Contraction, network: Network, plan: Plan) -> list[ArrayTree]:
    """Return a row for each index: for each of its values, the sum of the terms that have that value."""
    sizes, work = network.equation.sizes, _marginals_in
    if not contraction.is_commutative:
        plan, work = contraction.following(left_to_right(len(network.operands))), _chain_marginals
    *found, total = contraction.totals(network, plan, work, backwards=True)
    rows = {tensor.indices[0]: tensor.planes for tensor in found}
    whole = reshaped(total.planes, (1, 1))  # every term makes the only choice at an index of size 1
    return [rows.get(index, whole) for index in range(len(sizes))]


def _marginals_in(part: Slice) -> list[Tensor]:
    """Return the marginal of each index, and last the sum.

    A marginal is any tensor with that index, times its derivative, summed over its other indices. Small
    products of one shape are multiplied as one stack, since a network may have thousands of them.
    """
    taken: list[Taken] = []
    total, found = part.run(taken), {}
    held = _smallest_holders(taken, part.sizes)
    alike: defaultdict[tuple[int, ...], dict[int, Stacks]] = defaultdict(dict)
    for number, value, derivative in _backwards(part, total, taken, held):
        for index in held[number]:
            stacks = part.stacks(value, derivative, frozenset([index]))
            if entries_of(value.indices, part.sizes) <= _SMALL_TENSOR:
                alike[shape_of(stacks.a)][index] = stacks
            else:
                found[index] = part.product(stacks)
    for group in alike.values():
        a, b = (part.layout.concatenate([stacks[side] for stacks in group.values()]) for side in (0, 1))
        sums = reshaped(part.multiply(a, b), (len(group), 1, -1))
        found.update((index, Tensor(take(sums, at), (index,))) for at, index in enumerate(group))
    return [*(found[index] for index in sorted(found)), total]


def _smallest_holders(taken: list[Taken], sizes: Sequence[int]) -> dict[int, list[int]]:
    """Give each index to the smallest tensor that has it, and among small ones to the nearest to the sum."""
    tensors = []
    for left, right, _, (_, _, batch, rows, inner, columns) in taken:
        tensors.append((left, batch + rows + inner))
        if right is not None:
            tensors.append((right, batch + inner + columns))
    tensors.sort(key=lambda tensor: -max(entries_of(tensor[1], sizes), _SMALL_TENSOR))
    held = defaultdict(list)
    for index, number in {index: number for number, indices in tensors for index in indices}.items():
        held[number].append(index)
    return dict(held)


def _chain_marginals(part: Slice) -> list[Tensor]:
    """Return the marginal of each index and last the sum, without moving any factor past another.

    This is the forward-backward algorithm: a marginal is the product of a prefix and of the suffix after it.
    """
    operands, prefixes = part.operands, [part.ones(())]
    shared = [part.job.graph.inputs[0], *(step.kept for step in part.job.plan.steps)]
    for operand, kept in zip(operands, shared, strict=True):
        prefixes.append(part.contracted(prefixes[-1], operand, kept))
    total, suffix, found = prefixes[-1], part.ones(()), {}
    for operand in reversed(operands):
        after, before = prefixes.pop(), prefixes[-1]
        for index in set(operand.indices).difference(before.indices):
            only = frozenset([index])
            if index in after.indices:
                found[index] = part.contracted(after, suffix, only)
            else:
                found[index] = part.contracted(
                    before, part.contracted(operand, suffix, only.union(before.indices)), only
                )
        suffix = part.contracted(operand, suffix, frozenset(before.indices))
    return [*(found[index] for index in sorted(found)), total]


def best(contraction: Contraction, network: Network, plan: Plan) -> Array | None:
    """Return the value of each index in a best term, or `None` if the sum is zero."""

    def in_slices(plan: Plan) -> Array | None:
        number = (
            int(best_among(network.layout, _slice_sums(contraction, network, plan))[0])
            if plan.slices > 1
            else 0
        )
        if number < 0:
            return None
        (choices,) = contraction.each_slice(network, plan, _best_in, [number])
        return choices

    return contraction.within_memory(network, plan, in_slices, backwards=True)


def _best_in(part: Slice) -> Array | None:
    taken: list[Taken] = []
    if part.layout.is_zero(part.run(taken).planes).all():
        return None
    # A user's floats that have underflowed can leave no candidate, and then any will do.
    choices = _traced(part, taken, 1, lambda table, rows: np.maximum(best_among(part.layout, table), 0)[rows])
    return choices[:, 0]


def sample(
    contraction: Contraction, network: Network, plan: Plan, count: int, generator: np.random.Generator
) -> Array:
    """Return a row for each index, with its values in `count` terms. Each draws a slice, and then a term."""

    def in_slices(plan: Plan) -> Array:
        drawn = np.zeros(count, np.intp)
        if plan.slices > 1:
            drawn = draw_among(network.layout, _slice_sums(contraction, network, plan), generator, drawn)
        numbers, counts = (array.tolist() for array in np.unique(drawn, return_counts=True))
        work = partial(_sample_in, dict(zip(numbers, counts, strict=True)), int(generator.integers(2**63)))
        parts = list(contraction.each_slice(network, plan, work, numbers))
        choices = np.empty((len(network.equation.sizes), count), np.intp)
        choices[:, np.argsort(drawn, kind="stable")] = np.concatenate(parts, axis=1)
        return choices

    return contraction.within_memory(network, plan, in_slices, backwards=True)


def _sample_in(counts: dict[int, int], seed: int, part: Slice) -> Array:
    taken: list[Taken] = []
    generator = np.random.default_rng([seed, part.number])
    draw_among(part.layout, reshaped(part.run(taken).planes, (1, 1)), generator)  # this raises for a zero sum
    return _traced(
        part, taken, counts[part.number], lambda table, rows: draw_among(part.layout, table, generator, rows)
    )


def _slice_sums(contraction: Contraction, network: Network, plan: Plan) -> ArrayTree:
    """Return the sum of each slice, as a table of one row."""
    sums = contraction.each_slice(network, plan, Slice.run, range(plan.slices))
    with contextlib.closing(sums):
        return reshaped(network.layout.concatenate([total.planes for total in sums]), (1, -1))


def _traced(part: Slice, taken: list[Taken], count: int, choose: Choose) -> Array:
    """Follow `count` terms from the sum to the operands. Return a row for each index, with its values.

    When a step is reached, the indices of its result have their values. So only one entry of its product
    matters to each term, and the candidates are the terms of that entry.
    """
    choices = np.zeros((len(part.sizes), count), np.intp)

    def positions(group: Axes) -> Array:
        strides = [entries_of(group[at + 1 :], part.sizes) for at in range(len(group))]
        return np.asarray(np.array(strides, np.intp) @ choices[list(group)])

    while taken:
        stacks = taken.pop().stacks
        if stacks.inner:
            chosen = _chosen_terms(
                part, stacks, positions(stacks.batch + stacks.rows + stacks.columns), choose
            )
            choices[list(stacks.inner)] = np.unravel_index(chosen, [part.sizes[i] for i in stacks.inner])
    for index, values in part.ranges.items():
        choices[index] += values.start
    return choices


def _chosen_terms(part: Slice, stacks: Stacks, cells: Array, choose: Choose) -> Array:
    """Choose a term for each of the `cells`, which are positions among the entries of a product."""
    (batch, height, inner), width = shape_of(stacks.a), shape_of(stacks.b)[2]
    columns_of_b = tree_map(lambda array: array.swapaxes(1, 2), stacks.b)

    def terms_of(cells: Array) -> ArrayTree:
        matrices, rows, columns = np.unravel_index(cells, (batch, height, width))
        return part.layout.mul(take(stacks.a, (matrices, rows)), take(columns_of_b, (matrices, columns)))

    if batch * height * width * inner <= 4 * len(cells):  # finding the distinct cells would cost more
        return choose(terms_of(np.arange(batch * height * width)), cells)
    distinct, rows = (
        (cells, np.zeros(1, np.intp)) if len(cells) == 1 else np.unique(cells, return_inverse=True)
    )
    chosen, step = np.empty_like(cells), max(_BLOCK_TERMS // inner, 1)
    for start in range(0, len(distinct), step):
        in_block = (start <= rows) & (rows < start + step)
        chosen[in_block] = choose(terms_of(distinct[start : start + step]), rows[in_block] - start)
    return chosen
