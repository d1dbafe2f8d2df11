"""`Trellis` against hmmlearn with ``implementation="scaling"``, on hidden Markov models of 8 to 512 states.

Both sides start from the same probabilities and observed symbols, so our times include taking logarithms,
looking up the emissions and checking the input.
"""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from hmmlearn import _hmmc
from hmmlearn.hmm import CategoricalHMM

from benchmarks.timing import race, ratio, seconds, table
from semiring import LogSumExp, MaxPlus, Property, Semiring, Trellis

STEPS = {8: 200_000, 20: 50_000, 64: 10_000, 150: 2000, 512: 400}  # for each number of states
SYMBOLS = 30
SENTENCE = 20  # the mean length of a sequence in a batch

Row = Sequence[object]

OWN_VITERBI = Semiring.define(
    "own (max, +)",
    add=max,
    mul=operator.add,
    zero=-math.inf,
    one=0,
    dtype="f8",
    properties=Property.SELECTIVE,
)
OWN_FORWARD = Semiring.define(
    "own (logaddexp, +)", add=np.logaddexp, mul=np.add, zero=-math.inf, one=0, dtype="f8"
)
OWN_SOFTPLUS = Semiring.define(
    "own (max + log1p(exp(-|a - b|)), +)",
    add=lambda a, b: b if a == -math.inf else max(a, b) + math.log1p(math.exp(-abs(a - b))),
    mul=operator.add,
    zero=-math.inf,
    one=0,
    dtype="f8",
)


class Job(NamedTuple):
    """A model in hmmlearn's form, a column of symbols, and the lengths of the sequences among those."""

    model: CategoricalHMM
    symbols: np.ndarray
    lengths: np.ndarray | None = None

    def trellis(self, semiring: Semiring) -> Trellis:
        model = self.model
        with np.errstate(divide="ignore"):
            start, transitions, emissions = map(
                np.log, (model.startprob_, model.transmat_, model.emissionprob_)
            )
        weights = np.ascontiguousarray(emissions.T).take(self.symbols[:, 0], axis=0)
        return Trellis(start, transitions, weights, semiring, lengths=self.lengths)

    def forward(self, semiring: Semiring = LogSumExp()) -> float:  # noqa: B008
        value = self.trellis(semiring).value
        return value if self.lengths is None else value.to_numpy().sum()

    def viterbi(self, semiring: Semiring = MaxPlus()) -> Any:  # noqa: B008
        return self.trellis(semiring).best()

    def posteriors(self) -> np.ndarray:
        trellis = self.trellis(LogSumExp())
        logs = trellis.marginals().to_numpy()
        logs -= (
            trellis.value if self.lengths is None else trellis.value.to_numpy().repeat(self.lengths)[:, None]
        )
        return np.exp(logs, out=logs)

    def log_probability(self, states: np.ndarray) -> float:
        """Equally likely paths may be chosen differently, so two paths are compared by this."""
        model, is_first = self.model, np.arange(len(states)) == 0
        if self.lengths is not None:
            is_first[np.cumsum(self.lengths)[:-1]] = True
        moves = np.where(is_first, model.startprob_[states], model.transmat_[np.roll(states, 1), states])
        return float(np.log(moves * model.emissionprob_[states, self.symbols[:, 0]]).sum())


def run(data: Path) -> None:
    """Print the tables. The inputs are generated, so `data` is not read."""
    header = ["States", "Steps", "Model", "Job", "semiring", "hmmlearn", "Speed-up"]
    table("Hidden Markov models", header, model_rows())
    header = ["States", "semiring, from the symbols", "hmmlearn's inner loop alone", "Speed-up"]
    table("The forward algorithm against hmmlearn without its checks and emissions", header, bare_rows())
    header = ["States", "Semiring", "Time", "Built-in", "Time over the built-in's"]
    table("A user's semiring", header, own_rows())


def model_rows() -> Iterator[Row]:
    for states, steps in STEPS.items():
        yield from _against_hmmlearn(random_job(states, steps), "dense")
    yield from _against_hmmlearn(random_job(64, STEPS[64], banded=True), "left to right")
    job = random_job(20, STEPS[20])
    cuts = np.flatnonzero(np.random.default_rng(1).random(STEPS[20] - 1) < 1 / SENTENCE) + 1
    lengths = np.diff(cuts, prepend=0, append=STEPS[20])
    yield from _against_hmmlearn(job._replace(lengths=lengths), f"{len(lengths):,} sequences")


def bare_rows() -> Iterator[Row]:
    for states, steps in STEPS.items():
        job = random_job(states, steps)
        model, emitted = job.model, np.ascontiguousarray(job.model.emissionprob_.T[job.symbols[:, 0]])
        bare = partial(_hmmc.forward_scaling, model.startprob_, model.transmat_, emitted)
        (ours, found), (theirs, expected) = _race(job.forward, bare)
        assert math.isclose(found, expected[0], rel_tol=1e-10)
        yield states, seconds(ours), seconds(theirs), ratio(theirs / ours)


def own_rows() -> Iterator[Row]:
    for states in (8, 64, 512):
        job = random_job(states, STEPS[states])
        for own, task in (
            (OWN_VITERBI, job.viterbi),
            (OWN_FORWARD, job.forward),
            (OWN_SOFTPLUS, job.forward),
        ):
            (ours, found), (built_in, expected) = _race(partial(task, own), task)
            assert np.allclose(found, expected, rtol=1e-10, atol=0)
            yield states, own, seconds(ours), seconds(built_in), ratio(ours / built_in)


def random_job(states: int, steps: int, banded: bool = False) -> Job:
    """In a `banded` model a path starts in the first state, and stays or moves on by one or two."""
    random, model = np.random.default_rng(states), CategoricalHMM(states, implementation="scaling")
    start, transitions = random.dirichlet(np.ones(states)), random.dirichlet(np.ones(states), states)
    if banded:
        start, transitions = np.eye(states)[0], np.triu(np.tril(transitions, 2)) + np.eye(states)
    model.startprob_, model.transmat_ = start, transitions / transitions.sum(axis=1, keepdims=True)
    model.emissionprob_ = random.dirichlet(np.ones(SYMBOLS), states)
    return Job(
        model, model.sample(steps, random_state=0)[0] if banded else random.integers(SYMBOLS, size=(steps, 1))
    )


def _against_hmmlearn(job: Job, kind: str) -> Iterator[Row]:
    model = job.model
    tasks = [
        ("Forward", job.forward, model.score, float),
        ("Viterbi", job.viterbi, model.predict, job.log_probability),
        ("Posteriors", job.posteriors, model.predict_proba, np.asarray),
    ]
    for name, ours, theirs, compared in tasks:
        (our_time, found), (their_time, expected) = _race(ours, partial(theirs, job.symbols, job.lengths))
        assert np.allclose(compared(found), compared(expected), rtol=1e-10, atol=1e-8)
        times = seconds(our_time), seconds(their_time), ratio(their_time / our_time)
        yield model.n_components, f"{len(job.symbols):,}", kind, name, *times


def _race(ours: Callable[[], Any], theirs: Callable[[], Any]) -> list[tuple[float, Any]]:
    ours()  # the first call may compile
    return race(ours, theirs, budget=0.5)
