"""Runs of neighbouring positions in flat arrays: making them by sorting, listing them, and summing them."""

import numpy as np

from semiring.backends.arrays import OBJECT, Array, ArrayTree, min_int_dtype, shape_of, take
from semiring.backends.elements import Layout
from semiring.backends.elements.floats import FloatLayout
from semiring.backends.elements.numbers import BooleanLayout, CountLayout, OrderedLayout
from semiring.backends.elements.pairs import LexLayout, PairLayout


def stable_order(keys: Array) -> Array:
    """Return the order that sorts integers from 0 up, and keeps equal ones as they come."""
    position_bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + position_bits > 63:
        return np.argsort(keys, kind="stable")
    # NumPy sorts values several times as fast as it finds a stable order, so each key carries its position.
    tagged = (keys.astype(np.int64) << position_bits) | np.arange(len(keys))
    tagged.sort()
    return tagged & ((1 << position_bits) - 1)


def starts_of(lengths: Array) -> Array:
    """Return where runs of these lengths start when they are laid end to end, and where the last one ends."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts


def ranges(firsts: Array, lengths: Array) -> Array:
    """Return the `lengths[0]` integers from `firsts[0]` up, then those of the next run, and so on."""
    starts = starts_of(lengths)
    positions: Array = np.repeat(firsts - starts[:-1], lengths)
    positions += np.arange(len(positions))
    return positions


def run_firsts(keys: Array) -> Array:
    """Return the position of the first key in each run of equal keys."""
    is_first = np.ones(len(keys), bool)
    is_first[1:] = keys[1:] != keys[:-1]
    return np.flatnonzero(is_first)


def find_sorted(ascending: Array, wanted: Array) -> tuple[Array, Array]:
    """Return a mask of the `wanted` keys that occur in `ascending`, and their positions there."""
    positions = ascending.searchsorted(wanted)
    found = positions < len(ascending)
    found[found] = ascending[positions[found]] == wanted[found]
    return found, positions[found]


def sum_runs(layout: Layout, terms: ArrayTree, firsts: Array) -> ArrayTree:
    """Sum along axis 0 from each of `firsts` up to the next. They start at 0, and no run is empty."""
    count = shape_of(terms)[0]
    if len(firsts) == count:
        return terms
    if isinstance(layout, BooleanLayout):
        return np.logical_or.reduceat(terms, firsts)
    if isinstance(layout, OrderedLayout):
        return (np.fmin if layout.semiring.minimises else np.fmax).reduceat(terms, firsts)
    if isinstance(layout, FloatLayout):
        with np.errstate(all="ignore"):
            return layout.adder.reduceat(terms, firsts)
    lengths = np.diff(firsts, append=count)
    if isinstance(layout, CountLayout):
        dtype = OBJECT
        if terms.dtype != OBJECT:
            dtype = min_int_dtype(int(terms.max(initial=0)) * int(lengths.max()))
        return layout.reduce(np.add.reduceat(terms.astype(dtype, copy=False), firsts, dtype=dtype))
    if isinstance(layout, PairLayout) and not isinstance(layout, LexLayout):
        return sum_runs(layout.first, terms[0], firsts), sum_runs(layout.second, terms[1], firsts)
    owners = np.repeat(np.arange(len(firsts)), lengths)
    if isinstance(layout, LexLayout):
        best = sum_runs(layout.first, terms[0], firsts)
        is_tied = layout.first.equal(terms[0], take(best, owners))
        tied = layout.second.where(is_tied, terms[1], layout.second.zeros())
        return best, sum_runs(layout.second, tied, firsts)
    return layout.group_sum(terms, owners)[1]
