"""What `auto` tries for a product, from rough costs in nanoseconds."""

import sys
import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from semiring import Modular, Semiring
from semiring.backends.backend import Backend
from semiring.backends.layouts import Layout, layout_of
from semiring.backends.layouts.declared import DeclaredLayout
from semiring.backends.layouts.numbers import BooleanLayout, CountLayout, OrderedLayout
from semiring.backends.numba_backend import NumbaBackend
from semiring.backends.numba_backend.lowering import NoMachineFormError
from semiring.backends.planes import OBJECT, Array, Planes, finite_range, leaves
from semiring.backends.registry import get_backend
from semiring.backends.storage import Storage
from semiring.optimal import Tropical

_PRODUCT_KERNELS = "semiring.backends.numba_backend.blocks"
_FIRST_KERNEL, _FURTHER_KERNEL = 6e8, 1e8
_SMALL_JOB = 2e6

_ONLY_LOADED = NumbaBackend(compiles=False)
# What each semiring's products have cost without a kernel. Once a kernel would have paid for itself, it is
# compiled: then the time lost is never much more than the time to compile.
_spent: defaultdict[str, float] = defaultdict(float)


class _Size(NamedTuple):
    terms: int
    entries: int
    outputs: int


def candidates(
    semiring: Semiring, a: Storage, b: Storage, mask: Array | None, planned: int
) -> Iterator[Backend]:
    """Backends in the order to try them. The last takes anything. `planned` terms are due in all."""
    layout, (height, inner), width = layout_of(semiring), a.shape, b.shape[1]
    outputs = height * width if mask is None else int(np.count_nonzero(mask))
    size = _Size(outputs * inner, (height + width) * inner + height * width, outputs)
    if isinstance(layout, CountLayout):
        yield get_backend(_for_counts(layout, a, b, size))
        return
    objection = _ONLY_LOADED._objection(semiring)
    if objection is not None and not isinstance(objection, NoMachineFormError):
        warn_uncompiled(semiring, objection)
    left, right = a.planes(layout), b.planes(layout)
    if size.terms <= _few_terms(layout, left):
        yield get_backend("python")
        return
    if objection is None and not _has_big_counts(layout, left, right, size):
        if _worth_compiling(layout, left, right, size, planned):
            yield get_backend("numba")
        elif _PRODUCT_KERNELS in sys.modules and size.terms >= _least_compiled(layout):
            yield _ONLY_LOADED
    yield get_backend("numpy")


def holder(a: Storage, b: Storage) -> Backend:
    """The backend for work entry by entry: the one that holds both operands, so that they need not move."""
    return get_backend("flint" if _in_flint(a) and _in_flint(b) else "numpy")


def warn_uncompiled(semiring: Semiring, reason: Exception) -> None:
    """Say, at the user's own line, why a declared dtype brings no speed."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("semiring."):
        level, frame = level + 1, frame.f_back
    warnings.warn(f"{semiring!r} runs without compiled kernels: {reason}", RuntimeWarning, stacklevel=level)


def _in_flint(storage: Storage) -> bool:
    return type(storage).__name__ == "FlintStorage"


def _for_counts(layout: CountLayout, a: Storage, b: Storage, size: _Size) -> str:
    if _in_flint(a) and _in_flint(b):
        return "flint"
    semiring = layout.semiring
    largest = a.shape[1] * int(a.planes(layout).max()) * int(b.planes(layout).max())
    limit = semiring.modulus if isinstance(semiring, Modular) else getattr(semiring, "cap", largest)
    if largest <= 2**53 or (min(largest, limit) < 2**62 and size.entries > 3000):
        return "numpy"
    return "numpy" if size.terms < size.entries else "flint"


def _few_terms(layout: Layout, a: Planes) -> int:
    return 0 if isinstance(layout, DeclaredLayout | BooleanLayout) else 64


def _least_compiled(layout: Layout) -> int:
    return 0


def _has_big_counts(layout: Layout, a: Planes, b: Planes, size: _Size) -> bool:
    return False


def _cost_of_a_term(layout: Layout, a: Planes, b: Planes) -> float:
    """On the NumPy backend."""
    if isinstance(layout, BooleanLayout):
        return 0.02
    if isinstance(layout, OrderedLayout) and isinstance(layout.semiring, Tropical) and a.dtype.kind == "i":
        if sum(high - low for low, high in map(finite_range, (a, b))) < 150:
            return 0.05
    return sum(60 if array.dtype == OBJECT else 1 + array.itemsize / 8 for array in leaves(a))


def _worth_compiling(layout: Layout, a: Planes, b: Planes, size: _Size, planned: int) -> bool:
    if max(size.terms, planned) < 10_000:
        return False
    each, key = _cost_of_a_term(layout, a, b), repr(layout.semiring)
    if each * max(size.terms, planned) < _SMALL_JOB:
        return False
    _spent[key] += each * size.terms
    price = _FURTHER_KERNEL if "numba" in sys.modules else _FIRST_KERNEL
    return max(_spent[key], each * planned) >= price
