"""A user's function of distance: the term of a sum of distances, or the decay of a pair's weight."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from semiring.backends.arrays import OBJECT, Array, objects
from semiring.backends.tracing import Program, Step, UntraceableError, evaluate, trace
from semiring.errors import InputError
from semiring.hints import argument
from semiring.scalars import real, short_repr


@dataclass(frozen=True, eq=False)
class DistanceFunction:
    """A user's function of distance, in the forms in which the sweeps evaluate it.

    Attributes
    ----------
    term : callable or None
        A function of a float or, for exact results, of a fraction. `None` stands for the distance itself.
    unit : Fraction
        What length 1 stands for.
    """

    term: Callable[[Any], Any] | None
    unit: Fraction = Fraction(1)

    @functools.cached_property
    def program(self) -> Program | None:
        """The term as a program of the first of two floats, or `None` if it cannot be traced."""
        term = self.term
        if term is None:
            return Program((Step("input", np.dtype(float).name, (0,)),), (0,))
        try:
            return trace(lambda distance, _: term(distance), np.dtype(float), probes=(0.5, 40.0))
        except UntraceableError:
            return None

    @functools.cached_property
    def float_unit(self) -> tuple[float, float]:
        """A multiplier and a divisor. Where both are exact, so that 3 tenths are 0.3, one division rounds."""
        numerator, denominator = self.unit.as_integer_ratio()
        if max(numerator, denominator) < 2**500:
            return float(numerator), float(denominator)
        return float(self.unit), 1.0

    def in_units(self, whole_distances: Array) -> Array:
        """Return whole distances as floats in the user's units."""
        multiplier, divisor = self.float_unit
        if whole_distances.dtype == OBJECT:  # These may be beyond the range of floats until they are divided.
            numerator, denominator = self.unit.as_integer_ratio()
            return np.asarray(whole_distances * numerator / denominator, float)
        return np.asarray(whole_distances.astype(float) * multiplier / divisor)

    def float_terms(self, distances: Array) -> Array:
        """Return the term of each of the `distances`, which are floats in the user's units."""
        terms = None if self.program is None else evaluate(self.program, [distances])[0]
        # A program cannot raise. Where it gives inf or NaN, the function itself says what that means.
        if terms is None or not np.isfinite(terms).all():
            distinct, inverse = np.unique(distances, return_inverse=True)
            terms = np.array([_called(self.term or _itself, x) for x in distinct.tolist()], float)[inverse]
        return terms

    def exact_term(self, whole: int) -> Fraction:
        """Return the term of one whole distance."""
        assert self.term is not None
        distance = whole * self.unit
        value = _called(self.term, distance)
        if isinstance(value, float) and not value.is_integer():
            raise InputError(
                f"exact sums need whole numbers or fractions, but f({distance}) is the float {value!r}; "
                "compute with fractions, or do not ask for exact sums"
            )
        return Fraction(value)


@dataclass(frozen=True, eq=False)
class Decay:
    """The pair (s, t) counts ``function.term(function.unit * d(s, t))`` times."""

    function: DistanceFunction

    def __call__(self, distances: Array) -> Array:
        """Return the factor for each of these whole distances, as a finite float from 0 up."""
        return self.of_floats(self.function.in_units(distances))

    def of_floats(self, distances: Array) -> Array:
        """Return the factor for each of these distances, which are floats in the user's units."""
        factors = np.broadcast_to(self.function.float_terms(distances), distances.shape).astype(float)
        refused = np.flatnonzero(~((factors >= 0) & (factors < math.inf)))
        if len(refused):
            raise _bad_factor(distances[refused[0]], factors[refused[0]])
        return factors

    def whole_factors(self, distances: Array, exact: bool) -> tuple[Array, int]:
        """Return the factors as Python integers over a common denominator, which is returned too.

        The function is called once for each distinct distance: on a fraction if `exact`, else on a float.
        """
        distinct, inverse = np.unique(distances, return_inverse=True)
        if exact:
            factors = [_exact_factor(self.function, whole) for whole in distinct.tolist()]
        else:
            factors = list(map(Fraction, self(distinct).tolist()))
        common = math.lcm(*(factor.denominator for factor in factors))
        return objects(x.numerator * (common // x.denominator) for x in factors)[inverse], common


def _exact_factor(function: DistanceFunction, whole: int) -> Fraction:
    factor = function.exact_term(whole)
    if factor < 0:
        raise _bad_factor(whole * function.unit, factor)
    return factor


def _bad_factor(distance: object, factor: object) -> InputError:
    return InputError(
        argument("decay", wording="decay")
        + f" gives {factor} at the distance {distance}; a pair must count a finite number of times from 0 up"
    )


def _itself(distance: Any) -> Any:
    return distance


def _called(term: Callable[[Any], Any], distance: Any) -> Any:
    try:
        value = term(distance)
    except (ArithmeticError, ValueError) as error:
        raise InputError(
            f"f({distance}) raises {error!r}; define f for every distance that occurs"
        ) from error
    number = real(value)
    if number is None:
        raise InputError(f"f({distance}) is {short_repr(value)}, which is not a number")
    return number
