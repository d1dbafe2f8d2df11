"""A compiled matrix product.

One kernel does the product if machine words hold its elements. Otherwise the parts of a `Lex` are multiplied
one after the other, and counts are split into limbs. Approximate counts are scaled to short exact ones first.
"""

import itertools
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from semiring import Counting, Lex, MaxPlus
from semiring.backends.arrays import Array, ArrayTree, infinities, shape_of, take, tree_map
from semiring.backends.elements import Layout, layout_of
from semiring.backends.elements.approximate import EXACT, ApproximateLayout
from semiring.backends.elements.numbers import CountLayout
from semiring.backends.elements.pairs import LexLayout
from semiring.backends.encodings import limb_products, mantissas
from semiring.backends.numba_backend.codegen.lowering import (
    Lowered,
    NoMachineFormError,
    lower_product,
    with_witnesses,
)
from semiring.backends.numba_backend.matmul import blocking

_SPARSE_MASK = 0.06
_FEW_COLUMNS = 4
_LONG_ROWS = 64
_FLOAT_BITS = 53


@dataclass(frozen=True)
class CompiledProduct:
    """The settings of one product.

    Entries outside `mask` are undefined. `keys` holds the layout and the two factors of each outer `Lex`
    key: only the terms that are best by those keys, in turn, are summed.
    """

    mask: Array | None
    keys: tuple[tuple[Layout, ArrayTree, ArrayTree], ...] = ()

    def multiply(self, layout: Layout, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        if parts := layout.independent_parts():
            return tuple(map(self.multiply, parts, a, b))
        if isinstance(layout, ApproximateLayout):
            return self._approximate(layout, a, b)
        try:
            return self._in_one_kernel(layout, a, b)
        except NoMachineFormError:
            if not isinstance(layout, LexLayout | CountLayout):
                raise
        if isinstance(layout, CountLayout):
            width = limb_products.limb_width(limb_products.bit_lengths(a, b), len(b), _FLOAT_BITS)
            return limb_products.product_by_limbs(layout, a, b, width, self._multiply_limbs)
        tied = replace(self, keys=(*self.keys, (layout.first, a[0], b[0])))
        return layout.join(self.multiply(layout.first, a[0], b[0]), tied.multiply(layout.second, a[1], b[1]))

    def with_witnesses(self, layout: Layout, a: ArrayTree, b: ArrayTree) -> tuple[ArrayTree, Array]:
        lowered = with_witnesses(
            lower_product(layout, a, b), shape_of(b)[0], in_order=not self._is_scattered(b)
        )
        planes, witnesses = self._run(lowered, *layout.align(a, b))
        return planes, np.where(layout.is_zero(planes), -1, witnesses).astype(np.int64)

    def _in_one_kernel(self, layout: Layout, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        for key, left, right in reversed(self.keys):
            layout, a, b = LexLayout(Lex(key.semiring, layout.semiring), key, layout), (left, a), (right, b)
        a, b = layout.align(a, b)
        planes = self._run(lower_product(layout, a, b), a, b)
        for _ in self.keys:
            planes = planes[1]
        return planes

    def _multiply_limbs(self, a: Array, b: Array) -> Array:
        def repeated(planes: ArrayTree, axis: int) -> ArrayTree:
            return tree_map(lambda x: np.concatenate([x] * (len(b) // x.shape[axis]), axis), planes)

        keys = tuple((key, repeated(left, 1), repeated(right, 0)) for key, left, right in self.keys)
        return np.asarray(replace(self, keys=keys)._in_one_kernel(EXACT, a, b))

    def _approximate(self, layout: ApproximateLayout, a: Array, b: Array) -> ArrayTree:
        """Multiply scaled mantissas. Sum the unsure entries again, over the terms in their leading bands."""
        codes, unsure = mantissas.scaled_product(layout, a, b, partial(self.multiply, EXACT))
        if self.mask is not None:
            unsure &= self.mask
        if not unsure.any():
            return codes
        leading, again = layout_of(Lex(MaxPlus(), Counting())), replace(self, mask=unsure)
        no_band, total = infinities(np.dtype(np.int64))[0], layout.zeros((int(unsure.sum()),))
        for left, right in itertools.product(*(mantissas.bands(layout, x, len(b)) for x in (a, b))):
            factors = [(np.where(x.numbers > 0, x.bands, no_band), x.numbers) for x in (left, right)]
            bands, sums = take(again.multiply(leading, factors[0], factors[1]), unsure)
            exponents = np.where(sums > 0, bands, 0).astype(np.int64) * left.width
            total = layout.add(total, layout.join(sums, exponents))
        return layout.put(codes, unsure, total)

    def _is_scattered(self, b: ArrayTree) -> bool:
        """Return whether so few entries are wanted that dot products beat tiles."""
        inner, width = shape_of(b)
        sparse = self.mask is not None and np.count_nonzero(self.mask) < _SPARSE_MASK * self.mask.size
        return inner >= _LONG_ROWS and (width <= _FEW_COLUMNS or bool(sparse))

    def _run(self, lowered: Lowered, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        run = blocking.by_entries if self._is_scattered(b) else blocking.by_tiles
        return lowered.lift(run(lowered, a, b, self.mask))
