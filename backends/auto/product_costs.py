"""What `auto` tries for a product, or for a chain of them. benchmarks/products.py checks the crossovers."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from semiring import Capped, Modular, Semiring
from semiring.backends.arrays import (
    OBJECT,
    Array,
    ArrayTree,
    finite_range,
    holds_objects,
    tree_leaves,
)
from semiring.backends.auto import compiling, unit_costs
from semiring.backends.auto.compiling import Candidate
from semiring.backends.backend import Backend
from semiring.backends.chains import Chain
from semiring.backends.elements import Layout, layout_of
from semiring.backends.elements.approximate import ApproximateLayout
from semiring.backends.elements.declared import DeclaredLayout
from semiring.backends.elements.floats import multiplies_on_blas
from semiring.backends.elements.numbers import BooleanLayout, CountLayout, OrderedLayout
from semiring.backends.elements.pairs import PairLayout
from semiring.backends.kernel_registry import backends_with_kernels
from semiring.backends.numba_backend import NumbaBackend
from semiring.backends.registry import get_backend
from semiring.backends.sparse_products import sizes
from semiring.backends.storage.forms import SparseStorage, Storage
from semiring.polynomial import has_exact_counts
from semiring.selective import Tropical

_WITHOUT_TILES = NumbaBackend(uses_tiles=False)
_TERMS_TO_CONVERT_AN_OBJECT = 4


class _Size(NamedTuple):
    terms: int
    entries: int


def dense_candidates(
    semiring: Semiring, a: Storage, b: Storage, mask: Array | None, planned: int
) -> Iterator[Candidate]:
    """Yield the backends in the order in which to try them. The last one takes any product.

    `planned` is the number of terms in the larger job, such as a closure, that this product is part of.
    """
    layout, (height, inner), width = layout_of(semiring), a.shape, b.shape[1]
    if multiplies_on_blas(layout):
        yield Candidate.named("numpy")
        return
    outputs = height * width if mask is None else int(np.count_nonzero(mask))
    size = _Size(outputs * inner, (height + width) * inner + height * width)
    if isinstance(layout, CountLayout | ApproximateLayout):
        yield Candidate.named(_for_counts(layout, a, b, size))
        return
    if has_exact_counts(semiring) and size.terms > _most_terms_for_loops(layout):
        yield Candidate.named("flint")
        return
    can_compile = compiling.can_compile(semiring)
    if size.terms <= _most_terms_for_loops(layout):
        yield Candidate.named("python")
        return
    if can_compile:
        left, right = a.planes(layout), b.planes(layout)
        if size.terms >= _least_terms_for_kernels(layout, left, right, size):
            per_term, kernels = _seconds_per_term(layout, left, right), compiling.PRODUCTS.of(repr(semiring))
            if granted := compiling.claim(kernels, per_term * size.terms, per_term * planned):
                yield Candidate.named("numba", granted)
    yield Candidate.named("numpy")


def elementwise_backend(a: Storage, b: Storage) -> Backend:
    """The backend for work entry by entry: the one that holds both operands, so that they need not move."""
    return get_backend("flint" if _in_flint(a) and _in_flint(b) else "numpy")


def _in_flint(storage: Storage) -> bool:
    return get_backend("flint")._holds(storage)


def _for_counts(layout: Layout, a: Storage, b: Storage, size: _Size) -> str:
    if _in_flint(a) and _in_flint(b) and size.terms >= size.entries:
        return "flint"
    bits, semiring = _sum_bits(a.planes(layout), b.planes(layout)), layout.semiring
    if bits <= 53:
        return "numpy"
    if size.entries < 2000:
        return "flint"
    if size.terms < size.entries:  # converting would cost more than all the terms
        return "numpy"
    in_words = isinstance(semiring, Modular | Capped) and bits <= 160
    return "numpy" if in_words or bits <= 220 else "flint"


def _sum_bits(a: Array, b: Array) -> int:
    return (len(b) * int(a.max()) * int(b.max())).bit_length()


def _most_terms_for_loops(layout: Layout) -> int:
    if isinstance(layout, BooleanLayout | OrderedLayout):
        return 0
    return 16 if isinstance(layout, DeclaredLayout) else 64


def _least_terms_for_kernels(layout: Layout, a: ArrayTree, b: ArrayTree, size: _Size) -> int:
    if isinstance(layout, BooleanLayout):
        return 100**3
    if _has_wide_counts(layout, a, b):  # each pair of pieces is a product of its own
        return max(160**3 if _few_pieces_on_blas(layout, a, b) else 30**3, 4 * size.entries)
    if holds_objects((a, b)):
        return 4 * size.entries + 20**3
    return 0 if isinstance(layout, DeclaredLayout) else 22**3


def _has_wide_counts(layout: Layout, a: ArrayTree, b: ArrayTree) -> bool:
    if isinstance(layout, PairLayout):
        return _has_wide_counts(layout.first, a[0], b[0]) or _has_wide_counts(layout.second, a[1], b[1])
    return isinstance(layout, CountLayout | ApproximateLayout) and _sum_bits(a, b) > 62


def _few_pieces_on_blas(layout: Layout, a: ArrayTree, b: ArrayTree) -> bool:
    return _levels(layout, a, b) < 30 and not holds_objects((a, b))


def _levels(layout: Layout, a: ArrayTree, b: ArrayTree) -> float:
    """About how many digits an encoding as powers would take."""
    if isinstance(layout, PairLayout):
        return _levels(layout.first, a[0], b[0]) * _levels(layout.second, a[1], b[1])
    if isinstance(layout, OrderedLayout) and isinstance(layout.semiring, Tropical):
        whole = a.dtype.kind == b.dtype.kind == "i"
        return 1 + sum(high - low for low, high in map(finite_range, (a, b))) if whole else math.inf
    return 1 if isinstance(layout, BooleanLayout | CountLayout | ApproximateLayout) else math.inf


def _seconds_per_term(layout: Layout, a: ArrayTree, b: ArrayTree) -> float:
    """Estimate the time of one term of a product on the NumPy backend."""
    arrays = tree_leaves(a)
    if _has_wide_counts(layout, a, b):
        return unit_costs.WIDE_TERM_ON_BLAS if _few_pieces_on_blas(layout, a, b) else unit_costs.WIDE_TERM
    if _levels(layout, a, b) < 150 / len(arrays) ** 2:
        return unit_costs.TERM_ON_BLAS * len(arrays) ** 2
    in_words = sum(1 + array.itemsize / 4 for array in arrays if array.dtype != OBJECT)
    in_objects = sum(array.dtype == OBJECT for array in arrays)
    return unit_costs.TERM_OF_WORDS * in_words + unit_costs.TERM_OF_OBJECTS * in_objects


def sparse_candidates(semiring: Semiring, a: SparseStorage, b: Storage) -> Iterator[Candidate]:
    """Yield the backends in the order in which to try them. The last one takes any product."""
    if compiling.can_compile(semiring):
        if isinstance(b, SparseStorage):
            terms, cost, entries, values = (
                sizes.estimated_terms(a, b),
                unit_costs.SORTED_TERM,
                b.nnz,
                b.values,
            )
        else:
            terms, cost = a.nnz * b.shape[1], unit_costs.SPARSE_TERM
            entries, values = b.shape[0] * b.shape[1], b.planes(layout_of(semiring))
        converts = holds_objects((a.values, values)) and terms < _TERMS_TO_CONVERT_AN_OBJECT * (
            a.nnz + entries
        )
        kernels = compiling.SPARSE_PRODUCTS.of(repr(semiring))
        if not converts and (granted := compiling.claim(kernels, max(terms, 1) * cost)):
            yield Candidate(_WITHOUT_TILES, granted)
    yield Candidate.named("numpy")


def chain_backend(chain: Chain, repeats: int = 1) -> Candidate | None:
    """Return the backend whose own loops should be tried on the chain, or `None` for a product at each step.

    `repeats` is how many times each row is visited.
    """
    semiring = chain.semiring
    if holds_objects(chain.weights) or backends_with_kernels(semiring) or not compiling.can_compile(semiring):
        return None
    # With one matrix, all sequences take each step together.
    steps = int((chain.bounds[1:] - chain.bounds[:-1]).max()) if chain.matrices == 1 else chain.height
    terms = chain.height * max(chain.terms_per_row, repeats * chain.size)
    seconds = steps * unit_costs.CHAIN_STEP + terms * unit_costs.CHAIN_TERM
    granted = compiling.claim(compiling.CHAINS.of(repr(semiring)), seconds)
    return Candidate.named("numba", granted) if granted else None
