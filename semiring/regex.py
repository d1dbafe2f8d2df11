"""The semiring of regular expressions."""

from collections.abc import Iterable, Sequence
from typing import Any

from semiring.edge_labels import edge_names
from semiring.interface import Immutable, Property
from semiring.regex_trees import EMPTY_WORD, NOTHING, Expression, Kind, node, word
from semiring.scalars import integer, not_an_element


class Regex(Immutable[Expression]):
    """Regular expressions under choice and concatenation, which describe every walk of a graph.

    The `str` of an element is a pattern for Python's `re`. As input, a string stands for itself, letter for
    letter, and is not read as a pattern. The number 0 stands for zero, which matches nothing, and 1 for the
    empty word.

    Two elements are equal if they match the same words, however they are written. Deciding that can take
    exponential time, and the pattern of a dense automaton can be exponentially long. Elements share their
    parts, so computing them takes neither. Patterns are simplified, but are not the shortest possible, and
    `str` raises `~semiring.errors.TooLargeError` beyond 10⁸ letters.

    References
    ----------
    R. E. Tarjan, "A unified approach to path problems", Journal of the ACM 28(3), 1981.

    Examples
    --------
    >>> s = Regex()
    >>> a, b = s.element("a"), s.element("b")
    >>> str(s.mul(s.star(s.add(a, b)), s.element(".txt")))
    '[ab]*\\\\.txt'
    >>> s.mul(a, s.star(s.mul(b, a))) == s.mul(s.star(s.mul(a, b)), a)
    True
    """

    zero, one = NOTHING, EMPTY_WORD
    properties = Property.IDEMPOTENT

    def add(self, a: Expression, b: Expression) -> Expression:
        return union(a, b)

    def mul(self, a: Expression, b: Expression) -> Expression:
        return concatenation(a, b)

    def star(self, a: Expression) -> Expression:
        return repetition(a)

    def edge_values(self, graph: Any) -> list[Any]:
        return [f"<{name}>" for name in edge_names(graph)]

    def element(self, value: Any) -> Expression:
        if isinstance(value, Expression):
            return value
        if isinstance(value, str):
            return word(str(value))
        number = integer(value)
        if number not in (0, 1):
            raise not_an_element(value, self, "regular expressions; give a string, or 0 for no edge")
        return self.one if number == 1 else self.zero


# The three operations apply the identities that keep an elimination's results short. They compare
# expressions by identity, since `==` would compare their languages.

_MOST_FACTORS = 64  # a longer concatenation is nested, so that repeated squaring does not copy it


def union(a: Expression, b: Expression) -> Expression:
    """Return a|b."""
    if a is NOTHING or a is b:
        return b
    return a if b is NOTHING else _union_of([*_choices(a), *_choices(b)])


def concatenation(a: Expression, b: Expression) -> Expression:
    """Return ab."""
    if a is NOTHING or b is NOTHING:
        return NOTHING
    if a is EMPTY_WORD or b is EMPTY_WORD:
        return b if a is EMPTY_WORD else a
    factors = [*_factors(a), *_factors(b)]
    return _concatenation_of(factors) if len(factors) <= _MOST_FACTORS else node(Kind.CONCATENATION, (a, b))


def repetition(a: Expression) -> Expression:
    """Return a*. Under the star, a choice needs no repetition of its own, and the empty word adds nothing."""
    bodies = [choice.parts[0] if _repeats(choice) else choice for choice in _choices(a)]
    choices = [choice for body in bodies for choice in _choices(body) if choice is not EMPTY_WORD]
    return node(Kind.STAR, [_union_of(choices)]) if choices else EMPTY_WORD


def _choices(a: Expression) -> Sequence[Expression]:
    return a.parts if a.kind is Kind.UNION else (a,)


def _factors(a: Expression) -> Sequence[Expression]:
    if a is EMPTY_WORD:
        return ()
    return a.parts if a.kind is Kind.CONCATENATION else (a,)


def _repeats(a: Expression) -> bool:
    return a.kind is Kind.STAR or a.kind is Kind.PLUS


def _ids(expressions: Iterable[Expression]) -> tuple[int, ...]:
    return tuple(map(id, expressions))


def _by_factors(choices: Iterable[Expression]) -> dict[tuple[int, ...], Expression]:
    return {_ids(_factors(choice)): choice for choice in choices}


def _union_of(choices: list[Expression]) -> Expression:
    """Return the union of at least one choice. The empty word, if it stays, comes first."""
    by_factors = _by_factors(choices)
    for key in list(by_factors):
        if key in by_factors:
            _absorb_shorter(by_factors, key)
    if sum(choice.shortest == 0 for choice in by_factors.values()) > 1:
        by_factors.pop((), None)
    kept = sorted(by_factors.values(), key=lambda choice: (choice.shortest, choice.least))
    return kept[0] if len(kept) == 1 else node(Kind.UNION, kept)


def _absorb_shorter(by_factors: dict[tuple[int, ...], Expression], key: tuple[int, ...]) -> None:
    """Replace xy and either xa+y or xa*y by xa*y, where `key` names the longer of the two."""
    factors = _factors(by_factors[key])
    for position, factor in enumerate(factors):
        if not _repeats(factor):
            continue
        rest = [*factors[:position], *factors[position + 1 :]]
        # If xy is itself a union, it is present as its separate choices.
        shorter = _by_factors(_choices(rest[0])).keys() if len(rest) == 1 else {_ids(rest)}
        if shorter <= by_factors.keys():
            for absorbed in (key, *shorter):
                del by_factors[absorbed]
            rest.insert(position, node(Kind.STAR, factor.parts))
            by_factors.update(_by_factors([_concatenation_of(rest)]))
            return


def _concatenation_of(factors: list[Expression]) -> Expression:
    """Return the concatenation of at least one factor, with (xy)+ for x(yx)*y, and without a* beside a+."""
    kept: list[Expression] = []
    position = 0
    while position < len(factors):
        factor = factors[position]
        position += 1
        if factor.kind is Kind.STAR:
            body = _factors(factor.parts[0])
            for split in range(len(body) + 1):
                before, after = body[split:], body[:split]
                start, end = max(len(kept) - len(before), 0), position + len(after)
                if _ids(kept[start:]) == _ids(before) and _ids(factors[position:end]) == _ids(after):
                    rotated = [*before, *after]
                    factor = node(
                        Kind.PLUS, rotated if len(body) == 1 else [node(Kind.CONCATENATION, rotated)]
                    )
                    kept, position = kept[:start], end
                    break
        if kept and _repeats(factor) and _repeats(kept[-1]) and factor.parts[0] is kept[-1].parts[0]:
            if factor.kind is Kind.STAR:
                continue
            if kept[-1].kind is Kind.STAR:
                kept.pop()
        kept.append(factor)
    return kept[0] if len(kept) == 1 else node(Kind.CONCATENATION, kept)
