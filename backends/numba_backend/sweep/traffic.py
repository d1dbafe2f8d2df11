"""Betweenness from a batch of sources: in floats, or exactly through residues."""

import math
from typing import Any

import numpy as np

from semiring.backends.numba_backend.sweep import floats, limbs, residues
from semiring.backends.numba_backend.sweep.replay import share_backwards, sum_forwards
from semiring.backends.numba_backend.sweep.search import Search
from semiring.backends.numba_backend.sweep.sums import float_counts, limb_counts
from semiring.backends.numba_backend.vectors import LANES
from semiring.backends.planes import Array
from semiring.backends.sweeps.inputs import Demand
from semiring.backends.sweeps.ratios import Ratios


def float_traffic(
    search: Search, groups: list[Array], demand: Demand, size: int, wide: bool = False
) -> Ratios:
    """Plain floats are tried first. If a count outgrows them, the work is redone in wide ones."""
    programs, ends = floats.float_counts(wide)
    state, scores = search.state(*[ends[0].dtype] * len(ends)), np.zeros(size)
    receiving = (demand.receiving.astype(float), *[np.zeros(search.graph.size)] * wide)
    for sources in groups:
        search.run(sources)
        sum_forwards(programs, *search.plan, None, None, ends, state)
        sending, *credited = _sending(demand, sources), *_credited(search, demand)
        if not share_backwards(programs, *search.plan, ends, state, sending, receiving, *credited, scores):
            return float_traffic(search, groups, demand, size, wide=True)
    return Ratios(scores)


def exact_traffic(search: Search, sources: Array, demand: Demand, size: int) -> Ratios:
    search.run(sources)
    reached = search.reached()
    unit = math.lcm(*_distinct_counts(search, reached))
    primes = residues.primes_for(
        unit, unit * int(demand.sending[sources].sum()) * int(demand.receiving.sum())
    )
    state, scores = search.state(float, float), np.zeros((len(primes), size))
    weights = _sending(demand, sources), demand.receiving.astype(float)
    for prime, row in zip(primes, scores, strict=True):
        residues.share_modulo(
            *search.plan, reached, state, *weights, *_credited(search, demand), float(prime), row
        )
    scores %= np.array(primes, float)[:, None]
    numerators, used = np.zeros(size, object), np.flatnonzero(scores.any(axis=0))
    if len(used):
        numerators[used] = residues.combine(scores[:, used], primes, unit)
    return Ratios(numerators, unit)


def _distinct_counts(search: Search, reached: Array) -> set[int]:
    state, largest = float_counts(search)
    if largest < 2**53:
        counts = state[0][reached]
        return set(np.unique(counts[counts > 1]).astype(np.int64).tolist())
    return set(limbs.to_integers(*limb_counts(search, state)).flat) - {0}


def _sending(demand: Demand, sources: Array) -> Array:
    lanes = np.zeros((1, LANES))
    lanes[0, : len(sources)] = demand.sending[sources]
    return lanes


def _credited(search: Search, demand: Demand) -> tuple[Any, bool]:
    return search.graph.edges if demand.per_edge else None, demand.endpoints
