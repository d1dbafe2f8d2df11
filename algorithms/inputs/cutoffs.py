"""Reading `cutoff=`: the greatest distance at which a pair counts, or several of them."""

import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.backends.primitives import padded
from semiring.errors import InputError
from semiring.graphs.weights import exact_weights
from semiring.hints import argument
from semiring.scalars import real, short_repr

Cutoff = float | Fraction | Decimal | None
SeveralCutoffs = Iterable[float | Fraction | Decimal]


class Cutoffs(NamedTuple):
    """The argument `cutoff` in the whole lengths of a network.

    `whole` holds the distinct cutoffs in rising order, and is empty if no pair is left out. If the user gave
    a list, `places` has the position in `whole` of each of its entries.
    """

    whole: tuple[int, ...] = ()
    places: dict[Any, int] | None = None


def read_cutoffs(network: IntegerGraph, given: Cutoff | SeveralCutoffs) -> Cutoffs:
    """Read one cutoff or a collection of them."""
    if not _is_collection(given):
        whole = read_cutoff(network, given)
        return Cutoffs(() if whole is None else (whole,))
    listed = given.tolist() if hasattr(given, "tolist") else list(given)  # type: ignore[arg-type, union-attr]
    if not listed:
        raise InputError(argument("cutoff", wording="cutoff") + " is empty; give at least one distance")
    wholes = [_whole_length(network, cutoff) for cutoff in listed]
    distinct = tuple(sorted(set(wholes)))
    return Cutoffs(distinct, dict(zip(listed, map(distinct.index, wholes), strict=True)))


def read_cutoff(network: IntegerGraph, given: Any) -> int | None:
    """Read a single cutoff as a whole length. Return `None` if it is absent or infinite."""
    if _is_collection(given):
        raise InputError(
            argument("cutoff", wording="cutoff")
            + f" must be one number for a table of paths, not {short_repr(given)}; pass the largest"
        )
    given = given[()] if isinstance(given, np.ndarray) else given
    return None if given is None or real(given) == math.inf else _whole_length(network, given)


def _is_collection(given: Any) -> bool:
    is_scalar = isinstance(given, str | bytes | Mapping) or getattr(given, "shape", None) == ()
    return isinstance(given, Iterable) and not is_scalar


def _whole_length(network: IntegerGraph, cutoff: Any) -> int:
    """Return the greatest whole length that is at most `cutoff`, ties with it, or is reported as it."""
    number = None if isinstance(cutoff, bool | np.bool_) else real(cutoff)
    if number is None or number < 0:
        raise InputError(
            argument("cutoff", wording="cutoff") + f" must be a distance from 0 up, not {short_repr(cutoff)}"
        )
    longest = network.longest
    if number == math.inf:
        return longest
    decoder, typed = network.decoder, exact_weights([cutoff], str)  # a float is read as it is spelled
    exact = Fraction(int(typed.scaled[0]), typed.scale)
    # As for two paths, the difference is relative to the longer one.
    slack = Fraction(min(padded(network.tolerance), math.nextafter(1, 0)))
    whole = math.floor(exact / (1 - slack) / decoder.exact_unit)
    if isinstance(number, float) and isinstance(decoder.decode(1), float):
        halfway_up = Fraction(number) + Fraction(math.ulp(number)) / 2
        reported = math.floor(halfway_up / decoder.exact_unit)
        whole = max(whole, reported if decoder.decode(reported) <= number else reported - 1)
    return min(whole, longest)
