"""The states and labelled arcs of a finite automaton, and the subset construction."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from semiring.backends.primitives import (
    Array,
    Csr,
    compiler_for,
    reached_from,
    resolve_backend,
    stable_order,
    starts_of,
)
from semiring.errors import InputError, TooLargeError
from semiring.scalars import short_repr

EPSILON = 0
"""The code of the label `None`, which an arc carries if it reads nothing."""

# The subset construction may take this many steps, a fraction of a second, and some more for each arc.
_STEPS_TO_DETERMINISE, _STEPS_PER_ARC = 500_000, 8


class SortedArcs(NamedTuple):
    """The arcs out of state q are those from `starts[q]` up to `starts[q + 1]`, by the codes of their labels.

    So the epsilon arcs come first. `arcs` holds the numbers that the arcs have in their acceptor.
    """

    starts: Array
    codes: Array
    heads: Array
    arcs: Array


@dataclass(frozen=True, eq=False)
class Acceptor:
    """An automaton with the states 0 to `size` - 1, which accepts the words on its paths from start to final.

    Arc k leads from `tails[k]` to `heads[k]`, and has the label whose code in `alphabet` is `codes[k]`. The
    codes count up from `EPSILON` in the order of that dict. No state is repeated in `start` or in `final`.
    """

    size: int
    tails: Array
    heads: Array
    codes: Array
    alphabet: dict[Hashable, int]
    start: Array
    final: Array

    @staticmethod
    def of(size: int, tails: Any, heads: Any, labels: Sequence[Any], start: Any, final: Any) -> "Acceptor":
        """Make an acceptor from lists or arrays of states, and from the user's labels."""
        alphabet, codes = numbered(labels, "label", first=[None])
        tails, heads, start, final = (np.asarray(states, np.int64) for states in (tails, heads, start, final))
        return Acceptor(size, tails, heads, codes, alphabet, start, final)

    @staticmethod
    def of_word(word: Sequence[Any]) -> "Acceptor":
        """Make the chain that accepts only `word`."""
        states = np.arange(len(word) + 1)
        return Acceptor.of(len(states), states[:-1], states[1:], word, states[:1], states[-1:])

    @cached_property
    def labels(self) -> list[Hashable]:
        """The label that each code stands for."""
        return list(self.alphabet)

    @cached_property
    def sorted_arcs(self) -> SortedArcs:
        order = stable_order(self.tails * len(self.alphabet) + self.codes)
        starts = starts_of(np.bincount(self.tails, minlength=self.size))
        return SortedArcs(starts, self.codes[order], self.heads[order], order)

    @cached_property
    def final_positions(self) -> Array:
        """The position of each state in `final`, or -1."""
        positions = np.full(self.size, -1)
        positions[self.final] = np.arange(len(self.final))
        return positions

    def with_arcs(self, kept: Array) -> "Acceptor":
        """Return the acceptor that has the same states, and only the arcs in the mask `kept`."""
        if kept.all():
            return self
        return replace(self, tails=self.tails[kept], heads=self.heads[kept], codes=self.codes[kept])


def numbered(items: Sequence[Any], noun: str, first: Iterable[Any] = ()) -> tuple[dict[Hashable, int], Array]:
    """Number the distinct items in order of appearance. Return those numbers, and that of each of `items`."""
    try:
        numbers = {item: number for number, item in enumerate(dict.fromkeys([*first, *items]))}
    except TypeError:
        for item in items:
            try:
                hash(item)
            except TypeError:
                problem = f"a {noun} must be hashable, as a string, a number or a tuple is, "
                raise InputError(problem + f"and {short_repr(item)} is not") from None
        raise
    return numbers, np.fromiter(map(numbers.__getitem__, items), np.int64, len(items))


def reached(size: int, roots: Array, tails: Array, heads: Array, backend: str | None = None) -> Array:
    """Return a mask of the states that the states `roots` reach along these arcs."""
    is_root = np.full(size, False)
    is_root[roots] = True
    compiler = compiler_for(resolve_backend(backend), size + 2 * len(tails))
    arcs = Csr.from_edges(size, tails, heads, False, compiler)
    return reached_from(is_root, arcs.starts, arcs.heads, compiler)


def fewest_arcs(size: int, source: int, target: int, tails: Array, heads: Array) -> Array | None:
    """Return the positions of the arcs on a path that has the fewest, or `None` if there is no path."""
    compiler = compiler_for(resolve_backend(None), size + 2 * len(tails))
    arcs, entering = Csr.from_edges(size, tails, heads, False, compiler), np.full(size, -1)
    parents, queue = np.empty(size, np.int64), np.empty(size, np.int64)
    count = compiler(_breadth_first_path)(source, target, arcs.starts, arcs.heads, entering, parents, queue)
    return None if count < 0 else arcs.edges[queue[:count][::-1]]


