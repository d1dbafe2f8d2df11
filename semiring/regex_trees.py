"""The elements of `Regex`: trees that share their parts, their patterns, and their equality as languages.

A tree can be as deep as a graph is large, so nothing here recurses.
"""

import enum
import itertools
import math
import re
import weakref
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from semiring.errors import TooLargeError

_LONGEST_PATTERN = 10**8  # letters
_SHOWN_PIECES = 200


class Kind(enum.Enum):
    """What an expression does with its parts."""

    WORD = "word"
    UNION = "union"
    CONCATENATION = "concatenation"
    STAR = "star"
    PLUS = "plus"


class Expression:
    """A regular expression. Make one with `node`, so that equal trees are one object.

    `NOTHING` is never a part. So `shortest` and `longest`, the extreme lengths of the words that match, and
    `least`, the least letter in any of them, depend on the language alone. `letters` counts the letters of
    the pattern.
    """

    __slots__ = ("__weakref__", "kind", "least", "letters", "longest", "parts", "shortest", "text")

    def __init__(self, kind: Kind, parts: tuple["Expression", ...], text: str) -> None:
        self.kind, self.parts, self.text = kind, parts, text
        self.letters: int = len(text) + sum(part.letters for part in parts)
        self.least: str = min([*text, *(part.least for part in parts if part.least)], default="")
        shortest, longest = [part.shortest for part in parts], [part.longest for part in parts]
        self.shortest: float
        self.longest: float
        if kind is Kind.WORD:
            self.shortest = self.longest = len(text)
        elif kind is Kind.UNION:
            self.shortest, self.longest = min(shortest, default=math.inf), max(longest, default=0)
        elif kind is Kind.CONCATENATION:
            self.shortest, self.longest = sum(shortest), math.inf if math.inf in longest else sum(longest)
        else:
            self.shortest, self.longest = 0 if kind is Kind.STAR else shortest[0], math.inf

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Expression):
            return NotImplemented
        return self is other or (self._invariants() == other._invariants() and _same_language(self, other))

    def __hash__(self) -> int:
        return hash(self._invariants())

    def _invariants(self) -> tuple[float, float, str]:
        return self.shortest, self.longest, self.least

    def __str__(self) -> str:
        if self.letters > _LONGEST_PATTERN:
            raise TooLargeError(
                f"the pattern would have about 10^{math.log10(self.letters):.0f} letters; "
                "use an automaton with fewer states or fewer edges"
            )
        return "".join(_pieces(self))

    def __repr__(self) -> str:
        pieces = list(itertools.islice(_pieces(self), _SHOWN_PIECES + 1))
        ending = "..." if len(pieces) > _SHOWN_PIECES else ""
        return f"<regex {''.join(pieces[:_SHOWN_PIECES])!r}{ending}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_rows, (_as_rows(self),)


_nodes: "weakref.WeakValueDictionary[tuple[object, ...], Expression]" = weakref.WeakValueDictionary()


def node(kind: Kind, parts: Iterable[Expression] = (), text: str = "") -> Expression:
    """Return the expression with exactly these parts. It keeps them alive, so their ids stay their own."""
    parts = tuple(parts)
    key = kind, text, *map(id, parts)
    known = _nodes.get(key)
    return _nodes.setdefault(key, Expression(kind, parts, text)) if known is None else known


def word(text: str) -> Expression:
    """Return the expression that matches `text` alone."""
    return node(Kind.WORD, text=text)


NOTHING = node(Kind.UNION)
EMPTY_WORD = word("")


def _pieces(expression: Expression) -> Iterator[str]:
    """Yield the pattern of an expression from left to right."""
    waiting: list[Expression | str] = [expression]
    while waiting:
        item = waiting.pop()
        if isinstance(item, str):
            yield item
        else:
            waiting.extend(reversed(_spelling(item)))


def _spelling(expression: Expression) -> list[Expression | str]:
    """Return the pattern of an expression in terms of its parts."""
    kind, parts = expression.kind, expression.parts
    if kind is Kind.WORD:
        return [re.escape(expression.text)]
    if kind is Kind.CONCATENATION:
        return [piece for part in parts for piece in (_grouped(part) if _has_bars(part) else [part])]
    if kind is not Kind.UNION:
        return [*_as_atom(parts[0]), "*" if kind is Kind.STAR else "+"]
    if not parts:
        return ["(?!)"]
    if parts[0] is EMPTY_WORD:
        return [*_as_atom(parts[1] if len(parts) == 2 else node(Kind.UNION, parts[1:])), "?"]
    if _is_one_letter(expression):
        return ["[", *parts, "]"]
    separated: list[Expression | str] = [parts[0]]
    for part in parts[1:]:
        separated += ["|", part]
    return separated


