"""Regular expressions over labels, written as SPARQL's property paths, such as "walk/(bus|walk)*".

From the operator that binds least to the one that binds most, the grammar is:

    alternatives = sequence {"|" sequence}
    sequence     = repetition {"/" repetition}
    repetition   = primary ["*" | "+" | "?"]
    primary      = name | "<" text ">" | "(" alternatives ")"
"""

import re
from typing import NamedTuple, NoReturn

from semiring.algorithms.acceptors.acceptor import Acceptor, determinised
from semiring.errors import InputError
from semiring.scalars import short_repr

_MOST_CHARACTERS = 100_000
_MOST_NESTED = 50  # each level takes a few frames of Python's stack
_SHOWN_AROUND = 30

_TOKEN = re.compile(r"(?P<name>[\w:][\w:.\-]*)|<(?P<quoted>[^<>]*)>|\S")
_REPETITIONS = ("*", "+", "?")
_LABEL, _END = "label", "end"


class _Token(NamedTuple):
    """`kind` is `_LABEL`, `_END` or else the character itself."""

    kind: str
    text: str
    position: int


class _Tree(NamedTuple):
    """An operator with its operands, or `_LABEL` with a label."""

    kind: str
    operands: tuple["_Tree", ...] = ()
    label: str = ""


def pattern_acceptor(pattern: str) -> Acceptor:
    """Return a deterministic acceptor of the words that match the user's `pattern`."""
    if not isinstance(pattern, str):
        raise InputError(f'a pattern must be text, such as "walk/(bus|walk)*", not {short_repr(pattern)}')
    if len(pattern) > _MOST_CHARACTERS:
        raise InputError(
            f"the pattern has {len(pattern):,} characters, and at most {_MOST_CHARACTERS:,} are read; "
            "build an Automaton from its arcs instead"
        )
    return determinised(_thompson(_Parser(pattern).parse()))


class _Parser:
    """A recursive descent, with a method for each rule of the grammar."""

    def __init__(self, pattern: str) -> None:
        self._pattern = pattern
        tokens = [
            _Token(_LABEL, match[match.lastgroup], match.start())
            if match.lastgroup
            else _Token(match[0], match[0], match.start())
            for match in _TOKEN.finditer(pattern)
        ]
        self._stack = [_Token(_END, "", len(pattern)), *reversed(tokens)]

    def parse(self) -> _Tree:
        tree = self._alternatives(0)
        if self._next.kind == ")":
            self._refuse(self._next, "this ) closes no (")
        if self._next.kind != _END:
            self._refuse_next("/ or |")
        return tree

    @property
    def _next(self) -> _Token:
        return self._stack[-1]

    def _take(self, *kinds: str) -> _Token | None:
        """Consume the next token if it is of one of these kinds."""
        return self._stack.pop() if self._next.kind in kinds else None

    def _alternatives(self, depth: int) -> _Tree:
        operands = [self._sequence(depth)]
        while self._take("|"):
            operands.append(self._sequence(depth))
        return _Tree("|", tuple(operands))

    def _sequence(self, depth: int) -> _Tree:
        operands = [self._repetition(depth)]
        while self._take("/"):
            operands.append(self._repetition(depth))
        return _Tree("/", tuple(operands))

    def _repetition(self, depth: int) -> _Tree:
        tree = self._primary(depth)
        if operator := self._take(*_REPETITIONS):
            tree = _Tree(operator.kind, (tree,))
            if self._next.kind in _REPETITIONS:
                self._refuse(self._next, "a repetition is repeated; put the first in parentheses")
        return tree

    def _primary(self, depth: int) -> _Tree:
        if label := self._take(_LABEL):
            return _Tree(_LABEL, label=label.text)
        opening = self._take("(") or self._refuse_next("a label or (")
        if depth == _MOST_NESTED:
            self._refuse(opening, f"parentheses are nested more than {_MOST_NESTED} deep")
        tree = self._alternatives(depth + 1)
        if self._next.kind == _END:
            self._refuse(opening, "this ( is never closed")
        if not self._take(")"):
            self._refuse_next("/, | or )")
        return tree

    def _refuse_next(self, expected: str) -> NoReturn:
        token = self._next
        if token.kind == _END:
            self._refuse(token, f"expected {expected}, but the pattern ends")
        if token.kind == "<":
            self._refuse(token, "this < is never closed")
        problem = f"expected {expected}, not {short_repr(token.text)}"
        if token.kind not in (_LABEL, "/", "|", "(", ")", *_REPETITIONS):
            problem += "; the operators are / | * + ? ( ), and a label with other signs goes between < and >"
        self._refuse(token, problem)

    def _refuse(self, token: _Token, problem: str) -> NoReturn:
        first = max(token.position - _SHOWN_AROUND, 0)
        shown = re.sub(r"\s", " ", self._pattern[first : token.position + _SHOWN_AROUND])
        pointer = " " * (token.position - first) + "^"
        raise InputError(
            f"at position {token.position} of the pattern, {problem}\n    {shown}\n    {pointer}"
        )


def _thompson(tree: _Tree) -> Acceptor:
    """Return an acceptor with epsilon arcs whose size is linear in that of the pattern."""
    arcs: list[tuple[int, int, str | None]] = []
    size = 2

    def new_state() -> int:
        nonlocal size
        size += 1
        return size - 1

    def connect(tree: _Tree, first: int, last: int) -> None:
        """Add paths that spell `tree`. None enters `first` or leaves `last`, so others may share the two."""
        if tree.kind == _LABEL:
            arcs.append((first, last, tree.label))
        elif tree.kind == "/":
            stops = [first, *(new_state() for _ in tree.operands[1:]), last]
            for operand, before, after in zip(tree.operands, stops, stops[1:], strict=False):
                connect(operand, before, after)
        elif tree.kind in ("|", "?"):
            for operand in tree.operands:
                connect(operand, first, last)
        else:
            before, after = new_state(), new_state()
            connect(tree.operands[0], before, after)
            arcs.extend([(first, before, None), (after, before, None), (after, last, None)])
        if tree.kind in ("*", "?"):
            arcs.append((first, last, None))

    connect(tree, 0, 1)
    tails, heads, labels = zip(*arcs, strict=True)
    return Acceptor.of(size, tails, heads, labels, [0], [1])
