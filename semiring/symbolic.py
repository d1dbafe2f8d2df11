"""Polynomials in edge names, on SymPy."""

import math
from typing import Any

from semiring.edge_labels import edge_names
from semiring.errors import DivergenceError
from semiring.interface import Immutable, Property
from semiring.scalars import not_an_element, real, short_repr


def _sympy() -> Any:
    """Import SymPy on first use, so that importing the library stays quick."""
    import sympy

    return sympy


class Symbolic(Immutable):
    """Expanded SymPy polynomials under + and ×, which list the paths with one term for each.

    As input, a string stands for the symbol of that name, and a float for the decimal that it prints as.

    Examples
    --------
    >>> s = Symbolic()
    >>> s.mul(s.add(s.element("a"), s.element("b")), s.element("c"))
    a*c + b*c
    """

    properties = Property.COMMUTATIVE | Property.CANCELLATIVE

    @property
    def zero(self) -> Any:
        """The polynomial 0, which is the value of no path."""
        return _sympy().S.Zero

    @property
    def one(self) -> Any:
        """The polynomial 1, which is the value of the empty path."""
        return _sympy().S.One

    def add(self, a: Any, b: Any) -> Any:
        return a + b

    def mul(self, a: Any, b: Any) -> Any:
        return _sympy().expand(a * b)  # expanded polynomials are equal exactly when they look alike

    def star(self, a: Any) -> Any:
        if a != 0:
            raise DivergenceError(
                f"the cycle {short_repr(a)} gives infinitely many walks, which no polynomial lists"
            )
        return self.one

    def edge_values(self, graph: Any) -> list[Any]:
        return edge_names(graph)

    def element(self, value: Any) -> Any:
        sympy = _sympy()
        if isinstance(value, str):
            return sympy.Symbol(value)
        number = real(value)
        expression = value
        if number is not None and abs(number) != math.inf:
            expression = sympy.Rational(repr(number) if isinstance(number, float) else number)
        not_finite = sympy.nan, sympy.oo, -sympy.oo, sympy.zoo
        if not isinstance(expression, sympy.Expr) or expression.has(*not_finite):
            raise not_an_element(value, self, "finite SymPy expressions, numbers and names")
        return sympy.expand(expression)
