"""What random sources and random pairs cost on one graph, in seconds that come from counted steps.

The prices are those of the compiled kernels whichever backend runs, so that a seed draws the same samples
before and after the kernels are loaded.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from semiring.backends.arrays import Array
from semiring.backends.auto import unit_costs
from semiring.backends.backend import Backend
from semiring.backends.operations.pair_search import bidirectional_search
from semiring.backends.registry import resolve_backend
from semiring.backends.sweeps.bidirectional import STEPS_PER_VERTEX, BidirectionalSearch
from semiring.backends.sweeps.interface import EdgeList

_SHORTEST_JOB = 1e-3
_MOST_SCATTER = 3


class Pilot(NamedTuple):
    """A `search` between pairs, and the mean `steps` and `seconds` that it takes for one."""

    search: BidirectionalSearch
    steps: float
    seconds: float


@dataclass(frozen=True, eq=False)
class SamplingCosts:
    """The costs of sampling, for a backward sweep from these `sources` by this `method`."""

    graph: EdgeList
    sources: Array
    backend: str | None
    method: str

    def of_sources(self, count: float) -> float:
        """Price a sweep from so many of the sources. Those that lie far apart share less of their work."""
        graph = self.graph
        each = unit_costs.STEP_IN_LANES[self._kind] * (graph._num_arcs + STEPS_PER_VERTEX * graph.size)
        return each * count * min(math.sqrt(len(self.sources) / count), _MOST_SCATTER)

    def pilot(self, sources: Array, targets: Array, samples: float) -> Pilot | None:
        """Search between a few random pairs. Return `None` unless so many `samples` cost least as pairs.

        A named backend must have a search of its own.
        """
        graph, named = self.graph, resolve_backend(self.backend)
        if named is not None and type(named)._bidirectional_search is Backend._bidirectional_search:
            return None
        # Where the search does best, it follows about the square root of the number of arcs.
        least_steps, exact = samples * math.sqrt(graph._num_arcs), self.of_sources(len(self.sources))
        is_hopeless = exact < max(_SHORTEST_JOB, unit_costs.STEP_OF_A_PAIR[self._kind] * least_steps)
        if is_hopeless or not len(sources) or not BidirectionalSearch.fits_words(graph):
            return None

        def trial(search: BidirectionalSearch) -> None:
            search.distances(sources[:1], sources[:1])
            search.shares(sources[:1], targets[:1], "vertices")

        if (
            search := bidirectional_search(graph, self.backend, graph._num_arcs + least_steps, trial)
        ) is None:
            return None
        drawn = min(samples, len(self.sources))
        to_beat, steps = self.of_sources(drawn) / drawn, 0.0
        for pair in range(len(sources)):
            _, taken = search.distances_and_steps(sources[pair : pair + 1], targets[pair : pair + 1])
            steps += taken / len(sources)
            seconds = unit_costs.PAIR + unit_costs.STEP_OF_A_PAIR[self._kind] * steps
            if seconds > to_beat:
                return None
        if not search.concurrent:  # the counted steps may pay for the kernels after all
            search = bidirectional_search(graph, self.backend, samples * steps, trial) or search
        return Pilot(search, steps, seconds)

    @property
    def _kind(self) -> int:
        return 0 if self.graph.lengths is None else 1
