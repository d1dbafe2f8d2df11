"""The three operations on regular expressions, with the identities that keep an elimination's results short.

Expressions are compared here by identity, since `==` would compare their languages.
"""

from collections.abc import Iterable, Sequence

from semiring.regex_trees import EMPTY_WORD, NOTHING, Expression, Kind, node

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
