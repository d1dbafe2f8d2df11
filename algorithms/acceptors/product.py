"""The product of two acceptors, built only for the pairs of states that can be reached.

A path of the product is a pair of paths that spell the same word. Between two labels, the epsilon arcs of the
two paths could be interleaved in many ways. Mohri's filter admits one: both sides move together for as long
as both have an epsilon arc to take, and then one side goes on alone. So a state of the product is a pair of
states together with the state of the filter, which says which side has moved alone since the last label.

M. Mohri, "Weighted automata algorithms", in Handbook of Weighted Automata, Springer, 2009.
"""

from typing import NamedTuple

import numpy as np

from semiring.algorithms.acceptors.acceptor import EPSILON, Acceptor, reached
from semiring.backends.primitives import Array, Budget, compiler_for, resolve_backend
from semiring.hints import warn

STAYS = -1
"""Stands for the arc of a side that does not move."""

_NEITHER, _LEFT_ALONE, _RIGHT_ALONE, _FILTER_STATES = 0, 1, 2, 3
_FIRST_CAPACITY, _GROWTH, _LEAST_GROWTH = 256, 4, 1.25
_STEPS_PER_ARC = 10
_BYTES_PER_ARC, _BYTES_PER_STATE = 128, 96  # at the peak, with the copies that trimming makes


class Product(NamedTuple):
    """An acceptor of the words that two others share, and where its states and arcs come from.

    State s pairs `left_states[s]` with `right_states[s]`, and `filter_states[s]` tells equal pairs apart.
    Arc k takes `left_arcs[k]` and `right_arcs[k]`, of which one may be `STAYS`.
    """

    acceptor: Acceptor
    left_states: Array
    right_states: Array
    filter_states: Array
    left_arcs: Array
    right_arcs: Array


def product(left: Acceptor, right: Acceptor, budget: Budget, backend: str | None = None) -> Product:
    """Return the product, without the states that lie on no accepting path.

    The start states are kept in any case. They come first, and pair each of `left.start` in turn with all of
    `right.start`. The arcs are in the order of their tails, and the alphabet is that of `left`.
    """
    keys, (tails, heads, left_arcs, right_arcs) = _reachable_part(left, right, budget, backend)
    pairs, filter_states = np.divmod(keys, _FILTER_STATES)
    left_states, right_states = np.divmod(pairs, max(right.size, 1))
    start = np.arange(len(left.start) * len(right.start))
    is_final = (left.final_positions[left_states] >= 0) & (right.final_positions[right_states] >= 0)
    is_kept = reached(len(keys), np.flatnonzero(is_final), heads, tails, backend)
    arcs = np.flatnonzero(is_kept[heads])
    is_kept[start] = True
    states, numbers = np.flatnonzero(is_kept), np.cumsum(is_kept) - 1
    left_arcs, right_arcs = left_arcs[arcs], right_arcs[arcs]
    codes, moves = np.full(len(arcs), EPSILON), left_arcs != STAYS
    codes[moves] = left.codes[left_arcs[moves]]
    tails, heads, final = numbers[tails[arcs]], numbers[heads[arcs]], numbers[is_final]
    trimmed = Acceptor(len(states), tails, heads, codes, left.alphabet, start, final)
    origins = left_states[states], right_states[states], filter_states[states]
    return Product(trimmed, *origins, left_arcs, right_arcs)


def warn_of_unlike_labels(left: Acceptor, right: Acceptor) -> None:
    """Warn if the two have no label in common, and one has as text what the other has as a number."""
    if len(left.alphabet.keys() & right.alphabet.keys()) > 1:  # both have the label of epsilon
        return
    spelled = {str(label): label for label in right.labels[1:]}
    for label in left.labels[1:]:
        if str(label) in spelled:
            warn(
                f"the labels {label!r} and {spelled[str(label)]!r} do not match, and no others do; "
                "give both sides labels of one type, which in a pattern is str"
            )
            return


