"""Sums over a trellis, from a list of all its paths."""

import itertools
from functools import reduce
from typing import Any, NamedTuple

from semiring import Semiring


class Paths(NamedTuple):
    """One sequence, as nested lists. `steps` has a matrix for each step."""

    semiring: Semiring
    start: list[Any]
    steps: list[Any]
    weights: list[Any]
    end: list[Any]

    def factors(self, path):
        """Return the factors of a path in order, each with its place."""
        if not path:
            return []
        found = [(("start", path[0]), self.start[path[0]])]
        for t, state in enumerate(path):
            if t:
                found.append((("steps", t - 1, path[t - 1], state), self.steps[t - 1][path[t - 1]][state]))
            found.append((("weights", t, state), self.weights[t][state]))
        return [*found, (("end", path[-1]), self.end[path[-1]])]

    def product(self, factors):
        return reduce(self.semiring.mul, (value for _, value in factors), self.semiring.one)

    def total(self, values):
        return reduce(self.semiring.add, values, self.semiring.zero)

    def values(self):
        paths = itertools.product(range(len(self.start)), repeat=len(self.weights))
        return {path: self.product(self.factors(path)) for path in paths}

    def value(self):
        return self.total(self.values().values())

    def marginals(self):
        values = self.values()
        return [
            [self.total(x for path, x in values.items() if path[t] == i) for i in range(len(self.start))]
            for t in range(len(self.weights))
        ]

    def derivatives(self):
        """Return a dict from the place of each factor that some path uses to its derivative."""
        found = {}
        for path in self.values():
            factors = self.factors(path)
            for k, (place, _) in enumerate(factors):
                rest = self.product(factors[:k] + factors[k + 1 :])
                found[place] = self.semiring.add(found.get(place, self.semiring.zero), rest)
        return found
