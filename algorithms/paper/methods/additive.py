"""Distances within an additive error: the first phase exactly, then products of rounded entries."""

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
from semiring.algorithms.paper.driver import Tables, multiply, run_method
from semiring.algorithms.paper.hitting_sets import bridge_window_sizes, hitting_sets, safe_density
from semiring.algorithms.paper.methods.two_phase import first_phase
from semiring.algorithms.paper.preconditions import max_abs_weight, require_small_positive
from semiring.algorithms.results import ShortestPaths, Solution
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.backends import Matrix
from semiring.backends.primitives import Array, from_lengths, integers, masked, nonzero_mask, threshold
from semiring.errors import InputError, UnsupportedError
from semiring.scalars import real, short_repr

Error = Callable[[Any], Any]


class Estimates(ShortestPaths):
    """Upper bounds on the distances, and paths that are no longer."""

    def __init__(self, network: IntegerGraph, sources: Array, solution: Solution, legs: Matrix) -> None:
        super().__init__(network, sources, solution)
        self._legs = legs

    def path(self, u: Hashable, v: Hashable) -> list[Any] | None:
        """The vertices of a path from `u` to `v` of length at most `distance(u, v)`, or `None`."""
        row, target = self._cell(u, v)
        if self._length(row, target) == math.inf:
            return None
        path, stops, places = [int(self._sources[row])], [target], np.arange(self._network.size)
        while stops:
            here, stop = path[-1], stops[-1]
            if here != stop:
                # Each leg is an edge, or no shorter than two legs that meet at a witness.
                first = masked(self._legs[here], (places != here) & (places != stop))
                length, witness = first.matmul(self._legs[:, stop], witnesses=True)
                if length < self._edges[here, stop]:
                    stops.append(int(witness))
                    continue
            path = [*path[: path.index(stop)], stop] if stop in path else [*path, stop]
            stops.pop()
        return self._network.labels(path)

    def paths(self, u: Hashable, v: Hashable) -> Iterator[list[Any]]:
        raise UnsupportedError("estimates cannot tell which paths are shortest; use shortest_paths")

    @functools.cached_property
    def _edges(self) -> Matrix:
        return self._network.matrix()


def estimate(problem: ShortestPathProblem, error: Error) -> Estimates:
    network, size = problem.network, problem.network.size
    require_small_positive(network, "additive", "shortest_paths, which is exact")
    weight, allowed = max_abs_weight(network), _allowance(network, error)
    legs = Matrix.zeros((size, size), MinPlus())

    def solve(problem: ShortestPathProblem) -> Tables:
        nonlocal legs
        estimates = network.matrix() + Matrix.identity(size, MinPlus())
        levels = hitting_sets(size, bridge_window_sizes(size), safe_density(size), problem.settings.random())
        legs, levels = first_phase(estimates, levels, network)
        for (hops, bridges), (most_hops, _) in pairwise(levels):
            # Pairs with more than `hops` edges and at most `most_hops` are served here. Rounding their
            # two legs up to multiples of the step adds at most 2·(step - 1).
            step = min(map(allowed, range(hops + 1, weight * most_hops + 1))) // 2 + 1
            into, out_of = threshold(legs[:, bridges], weight * hops), threshold(legs[bridges], weight * hops)
            rounded = multiply(_in_steps(into, step), _in_steps(out_of, step))
            estimates = estimates + from_lengths(integers(rounded)[0] * step, nonzero_mask(rounded))
        return Tables(estimates)

    solution = run_method("additive", problem, solve)
    return Estimates(network, problem.sources, solution, legs)


def tolerance(error: Error, distance: Any) -> Any:
    """`error(distance)`, checked."""
    given = error(distance)
    number = real(given)
    if number is None or number < 0:
        raise InputError(
            f"error({short_repr(distance)}) is {short_repr(given)}; it must be a number from 0 up"
        )
    return number


def _allowance(network: IntegerGraph, error: Error) -> Callable[[int], int]:
    """The whole lengths that an estimate of a whole length may be over by. More than its own are not used."""
    decoder = network.decoder
    unit = Fraction(decoder.unit, decoder.weights.scale) if isinstance(decoder, ScaledDecoder) else 1

    @functools.cache
    def allowed(length: int) -> int:
        number = tolerance(error, decoder.decode(length))
        return length if number == math.inf else min(Fraction(number) // unit, length)

    return allowed


def _in_steps(lengths: Matrix, step: int) -> Matrix:
    return from_lengths(-(-integers(lengths)[0] // step), nonzero_mask(lengths))
