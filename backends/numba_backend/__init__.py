"""The Numba backend: kernels specialised to a semiring. Importing this module does not load Numba."""

import os
import sys
from typing import TYPE_CHECKING

from semiring import Semiring
from semiring.backends.backend import Backend
from semiring.backends.elements.arrays import Array
from semiring.backends.elements.layouts import Layout, layout_of
from semiring.backends.elements.layouts.declared import DeclaredLayout
from semiring.backends.elements.layouts.numbers import BooleanLayout, NumberLayout
from semiring.backends.elements.layouts.pairs import PairLayout
from semiring.backends.execution.threads import import_off_main_thread
from semiring.backends.numba_backend.codegen.lowering import NoMachineFormError
from semiring.backends.storage.dense import PlaneStorage, Storage
from semiring.backends.tracing import UntraceableError

if TYPE_CHECKING:
    from semiring.backends.numba_backend.matmul.driver import CompiledProduct


class NumbaBackend(Backend):
    """Unless it `compiles`, a product that needs a kernel not yet in memory raises `NotCompiledError`."""

    name = "numba"

    def __init__(self, *, compiles: bool = True) -> None:
        self.compiles = compiles

    def supports(self, semiring: Semiring) -> bool:
        return self._unsupported_reason(semiring) is None

    def _unsupported_reason(self, semiring: Semiring) -> UntraceableError | None:
        return jit_disabled_error() or _unsupported_reason(layout_of(semiring))

    def _product(self, semiring: Semiring, a: Storage, b: Storage) -> Storage:
        layout = layout_of(semiring)
        return PlaneStorage(self._compiled(None).multiply(layout, a.planes(layout), b.planes(layout)))

    def _masked_product(self, semiring: Semiring, a: Storage, b: Storage, mask: Array) -> Storage:
        layout = layout_of(semiring)
        return PlaneStorage(self._compiled(mask).multiply(layout, a.planes(layout), b.planes(layout)))

    def _witnessed_product(
        self, semiring: Semiring, a: Storage, b: Storage, mask: Array | None
    ) -> tuple[Storage, Array]:
        layout = layout_of(semiring)
        planes, witnesses = self._compiled(mask).with_witnesses(layout, a.planes(layout), b.planes(layout))
        return PlaneStorage(planes), witnesses

    def _compiled(self, mask: Array | None) -> "CompiledProduct":
        product: CompiledProduct = import_off_main_thread(f"{__name__}.matmul.driver").CompiledProduct(
            mask, self.compiles
        )
        check_jit()
        return product


def jit_disabled_error() -> NoMachineFormError | None:
    """The error to raise if Numba's compiler is switched off. This does not import Numba."""
    disabled = getattr(sys.modules.get("numba.core.config"), "DISABLE_JIT", None)
    if disabled is None:
        try:
            disabled = int(os.environ.get("NUMBA_DISABLE_JIT", "0"))
        except ValueError:  # Numba ignores such a value too
            disabled = False
    return NoMachineFormError("NUMBA_DISABLE_JIT has switched the compiler off") if disabled else None


def check_jit() -> None:
    """Raise if the compiler is off. Only once Numba is imported does that cover its configuration file."""
    if objection := jit_disabled_error():
        raise objection


def _unsupported_reason(layout: Layout) -> UntraceableError | None:
    if isinstance(layout, PairLayout):
        return _unsupported_reason(layout.first) or _unsupported_reason(layout.second)
    if isinstance(layout, DeclaredLayout):
        try:
            layout.programs()
        except UntraceableError as error:
            return error
    elif not isinstance(layout, BooleanLayout | NumberLayout):
        return NoMachineFormError(f"{layout.semiring!r} has no dtype, so its elements are Python objects")
    return None
