"""What a backward sweep computes: a recurrence over the shortest paths, and the weight of each pair."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import Array, objects

Rule = Callable[[Any, Any], Any]

HEAVIEST_IN_FLOATS = 2**450
"""With weights below this, a recurrence stays far from both ends of the range of floats."""


class Recurrence(NamedTuple):
    """A sum over the shortest paths, given as functions of two numbers.

    For a source s, let ``sigma[v]`` be the number of shortest paths from s to v. The backward sweep visits
    the vertices from the farthest to the nearest and computes::

        own[v]   = path_weight(the weight of the pair (s, v), sigma[v])
        delta[v] = the sum of own[w] + delta[w] over the tight arcs from v to w

    So ``delta[v]`` is the total weight of all the ways in which one shortest path to v can go on. The other
    functions say what is added to the scores. Either `edge_score` is given, or some of the three before it.

    A backend calls the functions on numbers of its own choice, such as floats, residues or the symbols of a
    tracer. They may add and multiply, and `path_weight` may divide by sigma. Each must be linear in its
    argument that is not sigma.

    Attributes
    ----------
    path_weight : callable
        ``path_weight(weight, sigma)`` is the weight of each shortest path between a pair of that `weight`.
    inner_score : callable or None
        ``inner_score(sigma[v], delta[v])`` is added to the score of each vertex v other than s.
    source_score : callable or None
        ``source_score(sigma[s], delta[s])`` is added to the score of s.
    target_score : callable or None
        ``target_score(sigma[v], own[v])`` is added to the score of each vertex v other than s.
    edge_score : callable or None
        ``edge_score(sigma[v], own[w] + delta[w])`` is added to the score of the edge of each tight arc.
    """

    path_weight: Rule
    inner_score: Rule | None = None
    source_score: Rule | None = None
    target_score: Rule | None = None
    edge_score: Rule | None = None


@dataclass(frozen=True, eq=False)
class PairWeights:
    """The weight of each pair of vertices in `Sweeper.backward`.

    The pair of a source s and another vertex t weighs ``source_weights[s] * target_weights[t]``.

    Parameters
    ----------
    source_weights, target_weights : numpy.ndarray
        A whole number from 0 up for each vertex, as machine integers or as Python objects. Unless the scores
        are to be exact, they are small enough for a recurrence to stay within the range of floats.
    """

    source_weights: Array
    target_weights: Array

    def _summable(self) -> tuple[Array, Array]:
        """Return both arrays in a type that holds a few times the total weight of all pairs."""
        totals = [
            int(weights.max(initial=0)) * len(weights) + 1
            for weights in (self.source_weights, self.target_weights)
        ]
        dtype = np.int64 if math.prod(totals) < 2**60 else object
        return self.source_weights.astype(dtype), self.target_weights.astype(dtype)

    @cached_property
    def _few_targets(self) -> Array | None:
        """A mask of the targets that weigh anything, if they are so few that skipping the others pays."""
        are_few = np.count_nonzero(self.target_weights) < 0.75 * len(self.target_weights)
        return self.target_weights != 0 if are_few else None


class Quotients:
    """Exact quotients of arrays of Python integers. Leaving them unreduced is far quicker than `Fraction`."""

    def __init__(self, numerators: Any, denominators: Any = 1) -> None:
        self.numerators, self.denominators = numerators, denominators

    def __add__(self, other: "Quotients") -> "Quotients":
        numerators = self.numerators * other.denominators + other.numerators * self.denominators
        return Quotients(numerators, self.denominators * other.denominators)

    def __mul__(self, other: "Quotients") -> "Quotients":
        return Quotients(self.numerators * other.numerators, self.denominators * other.denominators)

    def __truediv__(self, other: "Quotients") -> "Quotients":
        return Quotients(self.numerators * other.denominators, self.denominators * other.numerators)


def path_weights(recurrence: Recurrence, counts: Array) -> Quotients:
    """Return, for each of the `counts` of paths, the exact weight of one path between a pair of weight 1."""
    ones = np.ones(len(counts), object)
    weights: Quotients = recurrence.path_weight(Quotients(ones, ones), Quotients(counts))
    return weights


def integer_path_weights(
    recurrence: Recurrence, counts: Iterable[int], exact: bool, lcm: Callable[..., int] = math.lcm
) -> tuple[dict[int, int], int]:
    """Return `path_weights` as integers, by count, and their common denominator.

    Unless they are to be `exact`, the denominator is a power of two, and each is right to 64 bits.
    """
    listed = list(counts)
    weights = path_weights(recurrence, objects(listed))
    denominators = weights.denominators.tolist()
    common = lcm(*denominators) if exact else 1 << (max(denominators).bit_length() + 64)
    return dict(zip(listed, weights.numerators * common // weights.denominators, strict=True)), common
