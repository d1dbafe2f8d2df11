"""How much work and memory a sparse product takes, and how it is cut into blocks."""

from itertools import pairwise

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.elements import Layout
from semiring.backends.execution.memory import Budget
from semiring.backends.storage.forms import SparseStorage
from semiring.backends.storage.runs import run_firsts, starts_of

ADVICE = "multiply a block of rows at a time, or pass a sparse mask of the entries that you need"

_UNCHECKED_TERMS = 1 << 18
_SAMPLED_ROWS = 64
_SAMPLED_ENTRIES = 512
_COST_OF_A_SEARCH = 3  # looking for the other factor of a term costs as much as this many terms


def term_starts(a: SparseStorage, b: SparseStorage) -> Array:
    """Return the number of terms before each row of the product, and last their total."""
    lengths = b.starts[1:][a.columns] - b.starts[a.columns]
    return np.asarray(starts_of(lengths)[a.starts])


def estimated_terms(a: SparseStorage, b: SparseStorage) -> int:
    """Estimate the number of terms from a sample of the entries of `a`, which has some."""
    sample = a.columns[:: (a.nnz // _SAMPLED_ENTRIES) | 1]
    return int((b.starts[1:][sample] - b.starts[sample]).sum()) * a.nnz // len(sample)


def dot_starts(a: SparseStorage, b: SparseStorage, mask: SparseStorage, terms: int) -> Array | None:
    """Return the work before each entry of the mask, if each is computed as a dot product.

    A dot product walks the shorter of its row and its column. Return `None` if it is less work to go through
    all the `terms` of the product.
    """
    if terms <= mask.nnz:
        return None
    column_lengths = np.bincount(b.columns, minlength=b.shape[1])
    starts = starts_of(np.minimum(a.row_lengths()[mask.rows()], column_lengths[mask.columns]))
    return starts if _COST_OF_A_SEARCH * int(starts[-1]) < terms else None


def blocks(work_starts: Array, most: int) -> list[slice]:
    """Cut items into slices that hold about `most` work each, given the work before each item."""
    total, count = int(work_starts[-1]), len(work_starts) - 1
    if total <= most:
        return [slice(0, count)]
    cuts = {0, count, *work_starts.searchsorted(np.arange(most, total, most)).tolist()}
    return [slice(first, end) for first, end in pairwise(sorted(cuts))]


def check_room(layout: Layout, a: SparseStorage, b: SparseStorage, starts: Array) -> None:
    """Raise `TooLargeError` unless the product fits in memory. `starts` is from `term_starts`."""
    terms = int(starts[-1])
    if terms <= _UNCHECKED_TERMS:
        return
    # An entry is as large as one of each factor together, and is held twice while the blocks are joined.
    entry_bytes = 2 * (4 + a.value_bytes() // a.nnz + b.value_bytes() // b.nnz)
    budget = Budget(None, "the sparse product", ADVICE)
    room = budget.room(terms * entry_bytes)
    if room is not None and terms * entry_bytes > room:
        budget.check(_estimated_entries(a, b, starts) * entry_bytes)


def _estimated_entries(a: SparseStorage, b: SparseStorage, starts: Array) -> int:
    """Estimate the entries of the product from some of its rows, sampled in proportion to their terms."""
    terms = int(starts[-1])
    sampled_terms = (2 * np.arange(_SAMPLED_ROWS) + 1) * (terms // (2 * _SAMPLED_ROWS))
    rows, times = np.unique(starts.searchsorted(sampled_terms, side="right") - 1, return_counts=True)
    entries_per_term = []
    for row in rows.tolist():
        columns = b.columns[b.positions_in(a.columns[a.starts[row] : a.starts[row + 1]])]
        entries_per_term.append(len(run_firsts(np.sort(columns))) / len(columns))
    return int(terms * np.average(entries_per_term, weights=times))
