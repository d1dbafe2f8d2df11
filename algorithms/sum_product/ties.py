"""Restating the factors of a sum in exact numbers, so that typed decimals tie as a graph's weights do."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from semiring import Lex, MaxPlus, MaxTimes, MinPlus, Pareto, Product, Semiring
from semiring.algorithms.inputs.integer_values import scale_values
from semiring.algorithms.inputs.tolerance import looks_computed
from semiring.backends import Matrix
from semiring.backends.matrices.matrix import planes_of, wrap
from semiring.backends.primitives import Array, is_builtin_instance, nonzero_mask, unzip_pairs
from semiring.graphs.weights import exact_weights
from semiring.hints import warn
from semiring.selective import Tropical

_SAMPLE = 32  # computed floats nearly always show among so many
_SEARCHED = 4096  # for a sample of finite ones
_SMALL_WHOLE = 2**26  # a hundred million such numbers add up to less than 2**53


class Restated(NamedTuple):
    """The `entries` to compute with, which may be over another semiring, such as `MinPlus` for `MaxPlus`.

    `restore` converts a vector of their sums of products to one over the user's semiring.
    """

    entries: Matrix
    restore: Callable[[Matrix], Matrix]


def has_ties(semiring: Semiring) -> bool:
    """Return whether a rounding error in one number could change more of a result than its last digits."""
    if is_builtin_instance(semiring, Product):
        return has_ties(semiring.first) or has_ties(semiring.second)
    return is_builtin_instance(semiring, Lex) or is_builtin_instance(semiring, Pareto)


def may_restate(semiring: Semiring) -> bool:
    """Return whether `in_exact_numbers` restates any entries over this semiring."""
    return has_ties(semiring) or is_builtin_instance(semiring, Tropical)


def in_exact_numbers(entries: Matrix, subject: str) -> Restated | None:
    """Restate the vector of all the factors of a sum, or return `None` if they stay as they are.

    Typed decimals are restated where `has_ties`, and in `MinPlus` and `MaxPlus`. Floats that look computed
    stay, and where `has_ties` a warning says that `subject`, such as "einsum", adds them as floats.
    """
    semiring = entries.semiring
    if not may_restate(semiring) or (not has_ties(semiring) and _stay_floats(planes_of(entries))):
        return None
    compared = list(filter(holds_floats, _compared_numbers(entries, not has_ties(semiring))))
    if not compared:
        return None
    if not all(map(_looks_typed, compared)):
        if has_ties(semiring):
            warn(
                f"the floats that decide ties in {semiring!r} look computed, so {subject} adds them as "
                "floats, and totals that differ only by rounding do not tie; round them to the digits that "
                "matter, or give them as integers or fractions"
            )
        return None
    scaled = scale_values(entries, None, lambda: False)
    return Restated(scaled.values, lambda sums: wrap(semiring, planes_of(scaled.decode_vector(sums))))


def starts_computed(lengths: Array) -> bool:
    """Return whether the first finite lengths are double floats that look computed."""
    if lengths.dtype != np.float64:
        return False
    first = lengths.flat[:_SEARCHED]
    return looks_computed(exact_weights(first[np.isfinite(first)][:_SAMPLE], str))


def _stay_floats(lengths: Array) -> bool:
    """Say quickly whether lengths are single floats, look computed, or are whole and so add up exactly."""
    if lengths.dtype != np.float64:
        return lengths.dtype != object
    if starts_computed(lengths):
        return True
    present = lengths[np.isfinite(lengths)]
    return bool(np.abs(present).max(initial=0) < _SMALL_WHOLE and (present == np.rint(present)).all())


def _looks_typed(numbers: Any) -> bool:
    return not _holds_infinity(numbers) and not any(
        looks_computed(exact_weights(part, str)) for part in (numbers[:_SAMPLE], numbers)
    )


def _compared_numbers(entries: Matrix, is_key: bool) -> Iterator[Any]:
    """Yield an array of the numbers of each part that decides ties. `is_key` holds within a first part."""
    semiring = entries.semiring
    if is_builtin_instance(semiring, Lex) or is_builtin_instance(semiring, Product):
        first, second = unzip_pairs(entries)
        yield from _compared_numbers(first, is_key or isinstance(semiring, Lex))
        yield from _compared_numbers(second, is_key)
    elif is_builtin_instance(semiring, Pareto):
        yield np.array([cost for front in entries.tolist() for path in front for cost in path], object)
    elif is_key and any(is_builtin_instance(semiring, kind) for kind in (MinPlus, MaxPlus, MaxTimes)):
        yield entries[nonzero_mask(entries)].to_numpy()


def holds_floats(numbers: Any) -> bool:
    """Return whether an array of numbers has a float in it."""
    return bool(numbers.size) and (
        numbers.dtype.kind == "f" or (numbers.dtype == object and float in set(map(type, numbers.flat)))
    )


def _holds_infinity(numbers: Any) -> bool:
    """A matrix holds an infinity other than its zero only after an overflow."""
    return bool((np.abs(numbers) == np.inf).any())
