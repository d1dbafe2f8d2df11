"""Betweenness from a batch of sources: in floats, or exactly through residues."""

import math
from typing import Any

import numpy as np

from semiring.backends.elements.arrays import Array
from semiring.backends.numba_backend.codegen.simd import LANES
from semiring.backends.numba_backend.sweep.accumulate import bigints, crt, wide_floats
from semiring.backends.numba_backend.sweep.accumulate.forward import float_counts, limb_counts
from semiring.backends.numba_backend.sweep.accumulate.kernels import share_traffic, sum_forwards
from semiring.backends.numba_backend.sweep.search.driver import Search
from semiring.backends.sweeps.interface import PairWeights
from semiring.backends.sweeps.scores import Ratios


def float_traffic(search: Search, groups: list[Array], demand: PairWeights, size: int) -> Ratios:
    """If a count outgrows one kind of float, the work is redone in the next."""
    kind = wide_floats.SINGLE if search.graph.by_levels and search.graph.small_counts else wide_floats.DOUBLE
    while (scores := _try_floats(search, groups, demand, size, kind)) is None:
        # Single floats give the same bits as double ones, so later batches may skip them.
        kind, search.graph.small_counts = kind + 1, False
    return Ratios(scores)


def _try_floats(
    search: Search, groups: list[Array], demand: PairWeights, size: int, kind: int
) -> Array | None:
    arithmetic = wide_floats.float_counts(kind), wide_floats.float_counts(max(kind, wide_floats.DOUBLE))
    state = [search.state(*(array.dtype for array in each.ends)) for each in arithmetic]
    receiving = (
        demand.target_weights.astype(float),
        *[np.zeros(search.graph.size)] * (kind == wide_floats.WIDE),
    )
    scores, credited = np.zeros(size), _credited(search, demand)
    for sources in groups:
        _plan(search, sources, demand)
        arguments: Any = *arithmetic[0], *arithmetic[1][:2], search.plan, *state
        arguments += _sending(demand, sources), receiving, *credited, scores
        if not share_traffic(*arguments):
            return None
    return scores


def exact_traffic(search: Search, groups: list[Array], demand: PairWeights, size: int) -> Ratios:
    """Each group touches only the scores that it adds to, which in a graph of small blocks are few."""
    total, common = np.zeros(size, object), 1
    for sources in groups:
        used, numerators, unit = _exact_group(search, sources, demand, size)
        if common % unit:
            more = unit // math.gcd(common, unit)
            total, common = total * more, common * more
        total[used] += numerators * (common // unit)
    return Ratios(total, common)


def _exact_group(search: Search, sources: Array, demand: PairWeights, size: int) -> tuple[Array, Array, int]:
    """The positions of the scores that may not be zero, their numerators, and the denominator."""
    _plan(search, sources, demand)
    reached = search.reached()
    unit = math.lcm(*_distinct_counts(search, reached))
    pairs = int(demand.source_weights[sources].sum()) * int(demand.target_weights[reached].sum())
    primes = crt.primes_for(unit, unit * pairs)
    state, scores = search.state(np.dtype(float), np.dtype(float)), np.zeros((len(primes), size))
    arguments: Any = *search.plan, reached, state, _sending(demand, sources), demand.target_weights
    for prime, row in zip(primes, scores, strict=True):
        modulo: Any = *arguments, *_credited(search, demand), float(prime), row
        crt.share_modulo(*modulo)
    used = np.flatnonzero(scores.any(axis=0)) if demand.per_edge else reached
    return used, crt.combine(scores[:, used] % np.array(primes, float)[:, None], primes, unit), unit


def _plan(search: Search, sources: Array, demand: PairWeights) -> None:
    search.run(sources)
    if demand.few_targets is not None:
        search.keep_paths_to(demand.few_targets)


def _distinct_counts(search: Search, reached: Array) -> set[int]:
    programs, ends, _ = wide_floats.float_counts(wide_floats.DOUBLE)
    state = search.state(ends[0].dtype)
    sum_forwards(programs, search.plan, None, None, ends, state)
    counts = state[0][reached]
    if counts.max() < 2**53:
        return set(np.unique(counts[counts > 1]).astype(np.int64).tolist())
    return set(bigints.to_integers(*limb_counts(search, float_counts(search)[0])).flat) - {0}


def _sending(demand: PairWeights, sources: Array) -> Array:
    lanes = np.zeros((1, LANES))
    lanes[0, : len(sources)] = demand.source_weights[sources]
    return lanes


def _credited(search: Search, demand: PairWeights) -> tuple[Any, bool]:
    return search.graph.edges if demand.per_edge else None, demand.endpoints
