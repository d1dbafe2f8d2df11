"""When enough samples have been drawn. `docs/large-graphs.md` proves these rules, step by step.

A sample gives each score a value from 0 to 1, whose expectation is the score's *mean*. The chance of a wrong
answer is bounded in terms of the true means. Those are not known, so the bound is taken at its worst over
wide confidence intervals.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from semiring.backends.primitives import Array

CHECKS = [math.ceil(32 * 1.1**check) for check in range(256)]
"""The only numbers of samples at which sampling may stop."""

_FOR_INTERVALS = 0.1
"""The share of delta that is spent on the confidence intervals."""
_BINS_PER_ROOT = 16


class _Bins(NamedTuple):
    """`counts[i]` means have square roots from `low[i]` to `high[i]`. The bins are in rising order."""

    low: Array
    high: Array
    counts: Array

    @staticmethod
    def of(sums: Array, samples: int) -> "_Bins":
        counts = np.bincount((_BINS_PER_ROOT * np.sqrt(np.maximum(sums, 0))).astype(int))
        used, width = np.flatnonzero(counts), 1 / (_BINS_PER_ROOT * math.sqrt(samples))
        return _Bins(used * width, (used + 1) * width, counts[used])

    def widened(self, radius: float) -> "_Bins":
        return _Bins(np.maximum(self.low - radius, 0), np.minimum(self.high + radius, 1), self.counts)

    def split(self, top: int) -> tuple["_Bins", "_Bins"]:
        """Return the bins of the `top` highest means, and those of the others."""
        in_higher_bins = self.counts.sum() - np.cumsum(self.counts)
        in_top = np.clip(top - in_higher_bins, 0, self.counts)
        highest, others = (
            _Bins(self.low[counts > 0], self.high[counts > 0], counts[counts > 0])
            for counts in (in_top, self.counts - in_top)
        )
        return highest, others


@dataclass(frozen=True)
class StoppingRule:
    """Except with probability `delta`, each mean is within `error` of its estimate once the rule is met.

    With `top`, the promise is that no mean exceeds by more than `error` one of the `top` with the highest
    estimates, unless it is among them. The methods take `sums` over some number of `samples`, with a row
    for each run of scores.
    """

    error: float
    delta: float
    top: int | None

    def is_met(self, sums: Array, samples: int) -> bool:
        """Say whether sampling may stop. `samples` must be one of the `CHECKS`."""
        return self._would_stop([_Bins.of(run, samples) for run in sums], samples, sums.size)

    def forecast(self, sums: Array, samples: int) -> float:
        """Guess at which later check the rule will be met. That is inf if it is beyond the last.

        The highest of many sums is partly luck, so one sample is taken off each.
        """
        if not samples and self.top is not None:
            return CHECKS[0]
        runs = [_Bins.of(run - 1, samples or CHECKS[-1]) for run in sums]
        check = bisect_left(
            CHECKS,
            True,
            lo=bisect_left(CHECKS, samples + 1),
            key=lambda later: self._would_stop(runs, later, sums.size),
        )
        return CHECKS[check] if check < len(CHECKS) else math.inf

    def widest(self, sums: Array, samples: int) -> float:
        """Return the greatest error that the confidence intervals leave possible."""
        radius = self._radius(samples, sums.size)
        return min(radius * (2 * math.sqrt(sums.max() / samples) + radius), 1.0)

    def _radius(self, samples: int, scores: int) -> float:
        """The square root of each mean is this close to that of its estimate, at all checks."""
        return math.sqrt(
            (math.log(2 * scores * len(CHECKS) / _FOR_INTERVALS) - math.log(self.delta)) / samples
        )

    def _would_stop(self, runs: list[_Bins], samples: int, scores: int) -> bool:
        intervals = [bins.widened(self._radius(samples, scores)) for bins in runs]
        if self.top is None:
            chance = sum(self._chance_of_error(bins, samples) for bins in intervals)
        else:
            chance = sum(self._chance_of_swap(*bins.split(self.top), samples) for bins in intervals)
        return chance <= (1 - _FOR_INTERVALS) * self.delta

    def _chance_of_error(self, bins: _Bins, samples: int) -> float:
        """Sum the lesser of Bernstein's bound and Hoeffding's, at the greatest variance in each interval."""
        mean = np.clip(0.5, bins.low**2, bins.high**2)
        spread = np.minimum(2 * mean * (1 - mean) + 2 * self.error / 3, 0.5)
        return float(np.sum(2 * bins.counts * np.exp(-samples * self.error**2 / spread)))

    def _chance_of_swap(self, highest: _Bins, others: _Bins, samples: int) -> float:
        """Sum the chance that one of the `others` overtakes one of the `highest` that is `error` above it."""
        low, high = highest.low[:, None], highest.high[:, None]
        gap_of_roots = np.maximum(low - others.high, self.error / (high + others.high))
        pairs = np.outer(highest.counts, others.counts) * (high**2 - others.low**2 > self.error)
        return float(np.sum(pairs * np.exp(-samples * gap_of_roots**2)))