def _reachable_part(
    left: Acceptor, right: Acceptor, budget: Budget, backend: str | None
) -> tuple[Array, list[Array]]:
    """Return the key of each state, and the tail, the head, the left arc and the right arc of each arc.

    The size is not known beforehand. So the search runs until its arrays are full, and goes on in larger
    ones. It is compiled once they are large.
    """
    num_states = len(left.start) * len(right.start)
    budget.check(_BYTES_PER_STATE * num_states)
    keys = ((left.start[:, None] * right.size + right.start) * _FILTER_STATES).ravel()
    to_right, to_left = _translations(left, right)
    sides = (*left.sorted_arcs, to_right), (*right.sorted_arcs, to_left)
    arcs = [np.empty(0, np.int64)] * 4
    counts = np.array([0, num_states, 0])
    expanded = num_arcs = 0
    arc_capacity, state_capacity = _FIRST_CAPACITY, 2 * num_states + _FIRST_CAPACITY
    while expanded < num_states:
        keys = _enlarged(keys, num_states, state_capacity)
        arcs = [_enlarged(column, num_arcs, arc_capacity) for column in arcs]
        table = np.zeros(2 * state_capacity, np.int64)
        compiler = compiler_for(resolve_backend(backend), _STEPS_PER_ARC * (arc_capacity - num_arcs))
        arcs_are_full = compiler(_search)(*sides, keys, table, tuple(arcs), counts)
        expanded, num_states, num_arcs = counts.tolist()
        if expanded < num_states:
            # What ran full counts whole, since the arcs of a single state can fill it.
            arcs_used, states_used = (
                (arc_capacity, num_states) if arcs_are_full else (num_arcs, state_capacity)
            )
            growth = _growth(budget, _BYTES_PER_ARC * arcs_used + _BYTES_PER_STATE * states_used)
            arc_capacity = max(int(growth * arcs_used), arc_capacity)
            state_capacity = max(int(growth * states_used), state_capacity)
    return keys[:num_states], [column[:num_arcs] for column in arcs]


def _growth(budget: Budget, used: int) -> float:
    """Return by what factor a product that takes `used` bytes may grow before it is looked at again."""
    budget.check(int(_LEAST_GROWTH * used))
    room = budget.room(_GROWTH * used)
    return _GROWTH if room is None else min(_GROWTH, room / used)


def _enlarged(array: Array, used: int, capacity: int) -> Array:
    if len(array) == capacity:
        return array
    larger = np.empty(capacity, np.int64)
    larger[:used] = array[:used]
    return larger


def _translations(left: Acceptor, right: Acceptor) -> tuple[Array, Array]:
    """Return for each code of one side that of the same label on the other, or -1 if it has no such label."""
    shared = left.alphabet.keys() & right.alphabet.keys()
    left_codes, right_codes = ([side.alphabet[label] for label in shared] for side in (left, right))
    to_right, to_left = np.full(len(left.alphabet), -1), np.full(len(right.alphabet), -1)
    to_right[left_codes], to_left[right_codes] = right_codes, left_codes
    return to_right, to_left


