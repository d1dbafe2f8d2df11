"""The numbers in which a trellis is computed: exact decimals, wide floats, ranks and logarithms."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from semiring import Boolean, Lex, LogSumExp, Property, Semiring
from semiring.algorithms.linalg.einsum.network import joined_entries, split_like
from semiring.algorithms.linalg.einsum.tensors import reshaped
from semiring.algorithms.sum_product.ties import has_ties, in_exact_numbers, may_restate, starts_computed
from semiring.algorithms.sum_product.wide_floats import widening
from semiring.backends.arrays import ArrayTree, shape_of, tree_map
from semiring.backends.chains import Chain
from semiring.backends.elements import Layout, layout_of
from semiring.backends.elements.float_range import logarithms
from semiring.backends.elements.floats import RealLayout
from semiring.backends.elements.pairs import LexLayout
from semiring.backends.matrices.matrix import planes_of, wrap
from semiring.interface import declares

_Convert = Callable[[ArrayTree], ArrayTree]


class RestatedChain(NamedTuple):
    """A chain to compute with. ``restore(planes, is_total)`` converts its sums to the user's semiring."""

    chain: Chain
    restore: Callable[[ArrayTree, bool], ArrayTree] = lambda planes, _: planes


def with_exact_ties(chain: Chain) -> RestatedChain:
    """Restate typed decimals as exact numbers, where ties between paths matter."""
    semiring, factors = chain.semiring, chain.factors()
    # Looking at the first weights spares a copy of all the factors.
    if not may_restate(semiring) or (not has_ties(semiring) and starts_computed(chain.weights)):
        return RestatedChain(chain)
    restated = in_exact_numbers(joined_entries(layout_of(semiring), factors), "Trellis")
    if restated is None:
        return RestatedChain(chain)
    exact = restated.entries.semiring

    def restore(planes: ArrayTree, _: bool) -> ArrayTree:
        sums = restated.restore(wrap(exact, tree_map(np.ravel, planes)))
        return reshaped(planes_of(sums), shape_of(planes))

    return RestatedChain(chain.with_factors(exact, split_like(restated.entries, factors)), restore)


def within_range(restated: RestatedChain) -> RestatedChain:
    """Give floats an exponent of their own, if the products along a path might underflow or overflow."""
    chain, longest = restated.chain, int(np.diff(restated.chain.bounds).max(initial=0))
    bits_of_terms = longest * math.log2(chain.size)
    wide = widening(layout_of(chain.semiring), chain.factors(), 2 * longest + 1, bits_of_terms)
    if wide is None:
        return restated
    return RestatedChain(
        chain.mapped(wide.semiring, wide.widen),
        lambda planes, is_total: restated.restore(wide.narrow(planes, is_total), is_total),
    )


def for_ranking(chain: Chain) -> Chain:
    """Return a chain over a selective semiring that has the same best paths.

    Of a second part that does not rank, such as a count, all that matters is whether it is zero.
    """
    return _with_last_part(chain, _as_rank)


def for_drawing(chain: Chain) -> Chain:
    """Return a chain that gives each path the same share, with logarithms in place of floats in `Real`."""
    return _with_last_part(chain, _as_share)


def _as_rank(layout: Layout) -> tuple[Semiring, _Convert] | None:
    if declares(layout.semiring, Property.SELECTIVE):
        return None
    return Boolean(), lambda planes: ~layout.is_zero(planes)


def _as_share(layout: Layout) -> tuple[Semiring, _Convert] | None:
    return (LogSumExp(), logarithms) if isinstance(layout, RealLayout) else None


def _with_last_part(chain: Chain, change: Callable[[Layout], tuple[Semiring, _Convert] | None]) -> Chain:
    """Convert the last part of a `Lex`, however deep it lies, or the whole of any other semiring."""
    layout, keys = layout_of(chain.semiring), []
    while isinstance(layout, LexLayout):
        keys.append(layout.first.semiring)
        layout = layout.second
    if (changed := change(layout)) is not None:
        semiring, convert = changed
        for key in reversed(keys):
            semiring, convert = Lex(key, semiring), partial(_on_second, convert)
        chain = chain.mapped(semiring, convert)
    return within_range(RestatedChain(chain)).chain


def _on_second(convert: _Convert, planes: ArrayTree) -> ArrayTree:
    return planes[0], convert(planes[1])
