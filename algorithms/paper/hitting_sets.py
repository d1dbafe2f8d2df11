"""Nested random sets of vertices that meet every long stretch of a shortest path."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from semiring.algorithms.paper.randomness import FAILURE
from semiring.backends.primitives import Array


class Level(NamedTuple):
    """The paper's ℓ and R_ℓ."""

    hops: int
    vertices: Array


def hitting_sets(
    size: int, stretches: dict[int, int], density: float, random: np.random.Generator
) -> list[Level]:
    """For each ℓ, a set that misses a given `stretches[ℓ]` vertices with probability under e^-density."""
    draws = random.random(size)
    return [Level(hops, np.flatnonzero(draws * stretch < density)) for hops, stretch in stretches.items()]


def next_level(hops: int) -> int:
    return (3 * hops + 1) // 2


def bridge_window_sizes(size: int) -> dict[int, int]:
    """For ℓ = 1, 2, 3, 5, 8, ..., how many vertices of a path of the next ℓ are within ℓ of both its ends."""
    stretches, hops = {1: 1}, 1
    while hops < size - 1:
        hops = next_level(hops)
        stretches[hops] = 2 * hops - next_level(hops) + 1
    return stretches


def rising_densities(size: int, paths_per_pair: int = 1) -> Iterator[float]:
    """For a method that verifies its result: one that mostly suffices, then doubled until sets are full."""
    density = max(1.5 * math.log(size * paths_per_pair), 1)
    yield density
    while density < 2 * size:
        density *= 2
        yield density


def safe_density(size: int) -> float:
    """Enough that each level meets a chosen stretch for each pair, but for a chance of `FAILURE`."""
    return math.log(size**2 * len(bridge_window_sizes(size)) / FAILURE)