def _search(
    left: tuple[Array, ...],
    right: tuple[Array, ...],
    keys: Array,
    table: Array,
    arcs: tuple[Array, ...],
    counts: Array,
) -> bool:
    """Search breadth first, with nothing but loops over arrays, so that a backend can compile this.

    Each side is its `SortedArcs` and the translation of its codes. `keys` lists the states that have been
    found, and is the queue. `table` comes in as zeros, and becomes a hash table of their numbers plus one.
    `counts` holds the numbers of states that are expanded, of states that are found, and of arcs.

    The search stops before a state for whose arcs there is no room, and returns whether `arcs` lacked it.
    """
    left_starts, left_codes, left_heads, left_numbers, to_right = left
    right_starts, right_codes, right_heads, right_numbers, to_left = right
    tails, heads, left_arcs, right_arcs = arcs
    right_size = len(right_starts) - 1
    state, found, listed, num_arcs, new_arcs = counts[0], 0, counts[1], counts[2], 0
    while True:
        # Number the keys from `found` up to `listed`. They are the heads of the latest arcs, or at first the
        # states that were known before this call.
        for position in range(found, listed):
            key = keys[position]
            mixed = ((key ^ (key >> 31)) & 0x7FFFFFFF) * 0x9E3779B1 & 0xFFFFFFFF  # no product passes 63 bits
            mixed = ((mixed ^ (mixed >> 15)) & 0x7FFFFFFF) * 0x85EBCA6B & 0xFFFFFFFF
            slot = (mixed >> 1) * len(table) >> 31
            while table[slot] != 0 and keys[table[slot] - 1] != key:
                slot = slot + 1 if slot + 1 < len(table) else 0
            if table[slot] == 0:
                keys[found] = key
                found += 1
                table[slot] = found
            if new_arcs:
                heads[num_arcs - listed + position] = table[slot] - 1
        counts[0], counts[1], counts[2] = state, found, num_arcs
        if state == found:
            return False

        pair, filter_state = keys[state] // _FILTER_STATES, keys[state] % _FILTER_STATES
        p, q = pair // right_size, pair % right_size
        left_first, left_end = left_starts[p], left_starts[p + 1]
        right_first, right_end = right_starts[q], right_starts[q + 1]
        left_has_epsilon = left_first < left_end and left_codes[left_first] == EPSILON
        right_has_epsilon = right_first < right_end and right_codes[right_first] == EPSILON
        listed = found

        # Both sides move. Each arc of the side that has fewer is looked up among those of the other.
        from_left = left_end - left_first <= right_end - right_first
        codes, translation = (left_codes, to_right) if from_left else (right_codes, to_left)
        other_codes = right_codes if from_left else left_codes
        first, end = (left_first, left_end) if from_left else (right_first, right_end)
        other_first, other_end = (right_first, right_end) if from_left else (left_first, left_end)
        for arc in range(first, end):
            code = translation[codes[arc]]
            if code < 0 or (code == EPSILON and filter_state != _NEITHER):
                continue
            match, high = other_first, other_end
            while match < high:
                middle = (match + high) >> 1
                if other_codes[middle] < code:
                    match = middle + 1
                else:
                    high = middle
            while match < other_end and other_codes[match] == code:
                if num_arcs == len(tails) or listed == len(keys):
                    return bool(num_arcs == len(tails))
                i, j = (arc, match) if from_left else (match, arc)
                tails[num_arcs], left_arcs[num_arcs], right_arcs[num_arcs] = (
                    state,
                    left_numbers[i],
                    right_numbers[j],
                )
                keys[listed] = (left_heads[i] * right_size + right_heads[j]) * _FILTER_STATES
                num_arcs, listed, match = num_arcs + 1, listed + 1, match + 1

        # One side moves alone. The filter need remember that only if the other has an epsilon arc to bar.
        i, j = left_first, right_first
        while filter_state != _RIGHT_ALONE and i < left_end and left_codes[i] == EPSILON:
            if num_arcs == len(tails) or listed == len(keys):
                return bool(num_arcs == len(tails))
            tails[num_arcs], left_arcs[num_arcs], right_arcs[num_arcs] = state, left_numbers[i], STAYS
            after = _LEFT_ALONE if right_has_epsilon else _NEITHER
            keys[listed] = (left_heads[i] * right_size + q) * _FILTER_STATES + after
            num_arcs, listed, i = num_arcs + 1, listed + 1, i + 1
        while filter_state != _LEFT_ALONE and j < right_end and right_codes[j] == EPSILON:
            if num_arcs == len(tails) or listed == len(keys):
                return bool(num_arcs == len(tails))
            tails[num_arcs], left_arcs[num_arcs], right_arcs[num_arcs] = state, STAYS, right_numbers[j]
            after = _RIGHT_ALONE if left_has_epsilon else _NEITHER
            keys[listed] = (p * right_size + right_heads[j]) * _FILTER_STATES + after
            num_arcs, listed, j = num_arcs + 1, listed + 1, j + 1
        state, new_arcs = state + 1, listed - found
