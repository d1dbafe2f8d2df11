"""The paper's hitting sets R_ℓ (Section 4, "Preliminaries", and Appendix C.1).

A hitting set is a random sample of the vertices that contains a vertex of every long enough piece of a
shortest path. A *level* is one value of ℓ with its set. The sets are nested: they shrink as ℓ grows.

The paper samples Õ(n/ℓ) vertices and leaves the constant open. Here each vertex is in R_ℓ with probability
density / w, where the *window* w is the number of consecutive vertices that the set must hit. So *density*
is the expected number of sampled vertices in a window. The paper's ℓ runs over the powers of 3/2; here each
is rounded up to an integer.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from semiring.algorithms.small_weights.driver import FAILURE
from semiring.algorithms.small_weights.work import log_attempt
from semiring.backends.primitives import Array


class Level(NamedTuple):
    """The paper's ℓ, which is a number of edges, and the vertices of R_ℓ."""

    hops: int
    vertices: Array


def hitting_sets(
    size: int, windows: dict[int, int], density: float, random: np.random.Generator
) -> list[Level]:
    """Draw a level for each key ℓ of `windows`.

    R_ℓ misses any given ``windows[ℓ]`` vertices with probability below exp(-density). Each vertex gets one
    random number for all levels, which makes the sets nested.
    """
    log_attempt()
    draws = random.random(size)
    return [Level(hops, np.flatnonzero(draws * window < density)) for hops, window in windows.items()]


def is_searched(level: Level, size: int, exponent: float) -> bool:
    """Whether a method that searches from R_L, for L = n^`exponent`, should do so at this level.

    Because of the factor log n, R_L holds most vertices of any graph that fits in memory, and the searches
    would leave nothing to the products. So the set must also have shrunk to a quarter of the vertices.
    """
    return level.hops >= size**exponent and 4 * len(level.vertices) <= size


def next_level(hops: int) -> int:
    """Return the ℓ that follows `hops`: 3/2 times as much, rounded up."""
    return (3 * hops + 1) // 2


def bridge_window_sizes(size: int) -> dict[int, int]:
    """Return the window that R_ℓ must hit, for ℓ = 1, 2, 3, 5, 8, ... in a graph of `size` vertices.

    A *bridge* splits a path of ``next_level(ℓ)`` edges into two paths of at most ℓ edges. The window is the
    number of vertices in the middle of the path that can do so. The window 1 for ℓ = 1 makes R_1 = V.
    """
    windows, hops = {1: 1}, 1
    while hops < size - 1:
        hops = next_level(hops)
        windows[hops] = 2 * hops - next_level(hops) + 1
    return windows


def rising_densities(size: int, paths_per_pair: int = 1) -> Iterator[float]:
    """Yield the densities to try in a method that checks its result.

    The first is usually enough. Each later one is twice as large, and with the last every set is all of V.
    """
    density = max(1.5 * math.log(size * paths_per_pair), 1)
    yield density
    while density < 2 * size:
        density *= 2
        yield density


def safe_density(size: int) -> float:
    """Return a density at which all levels hit every pair's window, except with probability `FAILURE`."""
    return math.log(size**2 * len(bridge_window_sizes(size)) / FAILURE)
