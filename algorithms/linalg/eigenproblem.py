"""The eigenvalue and an eigenvector of a matrix over min-plus or max-plus, from its best cycle mean."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from semiring.algorithms.linalg.cycle_means import IntegerArcs, distances_to_best_cycles, least_cycle_mean
from semiring.backends.arrays import OBJECT, Array, objects
from semiring.backends.elements import is_builtin_instance, layout_of
from semiring.backends.matrices.matrix import Matrix, wrap
from semiring.backends.operations.reading import sparse_of
from semiring.backends.storage.forms import scattered
from semiring.errors import UnsupportedError
from semiring.selective import Tropical


class _Scale(NamedTuple):
    """An entry is an integer weight over `denominator`, which is negative where the semiring maximises."""

    denominator: int
    has_floats: bool

    def entry(self, weight: int, divisor: int) -> Any:
        """Return the number that `weight / divisor` stands for: exactly, or else as the nearest float."""
        divisor *= self.denominator
        if self.has_floats:
            try:
                return weight / divisor if weight else 0.0
            except OverflowError:
                raise UnsupportedError(
                    "an entry of the result overflows its float; scale the entries down, or give them as "
                    "integers or fractions"
                ) from None
        return weight // divisor if weight % divisor == 0 else Fraction(weight, divisor)


def eigenvalue(matrix: Matrix) -> Any:
    arcs, scale = _integer_arcs(matrix, "an eigenvalue")
    optimum = least_cycle_mean(arcs)
    return matrix.semiring.zero if optimum is None else scale.entry(*optimum.mean.as_integer_ratio())


def eigenvector(matrix: Matrix) -> Matrix:
    arcs, scale = _integer_arcs(matrix, "an eigenvector")
    semiring, layout, optimum = matrix.semiring, layout_of(matrix.semiring), least_cycle_mean(arcs)
    if optimum is None:  # the eigenvalue is zero, and so is the product with a column that has no entries
        empty_columns = np.flatnonzero(np.bincount(arcs.heads, minlength=arcs.size) == 0)
        planes = scattered(layout, (arcs.size,), empty_columns, layout.full((1,), semiring.one))
    else:
        distances = distances_to_best_cycles(arcs, optimum)
        first, unit = next(d for d in distances if d is not None), optimum.mean.denominator
        planes = layout.pack(
            objects(semiring.zero if d is None else scale.entry(d - first, unit) for d in distances)
        )
    # A matrix reports the backend that it is tied to, so the result stays tied only to the one that ran.
    return wrap(semiring, planes, matrix._pinned if matrix._pinned == "numpy" else None, "numpy")


def _integer_arcs(matrix: Matrix, purpose: str) -> tuple[IntegerArcs, _Scale]:
    """Return the entries as arcs with exact integer weights, of which the least is the best."""
    semiring = matrix.semiring
    if not is_builtin_instance(semiring, Tropical):
        raise UnsupportedError(
            f"{purpose} needs MinPlus() or MaxPlus(), in which a cycle has a mean, not {semiring!r}; "
            "convert the entries with map, such as products to their logarithms"
        )
    matrix._require_square(purpose)
    stored = sparse_of(matrix)
    weights, scale = _as_integers(stored.values)
    if not semiring.minimises:
        weights, scale = -weights, scale._replace(denominator=-scale.denominator)
    return IntegerArcs(len(matrix), stored.rows(), stored.columns.astype(np.int64), weights), scale


def _as_integers(values: Array) -> tuple[Array, _Scale]:
    """Scale numbers to integers. A float counts as the binary fraction that it is."""
    if values.dtype.kind == "i":
        return values.astype(np.int64), _Scale(1, has_floats=False)
    numbers = values.tolist()
    has_floats = values.dtype != OBJECT or any(isinstance(number, float) for number in numbers)
    try:
        ratios = [number.as_integer_ratio() for number in numbers]
    except OverflowError:
        raise UnsupportedError("an entry has overflowed to infinity; scale the entries down") from None
    denominator = math.lcm(*{divisor for _, divisor in ratios})
    weights = objects(numerator * (denominator // divisor) for numerator, divisor in ratios)
    return weights, _Scale(denominator, has_floats)
