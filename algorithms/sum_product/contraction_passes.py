"""The backward passes over a tensor network: from its sum down the tree of contractions to its operands."""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Collection
from functools import partial

import numpy as np

from semiring.algorithms.linalg.einsum.contraction import Contraction
from semiring.algorithms.linalg.einsum.network import Network
from semiring.algorithms.linalg.einsum.order import left_to_right
from semiring.algorithms.linalg.einsum.plans import Plan, entries_of
from semiring.algorithms.linalg.einsum.slices import Slice, Taken
from semiring.algorithms.linalg.einsum.subscripts import Axes
from semiring.algorithms.linalg.einsum.tensors import Contractor, Stacks, Tensor, in_order, reshaped
from semiring.algorithms.sum_product.backward import best_among, draw_among, product_derivatives
from semiring.backends.arrays import Array, ArrayTree, shape_of, take, tree_map

Choose = Callable[[ArrayTree, Array], Array]
"""Given a table of candidates, and a row of it for each term that is being traced, chooses their columns."""

_BLOCK_TERMS = 1 << 16


def derivatives(contraction: Contraction, network: Network, plan: Plan, wanted: list[int]) -> list[Tensor]:
    """Return the derivatives of the sum by the `wanted` operands, and last the sum."""
    return contraction.totals(network, plan, partial(_derivatives_in, wanted), backwards=True)


def _derivatives_in(wanted: list[int], part: Slice) -> list[Tensor]:
    taken: list[Taken] = []
    total = part.run(taken)
    part.check_growth(part.job.plan.room_needed(True), total.planes)  # a derivative is as large as the sum
    leads_to_wanted = set(wanted)
    for step in taken:
        if step.left in leads_to_wanted or step.right in leads_to_wanted:
            leads_to_wanted.add(step.result)
    by_tensor = {taken[-1].result if taken else 0: part.ones(())}
    while taken:
        left, right, result, (a, b, batch, rows, inner, columns) = taken.pop()
        if result not in leads_to_wanted:
            continue
        outer = part.grouped(by_tensor.pop(result), batch, rows, columns)
        for_left, for_right = product_derivatives(outer, a, b, lambda *factors: factors)  # not yet multiplied
        if left in leads_to_wanted:
            by_tensor[left] = part.ungrouped(part.multiply(*for_left), batch + rows + inner)
        if right is not None and right in leads_to_wanted:
            by_tensor[right] = part.ungrouped(part.multiply(*for_right), batch + inner + columns)
    return [*(in_order(by_tensor[number], part.operands[number].indices) for number in wanted), total]


def marginals(contraction: Contraction, network: Network, plan: Plan) -> list[ArrayTree]:
    """Return a row for each index: for each of its values, the sum of the terms that have that value."""
    sizes, tensors = network.equation.sizes, network.tensors
    by_size = sorted(range(len(tensors)), key=lambda number: entries_of(tensors[number].indices, sizes))
    holders = {index: number for number in reversed(by_size) for index in tensors[number].indices}
    if contraction.is_commutative:
        wanted = sorted(set(holders.values()))
        *found, total = derivatives(contraction, network, plan, wanted)
        rows = _times_operands(network, holders, dict(zip(wanted, found, strict=True)))
    else:
        chain = contraction.following(left_to_right(len(tensors)))
        *found, total = contraction.totals(network, chain, partial(_chain_marginals, holders), backwards=True)
        rows = {tensor.indices[0]: tensor.planes for tensor in found}
    whole = reshaped(total.planes, (1, 1))  # every term makes the only choice at an index of size 1
    return [rows.get(index, whole) for index in range(len(sizes))]


def _times_operands(
    network: Network, holders: dict[int, int], by_operand: dict[int, Tensor]
) -> dict[int, ArrayTree]:
    """Multiply the operand that holds each index by its derivative, and sum over its other indices.

    Those that give stacks of one shape are multiplied as one stack, since a network has many small operands.
    """
    layout, sizes = network.layout, network.equation.sizes
    contractor, rows = Contractor(layout, network.backend, sizes), {}
    alike: defaultdict[tuple[int, ...], dict[int, Stacks]] = defaultdict(dict)
    for index, number in holders.items():
        stacks = contractor.stacks(network.tensors[number], by_operand[number], frozenset([index]))
        shape = shape_of(stacks.a)
        alike[shape if shape[0] * shape[2] < 256 else (index,)][index] = stacks
    for group in alike.values():
        a, b = (layout.concatenate([stacks[side] for stacks in group.values()]) for side in (0, 1))
        sums = reshaped(contractor.multiply(a, b), (len(group), 1, -1))
        rows.update((index, take(sums, position)) for position, index in enumerate(group))
    return rows


def _chain_marginals(indices: Collection[int], part: Slice) -> list[Tensor]:
    """Return the marginals of the `indices` and last the sum, without moving any factor past another.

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
    return [*(found[index] for index in indices), total]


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
        (choices,) = contraction.each_slice(network, plan, _best_in, [number], backwards=True)
        return choices

    return contraction.within_memory(plan, in_slices, backwards=True)


def _best_in(part: Slice) -> Array | None:
    taken: list[Taken] = []
    if part.layout.is_zero(part.run(taken).planes).all():
        return None
    # Floats that have underflowed can leave no candidate, and then any will do.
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
        parts = list(contraction.each_slice(network, plan, work, numbers, backwards=True))
        choices = np.empty((len(network.equation.sizes), count), np.intp)
        choices[:, np.argsort(drawn, kind="stable")] = np.concatenate(parts, axis=1)
        return choices

    return contraction.within_memory(plan, in_slices, backwards=True)


def _sample_in(counts: dict[int, int], seed: int, part: Slice) -> Array:
    taken: list[Taken] = []
    generator = np.random.default_rng([seed, part.number])
    draw_among(part.layout, reshaped(part.run(taken).planes, (1, 1)), generator)  # this raises for a zero sum
    return _traced(
        part, taken, counts[part.number], lambda table, rows: draw_among(part.layout, table, generator, rows)
    )


def _slice_sums(contraction: Contraction, network: Network, plan: Plan) -> ArrayTree:
    """Return the sum of each slice, as a table of one row."""
    sums = contraction.each_slice(network, plan, Slice.run, range(plan.slices), backwards=True)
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

    if batch * height * width * inner <= len(cells):
        return choose(terms_of(np.arange(batch * height * width)), cells)
    distinct, rows = (
        (cells, np.zeros(1, np.intp)) if len(cells) == 1 else np.unique(cells, return_inverse=True)
    )
    chosen, step = np.empty_like(cells), max(_BLOCK_TERMS // inner, 1)
    for start in range(0, len(distinct), step):
        in_block = (start <= rows) & (rows < start + step)
        chosen[in_block] = choose(terms_of(distinct[start : start + step]), rows[in_block] - start)
    return chosen
