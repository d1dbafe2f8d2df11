"""Distances within an additive error: the first phase exactly, then products of rounded entries."""

import functools
import math
from collections.abc import Callable, Hashable, Iterator
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from semiring import MinPlus
from semiring.algorithms.network import Network
from semiring.algorithms.paper.conditions import heaviest, require_small_positive
from semiring.algorithms.paper.hitting import hitting_sets, middles, safe_density
from semiring.algorithms.paper.phases import first_phase
from semiring.algorithms.paper.work import Tables, multiply, run_method
from semiring.algorithms.problem import Problem
from semiring.algorithms.results import ShortestPaths, Solution
from semiring.algorithms.rulers import Units
from semiring.backends import Matrix
from semiring.backends.planes import Array
from semiring.backends.selecting import from_lengths, integers, keep, present, within
from semiring.errors import InputError, UnsupportedError
from semiring.scalars import real, show

Error = Callable[[Any], Any]


class Estimates(ShortestPaths):
    """Upper bounds on the distances, and paths that are no longer."""

    def __init__(self, network: Network, sources: Array, solution: Solution, legs: Matrix) -> None:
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
                first = keep(self._legs[here], (places != here) & (places != stop))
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


def estimate(problem: Problem, error: Error) -> Estimates:
    network, size = problem.network, problem.network.size
    require_small_positive(network, "additive", "shortest_paths, which is exact")
    weight, allowed = heaviest(network), _allowance(network, error)
    legs = Matrix.zeros((size, size), MinPlus())

    def solve(problem: Problem) -> Tables:
        nonlocal legs
        estimates = network.matrix() + Matrix.identity(size, MinPlus())
        levels = hitting_sets(size, middles(size), safe_density(size), problem.settings.random())
        legs, levels = first_phase(estimates, levels, network)
        for (hops, bridges), (most_hops, _) in pairwise(levels):
            # Pairs with more than `hops` edges and at most `most_hops` are served here. Rounding their
            # two legs up to multiples of the step adds at most 2·(step - 1).
            step = min(map(allowed, range(hops + 1, weight * most_hops + 1))) // 2 + 1
            into, out_of = within(legs[:, bridges], weight * hops), within(legs[bridges], weight * hops)
            rounded = multiply(_in_steps(into, step), _in_steps(out_of, step))
            estimates = estimates + from_lengths(integers(rounded)[0] * step, present(rounded))
        return Tables(estimates)

    solution = run_method("additive", problem, solve)
    return Estimates(network, problem.sources, solution, legs)


def tolerance(error: Error, distance: Any) -> Any:
    """`error(distance)`, checked."""
    given = error(distance)
    number = real(given)
    if number is None or number < 0:
        raise InputError(f"error({show(distance)}) is {show(given)}; it must be a number from 0 up")
    return number


def _allowance(network: Network, error: Error) -> Callable[[int], int]:
    """The whole lengths that an estimate of a whole length may be over by. More than its own are not used."""
    ruler = network.ruler
    unit = Fraction(ruler.unit, ruler.weights.scale) if isinstance(ruler, Units) else 1

    @functools.cache
    def allowed(length: int) -> int:
        number = tolerance(error, ruler.read(length))
        return length if number == math.inf else min(Fraction(number) // unit, length)

    return allowed


def _in_steps(lengths: Matrix, step: int) -> Matrix:
    return from_lengths(-(-integers(lengths)[0] // step), present(lengths))
