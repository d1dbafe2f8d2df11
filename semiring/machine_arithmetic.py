"""A semiring as the backends run it: in its declared type, where integers wrap and floats round."""

import cmath
from typing import Any

import numpy as np

from semiring.elements import named_like, scalars_in
from semiring.errors import DivergenceError, InputError, LawError
from semiring.interface import Operation, Semiring
from semiring.scalars import declared_dtype, fit_dtype, short_repr, to_text


class InDeclaredType(Semiring):
    """The semiring `plain`, with integers that wrap as they do in its declared dtype.

    Each operation raises `LawError` if computing in that type changes a result that fits it. Floats are
    handed on unrounded, so that the laws need no wider tolerance for a narrow type.
    """

    def __init__(self, plain: Semiring) -> None:
        self.plain, self.dtype, self.properties = plain, declared_dtype(plain.dtype), plain.properties
        self.zero, self.one = plain.zero, plain.one

    def add(self, a: Any, b: Any) -> Any:
        return self._apply(self.plain.add, "a + b", a, b)

    def mul(self, a: Any, b: Any) -> Any:
        return self._apply(self.plain.mul, "a·b", a, b)

    def star(self, a: Any) -> Any:
        """A star runs on Python's numbers on every backend, so there is nothing further to check."""
        if a == self.zero:
            return self.one
        raise DivergenceError("the star is not run in the declared type")

    def _apply(self, operation: Operation, formula: str, a: Any, b: Any) -> Any:
        with np.errstate(all="ignore"):
            self._compare(operation, formula, a, b)
            return self._call(operation, formula, a, b, kinds="biu")

    def _compare(self, operation: Operation, formula: str, a: Any, b: Any) -> None:
        """Raise `LawError` if the true result fits the type, but a step towards it wraps or loses digits."""
        try:
            a, b = self._stored(a), self._stored(b)
            wanted = self._stored(operation(a, b))
        except InputError:
            return
        found = self._call(operation, formula, a, b, kinds="biufc")
        for dtype, *values in zip(*map(scalars_in, (self.dtype, found, wanted, a, b)), strict=True):
            if not _agree(dtype, *values):
                raise self._error(formula, a, b, f"{short_repr(found)} is not {short_repr(wanted)}")

    def _stored(self, element: Any) -> Any:
        return named_like(self.zero, fit_dtype(element, self.dtype, self))

    def _call(self, operation: Operation, formula: str, a: Any, b: Any, kinds: str) -> Any:
        """The result as Python's numbers, with the components of these `kinds` computed in their types."""
        try:
            operands = [named_like(self.zero, _cast(x, self.dtype, kinds, plain=False)) for x in (a, b)]
            return named_like(self.zero, _cast(operation(*operands), self.dtype, kinds, plain=True))
        except (OverflowError, TypeError, ValueError, AttributeError) as error:
            raise self._error(formula, a, b, f"it raises {error!r}") from error

    def _error(self, formula: str, a: Any, b: Any, fault: str) -> LawError:
        return LawError(
            f"{self!r} breaks the declared type law, {formula} is the same in the type as outside it, for "
            f"a = {short_repr(a)}, b = {short_repr(b)}: {fault}; declare a wider dtype, "
            "or keep each step within it",
            "declared type",
            (a, b),
        )

    def __repr__(self) -> str:
        return f"{self.plain!r} in {to_text(self.dtype)}"


def _cast(value: Any, dtype: Any, kinds: str, *, plain: bool) -> Any:
    """`value` in `dtype`, as NumPy's scalars or else as `plain` Python numbers."""
    if isinstance(dtype, tuple):
        return tuple(_cast(part, kind, kinds, plain=plain) for part, kind in zip(value, dtype, strict=True))
    if dtype.kind not in kinds:
        return value
    cast = np.asarray(value).astype(dtype)
    return cast.item() if plain else cast[()]


def _agree(dtype: np.dtype[Any], found: Any, wanted: Any, *operands: Any) -> bool:
    """Integers must be equal. Floats must share half of their digits, at the scale of the operands."""
    if found == wanted or dtype.kind not in "fc":
        return bool(found == wanted)
    scale = max(abs(x) for x in (1, wanted, *operands) if cmath.isfinite(x))
    return bool(abs(found - wanted) <= scale * float(np.finfo(dtype).eps) ** 0.5)
