"""Estimates of betweenness from random sources or pairs: which to draw, and how to scale their sums.

The choice among them, and the exact answer, goes by counted steps and never by a clock. So a seed gives the
same result for any number of workers.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from semiring.algorithms.centrality.brandes import VERTEX_BETWEENNESS
from semiring.algorithms.centrality.by_blocks import swept_share
from semiring.algorithms.centrality.pairs import Pairs
from semiring.algorithms.centrality.stopping import CHECKS, StoppingRule
from semiring.algorithms.cycles.johnson import johnson_reweight
from semiring.algorithms.inputs.options import Settings
from semiring.algorithms.inputs.tolerance import for_scores
from semiring.backends import Recurrence
from semiring.backends.primitives import Array, BidirectionalSearch, Ran, Ratios, SamplingCosts, Scored
from semiring.errors import InputError
from semiring.hints import argument
from semiring.scalars import check_int, real, short_repr

_DEFAULT_DELTA = 0.05
_PILOT_PAIRS = 32
_TRUSTED_GROWTH, _MOST_GROWTH = 16, 64
"""A forecast is trusted up to the first multiple of the samples so far. No round aims beyond the second."""
_NEGLIGIBLE = 1 / 32
"""A round that costs at most this share of the exact answer is run just to improve the forecast."""
_BATCHES, _LEAST_STEPS_IN_A_BATCH, _MOST_PAIRS_IN_A_BATCH = 16, 1 << 18, 1 << 16


class Estimate(NamedTuple):
    """The `runs` of scores, one for each cutoff. The last two fields are those of `Scores`."""

    runs: list[list[Any]]
    ran: Ran
    samples: int | None = None
    epsilon: float | None = None


class Accuracy(NamedTuple):
    """The arguments that ask for an estimate, checked."""

    samples: int | None
    epsilon: float | Fraction | None
    delta: float

    @staticmethod
    def of(samples: int | None, epsilon: float | None, delta: float | None) -> "Accuracy":
        if epsilon is None:
            if delta is not None:
                raise InputError(
                    argument("delta", wording="delta")
                    + " is the chance of an error above epsilon; pass "
                    + argument("epsilon")
                    + " too"
                )
            return Accuracy(
                None if samples is None else check_int(samples, "samples", 1), None, _DEFAULT_DELTA
            )
        if samples is not None:
            raise InputError("pass " + argument("samples") + " or " + argument("epsilon") + ", not both")
        chance = _probability(_DEFAULT_DELTA if delta is None else delta, "delta")
        return Accuracy(None, _probability(epsilon, "epsilon"), float(chance))


class _Sampler(NamedTuple):
    """A kind of sample, and the `cost` of a round of so many.

    `sums(first, end)` sums over the samples between those positions of one random sequence. A sample adds at
    most `heaviest` to a sum, and on average one part in `population` of the exact sum.
    """

    sums: Callable[[int, int], tuple[list[Ratios], Ran]]
    heaviest: int
    population: int
    cost: Callable[[float], float]


@dataclass(frozen=True, eq=False)
class Estimator:
    """Scores that are `factor` times the sums of a recurrence over the `pairs`.

    `sums_from` gives those sums for some sources, as fractions if they are `exact`. A sum times `normalizer`
    is a normalised score.
    """

    pairs: Pairs
    recurrence: Recurrence
    settings: Settings
    sums_from: Callable[[Array], tuple[list[Ratios], Ran]]
    exact: bool
    factor: Fraction
    normalizer: Fraction

    def scores(self, accuracy: Accuracy, top: int | None) -> Estimate:
        """Return the scores that `accuracy` asks for. They are exact wherever that costs no more."""
        if accuracy.epsilon is not None:
            estimate = self._adaptively(Fraction(accuracy.epsilon), accuracy.delta, top)
            return estimate or self._from_all_sources()._replace(epsilon=0.0)
        if accuracy.samples is not None and accuracy.samples < len(self.pairs.sources):
            return self._from_some_sources(accuracy.samples, accuracy.delta)
        return self._from_all_sources()

    def _from_all_sources(self) -> Estimate:
        runs, ran = self.sums_from(self.pairs.sources)
        return Estimate([sums.times(self.factor) for sums in runs], ran)

    def _from_some_sources(self, drawn: int, delta: float) -> Estimate:
        sources = self.pairs.sources
        sample = np.sort(self.settings.random().choice(sources, drawn, replace=False))
        runs, ran = self.sums_from(sample)
        if self.recurrence == VERTEX_BETWEENNESS:
            scores = [_scaled_up(sums, self.factor, sources, sample) for sums in runs]
        else:
            scores = [sums.times(self.factor * Fraction(len(sources), drawn)) for sums in runs]
        if self.pairs.decay is not None:
            return Estimate(scores, ran, drawn)
        # This is Hoeffding's bound. A vertex that was drawn has one sample fewer.
        logarithm = math.log(2 * max(math.prod(self._shape), 1) / delta)
        error = Fraction(min(math.sqrt(logarithm / (2 * max(drawn - 1, 1))), 1))
        return Estimate(scores, ran, drawn, self._normalised(error * len(sources) * self._most_from_a_source))

    def _adaptively(self, epsilon: Fraction, delta: float, top: int | None) -> Estimate | None:
        """Sample in rounds until the rule is met. Return `None` once the exact answer looks cheaper."""
        sources, shape = self.pairs.sources, self._shape
        if not (len(sources) and self._most_from_a_source and shape[1]):
            return None
        random = self.settings.random()
        sampler = self._pair_sampler(random, epsilon) or self._source_sampler(random)
        whole_range = sampler.heaviest * sampler.population
        error = float(min(epsilon / (whole_range * self.normalizer), Fraction(1)))
        rule = StoppingRule(error, delta, top if top is not None and top < shape[1] else None)
        exact_cost = self._costs.of_sources(len(sources)) * self._swept_share
        totals: list[Ratios] = []
        samples, sums = 0, np.zeros(shape)
        while not (samples and rule.is_met(sums, samples)):
            end = _end_of_round(sampler, samples, rule.forecast(sums, samples), exact_cost)
            if end is None:
                return None
            runs, ran = sampler.sums(samples, end)
            totals = [total + run for total, run in zip(totals, runs, strict=True)] if samples else runs
            samples = end
            sums = np.array([t.numerators / (t.denominator * sampler.heaviest) for t in totals], float)
        scores = [total.times(self.factor * Fraction(sampler.population, samples)) for total in totals]
        if rule.top is None:
            return Estimate(scores, ran, samples, float(epsilon))
        return Estimate(
            scores, ran, samples, self._normalised(Fraction(rule.widest(sums, samples)) * whole_range)
        )

    def _source_sampler(self, random: np.random.Generator) -> _Sampler:
        """Draw sources without replacement."""
        order = random.permutation(self.pairs.sources)

        def sums(first: int, end: int) -> tuple[list[Ratios], Ran]:
            return self.sums_from(np.sort(order[first:end]))

        return _Sampler(sums, self._most_from_a_source, len(order), self._costs.of_sources)

    def _pair_sampler(self, random: np.random.Generator, epsilon: Fraction) -> _Sampler | None:
        """Draw pairs, if a search from both ends serves this job, and costs less than a source."""
        pairs, settings, network = self.pairs, self.settings, self.pairs.network
        if self.exact or settings.method != "auto" or not BidirectionalSearch.serves(self._costs.graph):
            return None
        if max(int(side.whole.max()) for side in (pairs.starts, pairs.ends)) * network.size >= 2**63:
            return None
        starts, ends = (np.cumsum(side.whole.astype(np.int64)) for side in (pairs.starts, pairs.ends))
        draws = _RandomPairs(
            starts, ends, network.starts(np.arange(len(starts))), int(random.integers(2**63))
        )
        population = int(starts[-1]) * int(ends[-1])
        likely_samples = float(min(population * self.normalizer / epsilon, Fraction(10**6)) ** 2) + CHECKS[0]
        beyond_all_rounds = range(CHECKS[-1], CHECKS[-1] + _PILOT_PAIRS)
        if (pilot := self._costs.pilot(*draws.draw(beyond_all_rounds), likely_samples)) is None:
            return None
        search, steps, seconds = pilot
        inner: Scored = "inner vertices" if self.recurrence == VERTEX_BETWEENNESS else "vertices"
        job = partial(_shares, search, draws, inner if self.recurrence.edge_score is None else "edges")
        # Each batch fills an array of scores, which should take less time than its searches.
        least_batch = max(_LEAST_STEPS_IN_A_BATCH, self._shape[1]) / steps

        def sums(first: int, end: int) -> tuple[list[Ratios], Ran]:
            count = min(1 << int((end - first) / least_batch / 2).bit_length(), _BATCHES, end - first)
            count = max(count, (end - first) // _MOST_PAIRS_IN_A_BATCH)
            cuts = (first + (end - first) * batch // count for batch in range(count + 1))
            batches: list[Any] = [range(*bounds) for bounds in pairwise(cuts)]
            shares = Ratios(settings.runner.sum(job, batches, search.concurrent))
            return [pairs.for_given_graph(shares, self.recurrence)], Ran("bidirectional", search.backend)

        return _Sampler(sums, 1, population, lambda count: count * seconds)

    @property
    def _shape(self) -> tuple[int, int]:
        """The number of runs of scores, and the length of each."""
        graph = self.pairs.network.given
        length = graph.num_nodes if self.recurrence.edge_score is None else graph.num_edges
        return max(len(self.pairs.cutoffs.whole), 1), length

    @cached_property
    def _most_from_a_source(self) -> int:
        """The most that the pairs of one source can add to a sum."""
        # Unless a path counts for its own ends, a vertex gains nothing from the pair that ends at it.
        left_out = 2 if self.recurrence == VERTEX_BETWEENNESS else 1
        return self.pairs.most_from_one_source(self.pairs.network.given.num_nodes - left_out)

    @cached_property
    def _costs(self) -> SamplingCosts:
        pairs, sources = self.pairs, self.pairs.network.starts(self.pairs.sources)
        edges = johnson_reweight(pairs.network, sources, counting=True).edges
        edges = for_scores(replace(edges, cutoffs=pairs.cutoffs.whole, demand=pairs.demand))
        return SamplingCosts(edges, sources, self.settings.backend, self.settings.method)

    @property
    def _swept_share(self) -> float:
        if self.settings.method == "layers":
            return 1.0
        return swept_share(self._costs.graph, len(self.pairs.sources), self.settings.backend)

    def _normalised(self, total: Fraction) -> float:
        return float(total * self.normalizer) if total * self.normalizer < 2**1023 else math.inf


def _end_of_round(sampler: _Sampler, samples: int, forecast: float, exact_cost: float) -> int | None:
    """Return the check up to which to sample next, or `None` if the exact answer should be taken.

    A forecast from few samples is rough, so the round stops well short of it.
    """
    goal = forecast if forecast <= _TRUSTED_GROWTH * samples else min(forecast / 2, _MOST_GROWTH * samples)
    end = CHECKS[min(bisect_left(CHECKS, goal), len(CHECKS) - 1)]
    if not samples < end <= sampler.population:
        return None
    cost = sampler.cost(end - samples)
    if samples and cost <= _NEGLIGIBLE * exact_cost:
        return end
    if forecast > sampler.population:
        return None
    return end if cost + (sampler.cost(forecast - end) if forecast > end else 0) < exact_cost else None


class _RandomPairs(NamedTuple):
    """A sequence of pairs, whose ends are drawn in proportion to weights with these running totals.

    A path from the given vertex v starts at the vertex `starts[v]` of the network.
    """

    source_totals: Array
    target_totals: Array
    starts: Array
    seed: int

    def draw(self, positions: range) -> tuple[Array, Array]:
        """Draw so many pairs, and return those whose ends differ. The others add nothing to any score."""
        random = np.random.default_rng([self.seed, positions.start])
        sources, targets = (
            np.searchsorted(totals, random.integers(totals[-1], size=len(positions)), side="right")
            for totals in (self.source_totals, self.target_totals)
        )
        return self.starts[sources[sources != targets]], targets[sources != targets]


def _shares(search: BidirectionalSearch, draws: _RandomPairs, scored: Scored, positions: range) -> Array:
    return search.shares(*draws.draw(positions), scored)


def _scaled_up(sums: Ratios, factor: Fraction, sources: Array, sample: Array) -> list[Any]:
    """Estimate each vertex's sum over all `sources`, times `factor`, from its sum over the `sample`.

    A vertex is left out of both sets, since it gains nothing from itself as a source. The only vertex of a
    sample has no other source to judge by, and gets 0.
    """
    total, drawn = len(sources), len(sample)
    estimates = np.empty(len(sums.numerators), object)
    for vertices, ratio in (
        (np.setdiff1d(np.arange(len(estimates)), sources), Fraction(total, drawn)),
        (np.setdiff1d(sources, sample), Fraction(total - 1, drawn)),
        (sample, Fraction(total - 1, max(drawn - 1, 1))),
    ):
        estimates[vertices] = Ratios(sums.numerators[vertices], sums.denominator).times(factor * ratio)
    return list(estimates.tolist())


def _probability(value: object, name: str) -> float | Fraction:
    number = real(value)
    if number is None or not 0 < number < 1:
        raise InputError(
            argument(name, wording=name) + f" must lie strictly between 0 and 1, not {short_repr(value)}"
        )
    return number
