"""A log of the work that a method does, in the quantities that the paper's proofs bound.

This has no counterpart in the paper. Retries and checks keep the answers right even if a method loses the
idea that gives its bound, so the tests and the benchmarks also read this log. It does not depend on the
machine. Nothing is logged outside `count_work`.
"""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from semiring import MinPlus, Semiring
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    count_bits,
    holds_integers,
    integers,
    is_builtin_instance,
    nonzero_mask,
)
from semiring.counts import CountingSemiring


class Step(NamedTuple):
    """One matrix product, one list of sums that are taken term by term, or one batch of searches.

    Attributes
    ----------
    kind : {"product", "terms", "search"}
        Which of the three it is.
    phase, level : str, int
        The part of the method that took the step, and the paper's ℓ there.
    semiring : Semiring
        The semiring of the arithmetic.
    outputs, inner, terms : int
        The number of entries computed, the most terms of one entry, and the number of terms in all. A product
        counts as the schoolbook product does, and a search counts one term for each source and arc.
    ranges : tuple of int
        For a min-plus product of integers, the paper's ℓ₁ and ℓ₂: how far apart each factor's entries are.
    bits : int
        For exact or other built-in counts, the total length of the two factors of all terms.
    """

    kind: Literal["product", "terms", "search"]
    phase: str
    level: int
    semiring: Semiring
    outputs: int
    inner: int
    terms: int
    ranges: tuple[int, int] = (0, 0)
    bits: int = 0


@dataclass
class Work:
    """The steps that were taken, and how often hitting sets were drawn."""

    steps: list[Step] = field(default_factory=list)
    attempts: int = 0


_work: ContextVar[Work | None] = ContextVar("work", default=None)
_phase: ContextVar[tuple[str, int]] = ContextVar("phase", default=("", 0))


@contextlib.contextmanager
def count_work() -> Iterator[Work]:
    """Log the work of the paper's methods and products that run in the block."""
    work = Work()
    token = _work.set(work)
    try:
        yield work
    finally:
        _work.reset(token)


@contextlib.contextmanager
def phase(name: str, level: int | None = None) -> Iterator[None]:
    """Label the steps of a block. Without a `level`, `name` is a part of the phase that is under way."""
    outer_name, outer_level = _phase.get()
    token = _phase.set((f"{outer_name}, {name}", outer_level) if level is None else (name, level))
    try:
        yield
    finally:
        _phase.reset(token)


def log_attempt() -> None:
    """Log that hitting sets were drawn."""
    if (work := _work.get()) is not None:
        work.attempts += 1


def log_product(a: Matrix, b: Matrix) -> None:
    """Log the matrix product of `a` and `b`."""
    if (work := _work.get()) is not None:
        (height, inner), width = a.shape, b.shape[1]
        bits = width * total_bits(a) + height * total_bits(b)
        sizes = height * width, inner, height * inner * width
        work.steps.append(Step("product", *_phase.get(), a.semiring, *sizes, (_range(a), _range(b)), bits))


def log_terms(counts: Array, left: Matrix, right: Matrix) -> None:
    """Log sums with `counts` candidate terms each, of which those with these factors were added."""
    if (work := _work.get()) is not None:
        sizes = len(counts), int(counts.max(initial=0)), int(counts.sum())
        bits = total_bits(left) + total_bits(right)
        work.steps.append(Step("terms", *_phase.get(), left.semiring, *sizes, bits=bits))


def log_search(sources: int, vertices: int, edges: int, directed: bool) -> None:
    """Log a single-source search from each of `sources` vertices."""
    if (work := _work.get()) is not None:
        arcs = edges if directed else 2 * edges
        work.steps.append(Step("search", *_phase.get(), MinPlus(), sources * vertices, 0, sources * arcs))


def total_bits(matrix: Matrix) -> int:
    """Return the sum of the lengths of a matrix's counts, or 0 if its entries are not counts."""
    return int(count_bits(matrix).sum()) if is_builtin_instance(matrix.semiring, CountingSemiring) else 0


def _range(matrix: Matrix) -> int:
    if matrix.semiring != MinPlus() or not holds_integers(matrix):
        return 0
    lengths = integers(matrix)[0][nonzero_mask(matrix)]
    return int(lengths.max()) - int(lengths.min()) if len(lengths) else 0
