"""Choosing the narrowest machine form of a semiring that a bound proves safe. Nothing here needs Numba."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from semiring import Capped, Lex, MaxMin, MaxTimes, MinMax, Modular, Semiring
from semiring.backends.arrays import (
    OBJECT,
    Array,
    ArrayTree,
    common_dtype,
    convert,
    infinities,
    magnitude,
    min_int_dtype,
    tree_leaves,
    worst_length,
)
from semiring.backends.elements import Layout, layout_of
from semiring.backends.elements.approximate import EXACT, ApproximateLayout
from semiring.backends.elements.declared import DeclaredLayout
from semiring.backends.elements.numbers import BooleanLayout, CountLayout, OrderedLayout
from semiring.backends.elements.pairs import PairLayout
from semiring.backends.encodings.offsets import common_denominator, offset_encoding
from semiring.backends.numba_backend.codegen import forms
from semiring.backends.numba_backend.codegen.forms import LIMB_BITS, Arrays, Form
from semiring.backends.tracing import Program, UntraceableError, trace
from semiring.selective import Tropical

_MOST_LIMBS = 4


class NoMachineFormError(UntraceableError):
    """The elements fit no machine words, or the compiler is switched off. No function is at fault."""


@dataclass(frozen=True)
class Lowered:
    """A semiring on machine words. Its programs take the flat components of two elements."""

    form: Form
    add: Program
    mul: Program

    @property
    def zero(self) -> Arrays:
        return self._arrays(self.form.zero)

    @property
    def one(self) -> Arrays:
        return self._arrays(self.form.one)

    def lower(self, planes: ArrayTree, side: int = 0) -> Arrays:
        """The components of an operand, or of some of its entries. They may share its memory."""
        return self.form.lower(planes, side)

    def lift(self, arrays: Sequence[Array]) -> ArrayTree:
        return self.form.lift(tuple(arrays))

    def _arrays(self, element: forms.Element) -> Arrays:
        return tuple(np.array([x], dtype) for x, dtype in zip(element, self.form.dtypes, strict=True))


class _Bound(NamedTuple):
    """What a form must hold: sums of `terms` products, each of `factors` entries.

    `single` promises one matrix product, whose sums start from zero and are read only through `lift`.
    `paired` says that the form is one part of a pair.
    """

    factors: int
    terms: int
    single: bool
    paired: bool = False


def lower(semiring: Semiring, operands: Sequence[ArrayTree], *, factors: int, terms: int) -> Lowered:
    """A form that is exact for any sum of `terms` products of `factors` entries of `operands`, or fewer.

    Equal elements have equal components, so kernels may compare them, with `zero` too. Raises
    `UntraceableError` with the reason if there is no such form.
    """
    bound = _Bound(factors=max(factors, 1), terms=max(terms, 1), single=False)
    return _lowered(_form(layout_of(semiring), list(operands), bound))


def lower_product(layout: Layout, a: ArrayTree, b: ArrayTree, terms: int | None = None) -> Lowered:
    """A form for the one product `a` times `b`, which can be narrower and put off its reductions.

    `terms` bounds the number of terms in each entry. By default it is the number of rows of `b`.
    """
    bound = _Bound(factors=2, terms=terms or len(tree_leaves(b)[0]), single=True)
    return _lowered(_form(layout, list(layout.align(a, b)), bound))


def with_witnesses(lowered: Lowered, inner: int, *, in_order: bool) -> Lowered:
    """`lowered` with one more component. Its `lift` gives the product and the witnesses."""
    form = lowered.form
    index = np.promote_types(min_int_dtype(inner), np.int16)
    return _lowered(forms.Witnessed((*form.dtypes, index), (*form.zero, -1), (*form.one, -1), form, in_order))


def _lowered(form: Form) -> Lowered:
    return Lowered(form, *_programs(form))


@functools.lru_cache(maxsize=256)
def _programs(form: Form) -> tuple[Program, Program]:
    return trace(form.add, form.dtypes), trace(form.mul, form.dtypes)


def _form(layout: Layout, operands: list[ArrayTree], bound: _Bound) -> Form:
    if isinstance(layout, DeclaredLayout):
        typed = layout.scalar_semiring(None)
        zero, one = tuple(tree_leaves(typed.zero)), tuple(tree_leaves(typed.one))
        return forms.Declared(tuple(tree_leaves(layout.dtype)), zero, one, layout.programs(), layout.dtype)
    if isinstance(layout, PairLayout):
        return _pairs(layout, operands, bound)
    if isinstance(layout, BooleanLayout):
        return forms.Bits((np.dtype(np.uint8),), (0,), (1,))
    if isinstance(layout, CountLayout):
        return _counts(layout, operands, bound)
    if isinstance(layout, ApproximateLayout):  # counts that fit a word are not rounded
        return _counts(EXACT, operands, bound)
    if isinstance(layout, OrderedLayout):
        return _ordered(layout, operands, bound)
    raise NoMachineFormError(f"{layout.semiring!r} has no dtype, so its elements are Python objects")


def _pairs(layout: PairLayout, operands: list[ArrayTree], bound: _Bound) -> Form:
    first, second = (
        _form(part, [planes[side] for planes in operands], bound._replace(paired=True))
        for side, part in enumerate((layout.first, layout.second))
    )
    dtypes, zero, one = first.dtypes + second.dtypes, first.zero + second.zero, first.one + second.one
    if isinstance(layout.semiring, Lex):
        return forms.LexPairs(dtypes, zero, one, first, second, layout, guarded=not bound.single)
    return forms.Pairs(dtypes, zero, one, first, second, layout)


def _ordered(layout: OrderedLayout, operands: list[Array], bound: _Bound) -> Form:
    semiring, dtype = layout.semiring, common_dtype(operands)
    if isinstance(semiring, MaxMin | MinMax):
        return _bottlenecks(semiring.minimises, operands, dtype)
    assert isinstance(semiring, Tropical | MaxTimes)
    multiplies = isinstance(semiring, MaxTimes)
    if dtype.kind != "f" and not multiplies:
        if bound.single:
            return _offset_lengths(layout, operands, bound)
        return _lengths(layout, operands, bound)
    if dtype.kind != "f":
        if dtype == OBJECT and common_denominator(operands) != 1:
            raise NoMachineFormError(f"products of fractions in {semiring!r} fit no machine word")
        dtype = _word(layout, _largest_product(operands, bound))
    guarded = dtype.kind == "f" and not bound.single
    return forms.NativeForm(
        (dtype,), (semiring.zero,), (semiring.one,), semiring.minimises, multiplies, guarded
    )


def _bottlenecks(minimises: bool, operands: list[Array], dtype: np.dtype[Any]) -> Form:
    ranked = None
    if dtype == OBJECT:
        values = {-math.inf, math.inf}.union(*(convert(array, OBJECT).ravel().tolist() for array in operands))
        ranked, dtype = np.array(sorted(values), dtype=object), min_int_dtype(len(values))
    bottom, top = infinities(dtype) if ranked is None else (0, len(ranked) - 1)
    zero, one = (top, bottom) if minimises else (bottom, top)
    return forms.Bottlenecks((dtype,), (zero,), (one,), minimises, ranked)


def _lengths(layout: OrderedLayout, operands: list[Array], bound: _Bound) -> Form:
    denominator, minimises = common_denominator(operands), layout.semiring.minimises
    if denominator is None or any(array.dtype.kind == "f" for array in operands):
        raise _mixed(layout)
    dtype = _word(layout, int(max(map(magnitude, operands)) * denominator) * bound.factors)
    return forms.Lengths((dtype,), (worst_length(dtype, minimises),), (0,), minimises, denominator)


def _offset_lengths(layout: OrderedLayout, operands: list[Array], bound: _Bound) -> Form:
    offsets = offset_encoding(operands[0], operands[1], layout.semiring.minimises)
    if offsets is None:
        raise _mixed(layout)
    span = sum(offsets.spans)
    words = {"uint8": 2**8 - 1, "uint16": 2**16 - 1, "uint32": 2**31 - 1, "uint64": 2**63 - 1}
    if bound.paired:  # bytes would save nothing, since the widest component sets the number of lanes
        del words["uint8"]
    for name, absent in words.items():
        if span < absent:
            return forms.OffsetLengthForm((np.dtype(name),), (absent,), (0,), offsets)
    limbs = span.bit_length() // LIMB_BITS + 1
    if limbs > _MOST_LIMBS:
        raise NoMachineFormError(f"the entries in {layout.semiring!r} differ by {span.bit_length()} bits")
    zero = (2 ** (LIMB_BITS - 1),) + (0,) * (limbs - 1)
    return forms.OffsetLengthForm((np.dtype(np.uint64),) * limbs, zero, (0,) * limbs, offsets)


def _counts(layout: CountLayout, operands: list[Array], bound: _Bound) -> Form:
    semiring, largest = layout.semiring, _largest_product(operands, bound) * bound.terms
    identities = (0,), (semiring.one,)
    if not bound.single and isinstance(semiring, Modular | Capped):
        limit = semiring.modulus if isinstance(semiring, Modular) else semiring.cap
        if largest >= limit:
            word = _word(layout, max(limit * limit, 2 * limit))
            if isinstance(semiring, Modular):
                return forms.Counts((word,), *identities, layout, word, modulus=limit)
            return forms.Counts((word,), *identities, layout, word, cap=limit)
    word = _word(layout, largest)
    # Processors multiply vectors of floats faster than vectors of integers.
    floats = [np.dtype(name) for name, bits in (("float32", 24), ("float64", 53)) if largest <= 2**bits]
    return forms.Counts((floats[0] if floats and bound.single else word,), *identities, layout, word)


def _largest_product(operands: list[Array], bound: _Bound) -> int:
    """Return a bound on each product and each entry, or some number that fits no word."""
    largest = [max(int(array.max(initial=0)), 1) for array in operands]
    return math.prod(largest) if bound.single else int(min(max(largest), 2**64) ** min(bound.factors, 64))


def _word(layout: Layout, largest: int) -> np.dtype[Any]:
    word = min_int_dtype(largest)
    if word == OBJECT:
        raise NoMachineFormError(f"values in {layout.semiring!r} may need more than 63 bits")
    return word


def _mixed(layout: Layout) -> NoMachineFormError:
    return NoMachineFormError(
        f"the entries in {layout.semiring!r} mix floats with fractions or huge integers"
    )
