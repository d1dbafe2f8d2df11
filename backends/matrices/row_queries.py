"""Questions about one row of results, answered on its arrays.

Front ends ask these for every source, and converting each row with `Matrix.to_numpy` first would be slower.
"""

from typing import Any

import numpy as np

from semiring.backends.elements.arrays import Array, finite
from semiring.backends.elements.layouts import layout_of
from semiring.backends.matrices.matrix import Matrix, planes_of


def sorted_finite(distances: Matrix) -> tuple[Array, list[Any]]:
    """Return the positions and the values of the finite `distances`, from the least up, in a stable order."""
    stored = planes_of(distances)
    positions = np.flatnonzero(finite(stored))
    positions = positions[np.argsort(stored[positions], kind="stable")]
    return positions, layout_of(distances.semiring).decode(stored[positions]).tolist()


def tight_arcs(distances: Matrix, tails: Array, heads: Array, lengths: Matrix) -> Array:
    """Return the indices of the arcs whose length leads from the distance of the tail to that of the head."""
    layout, stored = layout_of(distances.semiring), planes_of(distances)
    arrivals = layout.mul(stored[tails], planes_of(lengths))
    return np.flatnonzero(finite(arrivals) & layout.equal(arrivals, stored[heads]))


def distinct_numbers(vector: Matrix) -> tuple[list[Any], Array] | None:
    """Return the distinct entries of `vector`, and the index of each entry among them.

    Return None unless the entries are machine numbers, for which that is quick.
    """
    stored = planes_of(vector)
    if not isinstance(stored, np.ndarray) or stored.dtype.kind not in "biuf":
        return None
    distinct, indices = _unique_with_inverse(stored)
    return layout_of(vector.semiring).decode(distinct).tolist(), indices


def _unique_with_inverse(numbers: Array) -> tuple[Array, Array]:
    if numbers.dtype.kind == "i" and numbers.min() >= 0 and numbers.max() < 8 * len(numbers):
        distinct = np.flatnonzero(np.bincount(numbers))  # counting is quicker than sorting
        ranks = np.empty(distinct[-1] + 1, np.intp)
        ranks[distinct] = np.arange(len(distinct))
        return distinct.astype(numbers.dtype), ranks.take(numbers)
    return np.unique(numbers, return_inverse=True)
