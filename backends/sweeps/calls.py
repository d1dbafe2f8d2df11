"""Calling a sweeper on one batch, and checking what it returns. A cluster's workers run these functions."""

from collections.abc import Callable
from typing import Any

from semiring import MinPlus, Semiring
from semiring.backends.elements.arrays import Array
from semiring.backends.matrices.matrix import Matrix
from semiring.backends.storage.dense import Storage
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


def backward(
    sweeper: Sweeper,
    recurrence: Recurrence,
    weights_of: Callable[[Array], PairWeights],
    exact: bool,
    sources: Array,
) -> Ratios:
    found = sweeper.backward(sources, recurrence, weights_of(sources), exact)
    scores = found if isinstance(found, Ratios) else Ratios.of(found, exact)
    wanted = sweeper.graph.num_scores(recurrence)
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
    wanted = len(sources), sweeper.graph.size
    if matrix.shape != wanted:
        raise InputError(f"{type(sweeper).__name__} gave a table of shape {matrix.shape}, not {wanted}")
    return matrix._storage
