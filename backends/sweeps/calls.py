"""Calling a sweeper on one batch, and checking what it returns. A cluster's workers run these functions."""

from collections.abc import Callable
from typing import Any

from semiring import MinPlus, Semiring
from semiring.backends.arrays import Array
from semiring.backends.elements import layout_of
from semiring.backends.matrices.matrix import Matrix
from semiring.backends.storage.forms import Storage
from semiring.backends.sweeps.distance_sums import (
    DistanceSum,
    Farthest,
    Totals,
    farthest_of_block,
    sums_of_block,
)
from semiring.backends.sweeps.recurrence import PairWeights, Recurrence
from semiring.backends.sweeps.scores import Ratios
from semiring.backends.sweeps.sweeper import Sweeper
from semiring.errors import InputError


def forward(sweeper: Sweeper, sources: Array) -> tuple[Storage, ...]:
    distances, sums = sweeper.forward(sources)
    lengths = _rows(sweeper, sources, distances, MinPlus())
    if sweeper.semiring is None:
        return (lengths,)
    return lengths, _rows(sweeper, sources, sums, sweeper.semiring)


def distance_sums(sweeper: Sweeper, request: DistanceSum, sources: Array) -> Totals:
    totals = sweeper._distance_sums(sources, request)
    return totals or sums_of_block(sweeper.graph, sources, forward(sweeper, sources)[0], request)


def farthest(sweeper: Sweeper, request: Farthest, sources: Array) -> list[Any]:
    found = sweeper._farthest(sources, request) if request.potentials is None else None
    return found or farthest_of_block(sweeper.graph, sources, forward(sweeper, sources)[0], request)


def backward(
    sweeper: Sweeper,
    recurrence: Recurrence,
    weights_of: Callable[[Array], PairWeights],
    exact: bool,
    sources: Array,
) -> Ratios:
    found = sweeper.backward(sources, recurrence, weights_of(sources), exact)
    scores = found if isinstance(found, Ratios) else Ratios.of(found, exact)
    wanted = sweeper.graph._num_scores(recurrence) * len(sweeper.graph._radii)
    if len(scores.numerators) != wanted:
        raise InputError(f"{type(sweeper).__name__} gave {len(scores.numerators)} scores, not {wanted}")
    return scores


def dijkstra(sweeper: Sweeper, sources: Array) -> tuple[Storage]:
    assert sweeper.semiring is not None
    return (_rows(sweeper, sources, sweeper.dijkstra(sources), sweeper.semiring),)


def iterate(sweeper: Sweeper, max_rounds: int, sources: Array) -> tuple[Storage]:
    assert sweeper.semiring is not None
    return (_rows(sweeper, sources, sweeper.iterate(sources, max_rounds), sweeper.semiring),)


def _rows(sweeper: Sweeper, sources: Array, rows: Any, semiring: Semiring) -> Storage:
    is_ready = isinstance(rows, Matrix) and rows.semiring == semiring
    matrix: Matrix = rows if is_ready else Matrix(rows, semiring)
    wanted = len(sources), sweeper.graph._num_columns
    if matrix.shape != wanted:
        raise InputError(f"{type(sweeper).__name__} gave a table of shape {matrix.shape}, not {wanted}")
    if sweeper.graph.cutoffs and not matrix._storage.is_sparse(layout_of(semiring)):
        return matrix._storage.sparse(layout_of(semiring))
    return matrix._storage