def _is_one_letter(expression: Expression) -> bool:
    """Return whether an expression is a letter, or a choice of letters."""
    choices = expression.parts if expression.kind is Kind.UNION else [expression]
    return all(len(choice.text) == 1 for choice in choices)


def _has_bars(expression: Expression) -> bool:
    is_union = expression.kind is Kind.UNION
    return is_union and expression.parts[0] is not EMPTY_WORD and not _is_one_letter(expression)


def _as_atom(expression: Expression) -> list[Expression | str]:
    return [expression] if _is_one_letter(expression) else _grouped(expression)


def _grouped(expression: Expression) -> list[Expression | str]:
    return ["(?:", expression, ")"]


_Row = tuple[str, tuple[int, ...], str]


def _as_rows(expression: Expression) -> list[_Row]:
    """List each node once, after its parts, as its kind, the positions of its parts and its text."""
    rows: list[_Row] = []
    positions: dict[int, int] = {}
    waiting = [expression]
    while waiting:
        item = waiting.pop()
        unlisted = [part for part in item.parts if id(part) not in positions]
        if unlisted:
            waiting += [item, *unlisted]
        elif id(item) not in positions:
            positions[id(item)] = len(rows)
            rows.append((item.kind.value, tuple(positions[id(part)] for part in item.parts), item.text))
    return rows


def _from_rows(rows: list[_Row]) -> Expression:
    """Rebuild a pickled expression."""
    built: list[Expression] = []
    for kind, positions, text in rows:
        built.append(node(Kind(kind), (built[position] for position in positions), text))
    return built[-1]


class _Automaton:
    """A nondeterministic automaton that is built as it is explored, from Antimirov's partial derivatives.

    A state is a number that stands for what is left to match: an expression, and then another state.
    """

    END = -1

    def __init__(self) -> None:
        self._states: list[tuple[Expression, int]] = []
        self._numbers: dict[tuple[int, int], int] = {}

    def state(self, first: Expression, rest: int) -> int:
        number = self._numbers.setdefault((id(first), rest), len(self._states))
        if number == len(self._states):
            self._states.append((first, rest))
        return number

    def moves(self, states: frozenset[int]) -> tuple[bool, defaultdict[str, set[int]]]:
        """Return whether any of the states accepts, and the states that each letter leads to."""
        by_letter: defaultdict[str, set[int]] = defaultdict(set)
        seen, waiting = set(states), list(states)
        while waiting:
            state = waiting.pop()
            if state == self.END:
                continue
            first, rest = self._states[state]
            if first.text:
                by_letter[first.text[0]].add(self.state(word(first.text[1:]), rest))
                continue
            found = set(self._without_reading(state)) - seen
            seen |= found
            waiting += found
        return self.END in seen, by_letter

    def _without_reading(self, state: int) -> list[int]:
        first, rest = self._states[state]
        if first.kind is Kind.UNION:
            return [self.state(part, rest) for part in first.parts]
        if first.kind is Kind.STAR:
            return [rest, self.state(first.parts[0], state)]
        if first.kind is Kind.PLUS:
            return [self.state(first.parts[0], self.state(node(Kind.STAR, first.parts), rest))]
        for part in reversed(first.parts):
            rest = self.state(part, rest)
        return [rest]


def _same_language(a: Expression, b: Expression) -> bool:
    """Search for a word that only one of the expressions matches, by the subset construction on both."""
    automaton = _Automaton()
    start = frozenset([automaton.state(a, automaton.END)]), frozenset([automaton.state(b, automaton.END)])
    seen, queue = {start}, [start]
    for left, right in queue:
        left_accepts, left_moves = automaton.moves(left)
        right_accepts, right_moves = automaton.moves(right)
        if left_accepts != right_accepts or left_moves.keys() != right_moves.keys():
            return False
        for letter, states in left_moves.items():
            pair = frozenset(states), frozenset(right_moves[letter])
            if pair[0] != pair[1] and pair not in seen:
                seen.add(pair)
                queue.append(pair)
    return True