def _breadth_first_path(
    source: int, target: int, starts: Array, heads: Array, entering: Array, parents: Array, queue: Array
) -> int:
    """Leave the arcs of the path in `queue`, from the last one back, and return their number or else -1.

    `entering` comes in as -1, and gets the arc by which each state is found.
    """
    queue[0], entering[source] = source, len(heads)
    front, end = 0, 1
    while entering[target] < 0:
        if front == end:
            return -1
        state = queue[front]
        front += 1
        for arc in range(starts[state], starts[state + 1]):
            head = heads[arc]
            if entering[head] < 0:
                entering[head], parents[head], queue[end] = arc, state, head
                end += 1
    count, state = 0, target
    while state != source:
        queue[count], state = entering[state], parents[state]
        count += 1
    return count


def determinised(acceptor: Acceptor) -> Acceptor:
    """Return an acceptor of the same words that has one path for each, by the subset construction.

    It has no epsilon arcs, and its one start state is 0. There may be exponentially many subsets, so this
    raises `TooLargeError` after a fixed amount of work.
    """
    subsets = _Subsets(acceptor)
    subsets.number(frozenset(acceptor.start.tolist()))
    arcs: list[tuple[int, int, int]] = []
    for tail, (states, _) in enumerate(subsets.found):  # the list grows meanwhile
        arcs += [(tail, subsets.number(heads), code) for code, heads in subsets.moves(states)]
    tails, heads, codes = np.array(arcs, np.int64).reshape(-1, 3).T.copy()
    final = np.flatnonzero([is_final for _, is_final in subsets.found])
    return Acceptor(len(subsets.found), tails, heads, codes, acceptor.alphabet, np.zeros(1, np.int64), final)


class _Subsets:
    """The sets of states in which an acceptor can be after some word.

    Two sets behave alike if they agree on the states that have a labelled arc, and on whether they hold a
    final state. So only that is kept of each, in `found`.
    """

    def __init__(self, acceptor: Acceptor) -> None:
        self.found: list[tuple[frozenset[int], bool]] = []
        self._numbers: dict[tuple[frozenset[int], bool], int] = {}
        self._numbers_before_closure: dict[frozenset[int], int] = {}
        self._final = frozenset(acceptor.final.tolist())
        self._steps_left = _STEPS_TO_DETERMINISE + _STEPS_PER_ARC * len(acceptor.tails)
        self._epsilon_heads: dict[int, list[int]] = {}
        self._labelled: dict[int, list[tuple[int, int]]] = {}
        for tail, head, code in np.column_stack([acceptor.tails, acceptor.heads, acceptor.codes]).tolist():
            if code == EPSILON:
                self._epsilon_heads.setdefault(tail, []).append(head)
            else:
                self._labelled.setdefault(tail, []).append((code, head))

    def number(self, states: frozenset[int]) -> int:
        """Return the number of the set that epsilon arcs lead to from `states`. It is listed if it is new."""
        if states not in self._numbers_before_closure:
            closure = self._epsilon_closure(states)
            subset = frozenset(filter(self._labelled.__contains__, closure)), bool(closure & self._final)
            if subset not in self._numbers:
                self._numbers[subset] = len(self.found)
                self.found.append(subset)
            self._numbers_before_closure[states] = self._numbers[subset]
        return self._numbers_before_closure[states]

    def moves(self, states: frozenset[int]) -> list[tuple[int, frozenset[int]]]:
        """Return the code of each label on an arc out of `states`, with the heads of those arcs."""
        heads: defaultdict[int, list[int]] = defaultdict(list)
        for state in states:
            self._spend(len(self._labelled[state]))
            for code, head in self._labelled[state]:
                heads[code].append(head)
        return [(code, frozenset(heads[code])) for code in sorted(heads)]

    def _epsilon_closure(self, states: frozenset[int]) -> set[int]:
        closure, stack = set(states), list(states)
        while stack:
            heads = self._epsilon_heads.get(stack.pop(), ())
            self._spend(1 + len(heads))
            for head in heads:
                if head not in closure:
                    closure.add(head)
                    stack.append(head)
        return closure

    def _spend(self, steps: int) -> None:
        self._steps_left -= steps
        if self._steps_left < 0:
            raise TooLargeError(
                "the pattern is too costly to make deterministic, which it must be for each match to count "
                f"once: the work was stopped at {len(self.found):,} states; write it so that fewer of its "
                "parts can match the same labels at the same time"
            )
