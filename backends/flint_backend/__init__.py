"""The FLINT backend: exact integers of any size. Importing this module does not load FLINT."""

from semiring import Semiring
from semiring.backends.backend import Backend
from semiring.backends.elements.layouts import Layout, layout_of
from semiring.backends.elements.layouts.numbers import BooleanLayout, CountLayout, OrderedLayout
from semiring.backends.elements.layouts.pairs import PairLayout
from semiring.backends.storage.dense import Storage
from semiring.selective import Tropical


class FlintBackend(Backend):
    name = "flint"

    def supports(self, semiring: Semiring) -> bool:
        return _is_integral(layout_of(semiring))

    def _product(self, semiring: Semiring, a: Storage, b: Storage) -> Storage:
        from semiring.backends.flint_backend.matmul import multiply

        return multiply(layout_of(semiring), a, b)

    def _elementwise(self, semiring: Semiring, operation: str, a: Storage, b: Storage) -> Storage:
        from semiring.backends.flint_backend.matrices import sum_in_flint

        total = sum_in_flint(layout_of(semiring), a, b) if operation == "add" else None
        return total or super()._elementwise(semiring, operation, a, b)


def _is_integral(layout: Layout) -> bool:
    if isinstance(layout, PairLayout):
        return _is_integral(layout.first) and _is_integral(layout.second)
    if isinstance(layout, OrderedLayout):
        return isinstance(layout.semiring, Tropical)
    return isinstance(layout, BooleanLayout | CountLayout)
