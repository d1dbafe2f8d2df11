"""The Numba backend: kernels specialised to a semiring. Importing this module does not load Numba."""

from typing import TYPE_CHECKING

from semiring import Semiring
from semiring.backends.backend import Backend
from semiring.backends.layouts import Layout, layout_of
from semiring.backends.layouts.declared import DeclaredLayout
from semiring.backends.layouts.numbers import BooleanLayout, NumberLayout
from semiring.backends.layouts.pairs import PairLayout
from semiring.backends.numba_backend.lowering import NoMachineFormError
from semiring.backends.planes import Array
from semiring.backends.running.threads import imported
from semiring.backends.storage import PlaneStorage, Storage
from semiring.backends.tracing import UntraceableError

if TYPE_CHECKING:
    from semiring.backends.numba_backend.product import CompiledProduct


class NumbaBackend(Backend):
    """Unless it `compiles`, a product that needs a kernel not yet in memory raises `NotCompiledError`."""

    name = "numba"

    def __init__(self, *, compiles: bool = True) -> None:
        self.compiles = compiles

    def supports(self, semiring: Semiring) -> bool:
        return self._objection(semiring) is None

    def _objection(self, semiring: Semiring) -> UntraceableError | None:
        return _objection(layout_of(semiring))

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
        product: CompiledProduct = imported(f"{__name__}.product").CompiledProduct(mask, self.compiles)
        return product


def _objection(layout: Layout) -> UntraceableError | None:
    if isinstance(layout, PairLayout):
        return _objection(layout.first) or _objection(layout.second)
    if isinstance(layout, DeclaredLayout):
        try:
            layout.programs()
        except UntraceableError as error:
            return error
    elif not isinstance(layout, BooleanLayout | NumberLayout):
        return NoMachineFormError(f"{layout.semiring!r} has no dtype, so its elements are Python objects")
    return None
