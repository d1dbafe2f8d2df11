"""Checking a semiring's laws on sample elements."""

import cmath
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from semiring.combinators import Paired
from semiring.counts import Approximate
from semiring.elements import is_array, is_float, same, sample_list
from semiring.errors import LawError
from semiring.interface import Property, Semiring, as_properties, check_semiring
from semiring.scalars import short_repr


class _Law(NamedTuple):
    """An equation whose `sides` take `arity` elements. It applies if the property `when` is declared."""

    name: str
    statement: str
    arity: int
    sides: Callable[..., tuple[Any, Any]]
    when: Property = Property(0)


def check_laws(semiring: Semiring, samples: Iterable[Any]) -> None:
    """Check the semiring laws, the star and each declared property on sample elements.

    Each law is tried on every combination of the samples, zero and one, so the time grows with the cube of
    their number. Exact elements must agree exactly. Floats may differ by rounding (1e-9 relative or 1e-12
    absolute), and approximate counts by their factor. If the semiring has a `dtype`, the laws are checked
    again in the arithmetic of that type, and each sum and product whose true value fits the type must come
    out the same in it. Floats must then agree in half of their digits. The law of the star is not checked for
    a sample whose star diverges or whose formula fails.

    Parameters
    ----------
    semiring : Semiring
        The semiring to check.
    samples : iterable
        A few elements. Include some that tie and, with a `dtype`, some that are large.

    Raises
    ------
    LawError
        If a law fails. The error holds the name of the law and a counterexample.
    InputError
        If a sample is not an element of the semiring.

    Examples
    --------
    >>> from semiring import MinPlus
    >>> check_laws(MinPlus(), [1, 2, -3])
    >>> check_laws(Semiring.define("mean", add=lambda a, b: (a + b) / 2, mul=min, zero=0, one=9), [4])
    Traceback (most recent call last):
    semiring.errors.LawError: mean breaks the additive identity law, 0 + a = a, for a = 9: 4.5 is not 9
    """
    check_semiring(semiring)
    given = [semiring.element(sample) for sample in sample_list(samples, "samples")]
    elements = _distinct([semiring.zero, semiring.one, *given])
    _check_all(semiring, elements)
    _check_in_declared_type(semiring, elements)


def _distinct(elements: Iterable[Any]) -> list[Any]:
    found: list[Any] = []
    for element in elements:
        if not any(same(element, other) for other in found):
            found.append(element)
    return found


def _check_all(semiring: Semiring, elements: list[Any]) -> None:
    declared = as_properties(semiring.properties)
    for law in _laws(semiring):
        if law.when in declared:
            for values in itertools.product(elements, repeat=law.arity):
                _check(semiring, law, values)


def _check_in_declared_type(semiring: Semiring, elements: list[Any]) -> None:
    if semiring.dtype is not None:
        from semiring.machine_arithmetic import InDeclaredType  # it imports NumPy

        _check_all(InDeclaredType(semiring), elements)
    elif isinstance(semiring, Paired):
        _check_in_declared_type(semiring.first, _distinct(pair[0] for pair in elements))
        _check_in_declared_type(semiring.second, _distinct(pair[1] for pair in elements))


def _check(semiring: Semiring, law: _Law, values: tuple[Any, ...]) -> None:
    left, right = law.sides(*values)
    if _agree(semiring, left, right) or _holds_without_rounding(law, values):
        return
    where = ", ".join(f"{name} = {short_repr(value)}" for name, value in zip("abc", values, strict=False))
    raise LawError(
        f"{semiring!r} breaks the {law.name} law, {law.statement}, for {where}: "
        f"{short_repr(left)} is not {short_repr(right)}",
        law.name,
        values,
    )


