"""Distances within an additive error f(d) (Section 4, Theorem 4.1).

Phase 1, which `two_phase` shares, finds the exact lengths of the short paths to and from each hitting set.
Such a path is called a *leg* here. Phase 2 joins two legs for every pair, by a min-plus product of lengths
that are rounded to a coarse step and so have a small range.

Departures from the paper:

- The error is at most f(d), not O(f(d)). Legs are rounded up, to multiples of ⌊f/2⌋ + 1.
- A distance that Phase 1 has found is kept, so Phase 2 starts where the hitting sets start to shrink.
- f need not be monotone: each stage uses its least value over the distances that the stage serves.
- The lengths may be small positive integers, as in the last remark of the section.
"""

import functools
import math
from collections.abc import Callable, Hashable, Iterator
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from semiring import MinPlus
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.length_decoders import ScaledDecoder
from semiring.algorithms.results import ShortestPaths, Solution
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.algorithms.small_weights.driver import Tables, multiply, run_method
from semiring.algorithms.small_weights.hitting_sets import bridge_window_sizes, hitting_sets, safe_density
from semiring.algorithms.small_weights.methods.two_phase import first_phase
from semiring.algorithms.small_weights.preconditions import max_abs_weight, require_small_positive
from semiring.algorithms.small_weights.work import phase
from semiring.backends import Matrix
from semiring.backends.primitives import Array, from_lengths, integers, masked, nonzero_mask, threshold
from semiring.errors import InputError, UnsupportedError
from semiring.scalars import real, short_repr

Error = Callable[[Any], Any]


class Estimates(ShortestPaths):
    """The result of `~semiring.algorithms.approximate_distances`: upper bounds on the distances.

    It is read like a `~semiring.algorithms.ShortestPaths`. `path` gives a path that is no longer than the
    estimate, and `paths` is not available.
    """

    def __init__(self, network: IntegerGraph, sources: Array, solution: Solution, legs: Matrix) -> None:
        super().__init__(network, sources, solution)
        self._legs = legs

    def path(self, u: Hashable, v: Hashable) -> list[Any] | None:
        """Return a path from `u` to `v` whose length is at most ``distance(u, v)``.

        Parameters
        ----------
        u, v : hashable
            A source and any vertex.

        Returns
        -------
        list or None
            The vertices of the path, or None if there is no path.

        Raises
        ------
        UnknownVertexError
            If `u` is not a source or `v` is not a vertex.
        """
        row, target = self._cell(u, v)
        if self._length(row, target) == math.inf:
            return None
        if self._is_own_column(row, target):
            return [self.sources[row]]
        # `stops` is a stack of the vertices that the path has yet to reach, with the next one on top.
        path, stops = [int(self._sources[row])], [target]
        while stops:
            waypoint = self._waypoint(path[-1], stops[-1])
            if waypoint is not None:
                stops.append(waypoint)
                continue
            stop = stops.pop()
            if stop in path:  # The walk has come back to this vertex, so the cycle is cut out.
                del path[path.index(stop) :]
            path.append(stop)
        return self._network.labels(path)

    def paths(self, u: Hashable, v: Hashable) -> Iterator[list[Any]]:
        """Refuse to list the shortest paths, which estimates cannot identify.

        Parameters
        ----------
        u, v : hashable
            A source and any vertex.

        Raises
        ------
        UnsupportedError
            Always.
        """
        raise UnsupportedError("estimates cannot tell which paths are shortest; use shortest_paths")

    def _waypoint(self, start: int, stop: int) -> int | None:
        """Return where the best two legs from `start` to `stop` meet, or None if an edge is as short."""
        if start == stop:
            return None
        vertices = np.arange(self._network.size)
        first_legs = masked(self._legs[start], (vertices != start) & (vertices != stop))
        length, witness = first_legs.matmul(self._legs[:, stop], witnesses=True)
        return int(witness) if length < self._edges[start, stop] else None

    @functools.cached_property
    def _edges(self) -> Matrix:
        return self._network.matrix()


def estimate(problem: ShortestPathProblem, error: Error) -> Estimates:
    """Estimate each distance d from above, within ``error(d)``."""
    network, size = problem.network, problem.network.size
    require_small_positive(network, "additive", "shortest_paths, which is exact")
    weight, allowed = max_abs_weight(network), _allowance(network, error)
    if size > 2:
        allowed(2)  # a bad `error` is refused even where phase 1 alone finds every distance
    legs = Matrix.zeros((size, size), MinPlus())

    def solve(problem: ShortestPathProblem) -> Tables:
        nonlocal legs
        levels = hitting_sets(size, bridge_window_sizes(size), safe_density(size), problem.settings.random())
        legs, levels = first_phase(network.matrix() + Matrix.identity(size, MinPlus()), levels, network)
        estimates = legs
        for (hops, bridges), (most_hops, ends) in pairwise(levels):
            if len(ends) == size:  # Phase 1 has found all paths of up to `most_hops` edges.
                continue
            # Phase 2 for the pairs with more than `hops` edges and at most `most_hops`. Rounding their
            # two legs up to multiples of the step adds at most 2·(step - 1).
            step = min(map(allowed, range(hops + 1, weight * most_hops + 1))) // 2 + 1
            into, out_of = threshold(legs[:, bridges], weight * hops), threshold(legs[bridges], weight * hops)
            with phase("phase 2", hops):
                rounded = multiply(_in_steps(into, step), _in_steps(out_of, step))
            estimates = estimates + from_lengths(integers(rounded)[0] * step, nonzero_mask(rounded))
        return Tables(estimates)

    solution = run_method("additive", problem, solve)
    return Estimates(network, problem.sources, solution, legs)


def tolerance(error: Error, distance: Any) -> Any:
    """Return ``error(distance)``, after checking that it is a number from 0 up."""
    given = error(distance)
    number = real(given)
    if number is None or number < 0:
        raise InputError(
            f"error({short_repr(distance)}) is {short_repr(given)}; it must be a number from 0 up"
        )
    return number


def _allowance(network: IntegerGraph, error: Error) -> Callable[[int], int]:
    """Convert `error` to the network's integer lengths: from a length to the most that may be added to it.

    The result is capped at the length itself, which keeps it finite.
    """
    decoder = network.decoder
    unit = Fraction(decoder.unit, decoder.weights.scale) if isinstance(decoder, ScaledDecoder) else 1

    @functools.cache
    def allowed(length: int) -> int:
        number = tolerance(error, decoder.decode(length))
        return length if number == math.inf else min(Fraction(number) // unit, length)

    return allowed


def _in_steps(lengths: Matrix, step: int) -> Matrix:
    """Divide the lengths by `step`, rounding up."""
    (values,) = integers(lengths)
    rounded_up = -(-values // step)
    return from_lengths(rounded_up, nonzero_mask(lengths))
