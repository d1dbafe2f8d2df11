"""Machine forms for long computations, whose sums have too many terms to bound.

Lengths get a word from a bound on the number of factors in a product. Exact counts have no useful bound, so
they are held in doubles and checked when they are read. A count that contributes to another is at most that
other, so every count below 2⁵³ is exact.
"""

import numpy as np

from semiring import Counting, Lex, Product, Semiring
from semiring.backends.arrays import Array, ArrayTree, downcast
from semiring.backends.elements import Layout, is_builtin_instance
from semiring.backends.elements.pairs import PairLayout
from semiring.backends.numba_backend.codegen.forms import Arrays
from semiring.backends.numba_backend.codegen.llvm import Programs
from semiring.backends.numba_backend.codegen.lowering import NoMachineFormError, lower
from semiring.reals import Real

_EXACT_IN_DOUBLES = 2**53
_COUNTLESS = 2**64  # as a number of terms, it rules out every word for counts that are not reduced


class Words:
    """A machine form for sums of any number of products, each of at most `factors` entries of `operands`."""

    def __init__(self, layout: Layout, operands: list[ArrayTree], factors: int) -> None:
        self.layout = layout
        operands = [_counts_to_doubles(layout, planes) for planes in layout.align(*operands)]
        self._lowered = lower(_counting_in_doubles(layout), operands, factors=factors, terms=_COUNTLESS)
        self.programs = Programs(add=self._lowered.add, mul=self._lowered.mul)
        self.form, self.zero = self._lowered.form, self._lowered.zero

    def lower(self, planes: ArrayTree) -> Arrays:
        """Return the components of the elements, in the kind of array that the kernels are compiled for."""
        components = self._lowered.lower(_counts_to_doubles(self.layout, planes))
        return tuple(np.require(array, requirements=["C", "W"]) for array in components)

    def lift(self, components: Arrays) -> ArrayTree:
        return _counts_from_doubles(self.layout, self._lowered.lift(components))


def _counting_in_doubles(layout: Layout) -> Semiring:
    """Return the layout's semiring, with `Real` in place of `Counting` wherever that occurs."""
    if isinstance(layout, PairLayout):
        combinator = Lex if isinstance(layout.semiring, Lex) else Product
        return combinator(_counting_in_doubles(layout.first), _counting_in_doubles(layout.second))
    return Real() if is_builtin_instance(layout.semiring, Counting) else layout.semiring


def _counts_to_doubles(layout: Layout, planes: ArrayTree) -> ArrayTree:
    if isinstance(layout, PairLayout):
        return _counts_to_doubles(layout.first, planes[0]), _counts_to_doubles(layout.second, planes[1])
    return _exact(planes).astype(np.float64) if is_builtin_instance(layout.semiring, Counting) else planes


def _counts_from_doubles(layout: Layout, planes: ArrayTree) -> ArrayTree:
    if isinstance(layout, PairLayout):
        return _counts_from_doubles(layout.first, planes[0]), _counts_from_doubles(layout.second, planes[1])
    if is_builtin_instance(layout.semiring, Counting):
        return downcast(_exact(planes).astype(np.int64))
    return planes


def _exact(counts: Array) -> Array:
    """Return `counts` if doubles hold them all. NaN, from zero times an overflow, fails the test too."""
    if not counts.max(initial=0) < _EXACT_IN_DOUBLES:
        raise NoMachineFormError("the counts need more than 53 bits")
    return counts