def _laws(semiring: Semiring) -> Iterator[_Law]:
    add, mul, zero, one = semiring.add, semiring.mul, semiring.zero, semiring.one

    def unfolded_star(a: Any) -> tuple[Any, Any]:
        try:
            total = semiring.star(a)
        except (ArithmeticError, ValueError):  # a divergent sum, or a formula outside its domain
            if same(a, zero):  # its star is one in every semiring
                return "an error", one
            return a, a
        return total, add(one, mul(a, total))

    def selected(a: Any, b: Any) -> tuple[Any, Any]:
        return add(a, b), a if same(add(a, b), a) else b

    def cancelled(a: Any, b: Any, c: Any) -> tuple[Any, Any]:
        merged = not same(c, zero) and (same(mul(a, c), mul(b, c)) or same(mul(c, a), mul(c, b)))
        return a, b if merged else a

    yield _Law("additive identity", "0 + a = a", 1, lambda a: (add(zero, a), a))
    yield _Law("multiplicative identity", "1·a = a", 1, lambda a: (mul(one, a), a))
    yield _Law("multiplicative identity", "a·1 = a", 1, lambda a: (mul(a, one), a))
    yield _Law("annihilation", "0·a = 0", 1, lambda a: (mul(zero, a), zero))
    yield _Law("annihilation", "a·0 = 0", 1, lambda a: (mul(a, zero), zero))
    yield _Law("commutative addition", "a + b = b + a", 2, lambda a, b: (add(a, b), add(b, a)))
    yield _Law(
        "associative addition",
        "(a + b) + c = a + (b + c)",
        3,
        lambda a, b, c: (add(add(a, b), c), add(a, add(b, c))),
    )
    yield _Law(
        "associative multiplication",
        "(a·b)·c = a·(b·c)",
        3,
        lambda a, b, c: (mul(mul(a, b), c), mul(a, mul(b, c))),
    )
    yield _Law(
        "left distributive",
        "a·(b + c) = a·b + a·c",
        3,
        lambda a, b, c: (mul(a, add(b, c)), add(mul(a, b), mul(a, c))),
    )
    yield _Law(
        "right distributive",
        "(a + b)·c = a·c + b·c",
        3,
        lambda a, b, c: (mul(add(a, b), c), add(mul(a, c), mul(b, c))),
    )
    yield _Law("commutative", "a·b = b·a", 2, lambda a, b: (mul(a, b), mul(b, a)), Property.COMMUTATIVE)
    yield _Law("selective", "a + b is a or b", 2, selected, Property.SELECTIVE)
    yield _Law("bounded", "1 + a = 1", 1, lambda a: (add(one, a), one), Property.BOUNDED)
    yield _Law("idempotent", "a + a = a", 1, lambda a: (add(a, a), a), Property.IDEMPOTENT)
    yield _Law("cancellative", "a·c = b·c or c·a = c·b implies a = b", 3, cancelled, Property.CANCELLATIVE)
    yield _Law("star", "a* = 1 + a·a*", 1, unfolded_star)


def _agree(semiring: Semiring, left: Any, right: Any) -> bool:
    """Return whether the two sides of a law are equal, or as close as rounding allows."""
    if same(left, right):
        return True
    if isinstance(semiring, Paired) and isinstance(left, tuple):
        return _agree(semiring.first, left[0], right[0]) and _agree(semiring.second, left[1], right[1])
    if isinstance(semiring, Approximate) and isinstance(left, int):
        return bool(abs(left - right) * semiring.accuracy <= min(left, right))
    if isinstance(left, tuple) and isinstance(right, tuple) and len(left) == len(right):
        return all(_agree(semiring, x, y) for x, y in zip(left, right, strict=True))
    if is_array(left) and is_array(right) and left.shape == right.shape:
        return all(_agree(semiring, x, y) for x, y in zip(left.flat, right.flat, strict=True))
    if is_float(left) and not isinstance(left, float | complex) and is_float(right):
        import numpy as np  # a narrow NumPy float rounds more coarsely

        tolerance = math.sqrt(np.finfo(left.dtype).eps)
        return cmath.isclose(left, right, rel_tol=tolerance, abs_tol=tolerance / 1000)
    if not (isinstance(left, float | complex) and isinstance(right, float | complex)):
        return False
    # Rounding in a function such as log is relative to its argument, so results near 0 need a floor.
    return cmath.isclose(left, right, rel_tol=1e-9, abs_tol=1e-12)


def _holds_without_rounding(law: _Law, values: tuple[Any, ...]) -> bool:
    """Whether a failure goes away when each float is replaced by the fraction that it equals."""
    try:
        left, right = law.sides(*_exact(values))
    except (TypeError, ArithmeticError):  # the user's functions may insist on floats
        return False
    return same(left, right)


def _exact(value: Any) -> Any:
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_exact, value))
    return Fraction(value) if isinstance(value, float) and math.isfinite(value) else value
