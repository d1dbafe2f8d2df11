"""What the compiled sweepers share: the measures that are taken from the lanes of a group's distances."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.simd import LANES
from semiring.backends.numba_backend.sweep.accumulate import distances
from semiring.backends.numba_backend.sweep.output.found import Found
from semiring.backends.sweeps.distance_sums import DistanceSum, Farthest, Totals, sums_of_histogram
from semiring.backends.sweeps.sweeper import Sweeper

DistanceFinder = Callable[[Array], Found]

_SLOW_STEPS = {"exp", "expm1", "log", "log2", "log1p", "power", "hypot"}
"""The steps of a program that a kernel takes one lane at a time."""


class LaneSweeper(Sweeper):
    """A sweeper that finds the distances from `LANES` sources at once."""

    concurrent = True
    lanes = LANES

    def _distance_finder(self) -> AbstractContextManager[DistanceFinder]:
        """Lend out a function from a group of sources to their distances, which the next call overwrites."""
        raise NotImplementedError

    def _distance_sums(self, sources: Array, request: DistanceSum) -> Totals | None:
        """Hops take few values, so for them a histogram serves any term that is slow or cannot compile."""
        program, cutoffs = None if request.exact else request.function.program, self.graph.cutoffs
        is_quick = program is not None and not _SLOW_STEPS & {step.operation for step in program.steps}
        by_histogram = self.graph.lengths is None and not is_quick and request.total_weight < 2**63
        if request.potentials is not None or (program is None and not by_histogram):
            return None
        take_sums: Callable[[Found, Array], Totals]
        if by_histogram:
            take_sums = partial(_sums_by_histogram, request, request.weights.astype(np.int64), cutoffs)
        else:
            assert program is not None
            take_sums = distances.FloatSums(request, program, cutoffs)
        with self._distance_finder() as find:
            parts = [take_sums(find(group), request.left_out(group)) for group in groups_of(sources)]
        totals = Totals.joined(parts)
        # A program cannot raise. Where it gives inf or NaN, the term itself must say what that means.
        return totals if by_histogram or np.isfinite(totals.sums).all() else None

    def _farthest(self, sources: Array, request: Farthest) -> list[Any]:
        farthest: list[Any] = []
        with self._distance_finder() as find:
            for group in groups_of(sources):
                farthest += distances.farthest(find(group), group, self.graph.targets, request)
        return farthest


def _sums_by_histogram(
    request: DistanceSum, weights: Array, cutoffs: tuple[int, ...], found: Found, sources: Array
) -> Totals:
    return sums_of_histogram(distances.histogram(found, sources, weights), len(sources), cutoffs, request)


def groups_of(sources: Array, size: int = LANES) -> list[Array]:
    sources = sources.astype(np.int64)
    return [sources[start : start + size] for start in range(0, len(sources), size)]
