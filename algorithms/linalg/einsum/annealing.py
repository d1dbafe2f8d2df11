"""Improving an order of contraction by simulated annealing on its tree.

A move turns ((a, b), c) into ((a, c), b), which changes two steps and one intermediate result.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from semiring.algorithms.linalg.einsum.plans import ENTRY_COST, Hypergraph, Pairs, Plan, entries_of, followed
from semiring.backends.auto.compiling import compiler_for
from semiring.backends.execution.threads import stop_if_abandoned

_LEVELS = 64  # of temperature
_COLDEST = 12.0
_SPARE_INDICES = 8
_STEPS_IN_A_MOVE = 20
_MODULUS, _MULTIPLIER = 2**31 - 1, 48271  # Lehmer's generator gives the same numbers compiled and interpreted


class _Tree(NamedTuple):
    """Arrays with an item for each tensor. The indices of tensor t are the first `ranks[t]` of its row."""

    lefts: Any
    rights: Any
    ranks: Any
    rows: Any
    entries: Any
    terms: Any


def annealed(graph: Hypergraph, plan: Plan, moves: int, hottest: float, seed: int) -> Plan:
    """Return the plan, with the same slices, after about this many `moves`. It may be a worse one.

    A move that multiplies the cost of its two steps by r is made with probability r ** -β, where β rises from
    `hottest`. The result depends on the arguments alone.
    """
    tree, widths = _tree_of(graph, plan), np.array(plan.widths, float)
    sweep = compiler_for(None, moves * _STEPS_IN_A_MOVE)(_sweep)
    sweeps, state = max(moves // (_LEVELS * len(plan.steps)), 1), 1 + 7919 * seed
    scratch = np.zeros(2 * len(widths) + len(tree.rows) // len(tree.ranks) * 2, np.int64)
    for level in range(_LEVELS):
        stop_if_abandoned()
        scratch[:] = 0
        beta = hottest * (_COLDEST / hottest) ** (level / (_LEVELS - 1))
        state = sweep(*tree, widths, scratch, sweeps, beta, state)
    return followed(graph, _pairs_in(tree), plan.widths)


def _tree_of(graph: Hypergraph, plan: Plan) -> _Tree:
    tensors, no_step = [*graph.inputs, *(step.kept for step in plan.steps)], [-1] * len(graph.inputs)
    rows = np.zeros((len(tensors), max(map(len, tensors)) + _SPARE_INDICES), np.int64)
    for row, indices in zip(rows, tensors, strict=True):
        row[: len(indices)] = sorted(indices)
    return _Tree(
        np.array(no_step + [step.left for step in plan.steps], np.int64),
        np.array(no_step + [step.right for step in plan.steps], np.int64),
        np.array([len(indices) for indices in tensors], np.int64),
        rows.ravel(),
        np.array([entries_of(indices, plan.widths) for indices in tensors], float),
        np.array(no_step + [entries_of(step.involved, plan.widths) for step in plan.steps], float),
    )


def _sweep(
    lefts: Any,
    rights: Any,
    ranks: Any,
    rows: Any,
    entries: Any,
    terms: Any,
    widths: Any,
    scratch: Any,
    sweeps: int,
    beta: float,
    state: int,
) -> int:
    """Try a move at each step, `sweeps` times over. Return the new `state` of the random numbers.

    `scratch` starts as zeros. It holds the latest move in which each index was needed by the rest of the
    tree, then the latest in which it was met, and then the indices of the new result.
    """
    count, stride = len(ranks), len(rows) // len(ranks)
    met, found, move = len(widths), 2 * len(widths), 0
    for _ in range(sweeps):
        for top in range((count + 1) // 2, count):
            move, state = move + 1, state * _MULTIPLIER % _MODULUS
            inner, c = lefts[top], rights[top]
            if lefts[inner] < 0 or (lefts[c] >= 0 and state & 256):
                inner, c = c, inner
            if lefts[inner] < 0:
                continue
            a, b = (lefts[inner], rights[inner]) if state & 512 else (rights[inner], lefts[inner])
            for tensor in (b, top):
                for at in range(tensor * stride, tensor * stride + ranks[tensor]):
                    scratch[rows[at]] = move
            rank, new_entries, inner_terms = 0, 1.0, 1.0
            for tensor in (a, c):
                for at in range(tensor * stride, tensor * stride + ranks[tensor]):
                    index = rows[at]
                    if scratch[met + index] != move:
                        scratch[met + index] = move
                        inner_terms *= widths[index]
                        if scratch[index] == move:
                            scratch[found + rank] = index
                            rank, new_entries = rank + 1, new_entries * widths[index]
            top_terms = new_entries
            for at in range(b * stride, b * stride + ranks[b]):
                if scratch[met + rows[at]] != move:
                    top_terms *= widths[rows[at]]
            old = terms[inner] + terms[top] + ENTRY_COST * entries[inner]
            new = inner_terms + top_terms + ENTRY_COST * new_entries
            if rank > stride or (new > old and beta * math.log(old / new) < math.log(state / _MODULUS)):
                continue
            lefts[inner], rights[inner], lefts[top], rights[top] = a, c, inner, b
            ranks[inner], entries[inner] = rank, new_entries
            terms[inner], terms[top] = inner_terms, top_terms
            for at in range(rank):
                rows[inner * stride + at] = scratch[found + at]
    return state


def _pairs_in(tree: _Tree) -> Pairs:
    """List the steps depth first, and of two subtrees first the one that needs more temporary room."""
    lefts, rights, entries = tree.lefts.tolist(), tree.rights.tolist(), tree.entries.tolist()
    operands = (len(lefts) + 1) // 2
    peaks = entries[:]
    for top in _children_first(lefts, rights):
        first, second = sorted((lefts[top], rights[top]), key=lambda child: entries[child] - peaks[child])
        lefts[top], rights[top] = first, second
        peaks[top] = max(peaks[first], entries[first] + max(peaks[second], entries[second] + entries[top]))
    tops = _children_first(lefts, rights)
    numbers = {top: number for number, top in enumerate(tops, start=operands)}
    return [(numbers.get(lefts[top], lefts[top]), numbers.get(rights[top], rights[top])) for top in tops]


def _children_first(lefts: list[int], rights: list[int]) -> list[int]:
    """Return the steps in postorder. No move changes which of them is the root."""
    tops, stack = [], [len(lefts) - 1]
    while stack:
        if lefts[top := stack.pop()] >= 0:
            tops.append(top)
            stack += lefts[top], rights[top]
    return tops[::-1]
