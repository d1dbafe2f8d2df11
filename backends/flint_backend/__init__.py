"""The FLINT backend: exact integers of any size. Importing this module does not load FLINT."""

import sys

from semiring import Semiring
from semiring.backends.backend import StorageBackend
from semiring.backends.elements import Layout, layout_of
from semiring.backends.elements.approximate import ApproximateLayout
from semiring.backends.elements.numbers import BooleanLayout, CountLayout, OrderedLayout
from semiring.backends.elements.pairs import PairLayout
from semiring.backends.execution.memory import check_address_room
from semiring.backends.matrices.matrix import Matrix
from semiring.backends.storage.forms import Storage
from semiring.backends.sweeps.interface import EdgeList
from semiring.backends.sweeps.sweeper import Sweeper
from semiring.polynomial import has_exact_counts
from semiring.selective import Tropical


class FlintBackend(StorageBackend):
    """FLINT's integer matrices, for semirings that can be encoded in integers."""

    name = "flint"

    def supports(self, semiring: Semiring) -> bool:
        return has_exact_counts(semiring) or _is_integral(layout_of(semiring))

    def matmul(self, semiring: Semiring, a: Storage, b: Storage) -> Storage:
        _check_room()
        from semiring.backends.flint_backend.matmul import multiply

        return multiply(layout_of(semiring), a, b)

    def sweeper(self, graph: EdgeList, semiring: Semiring | None, values: Matrix | None) -> Sweeper:
        _check_room()
        from semiring.backends.flint_backend.sweep import FlintSweeper

        return FlintSweeper(graph, semiring, values)

    def _holds(self, storage: Storage) -> bool:
        matrices = sys.modules.get(f"{__name__}.matrices")  # until it is imported, nothing can be in FLINT
        return matrices is not None and isinstance(storage, matrices.FlintStorage)

    def _elementwise(self, semiring: Semiring, operation: str, a: Storage, b: Storage) -> Storage:
        _check_room()
        from semiring.backends.flint_backend.matrices import sum_in_flint

        total = sum_in_flint(layout_of(semiring), a, b) if operation == "add" else None
        return total or super()._elementwise(semiring, operation, a, b)


def _check_room() -> None:
    """Under a tight ``ulimit``, importing FLINT would fail as if it were not properly installed."""
    if "flint" not in sys.modules:
        check_address_room(30 << 20, "loading FLINT")


def _is_integral(layout: Layout) -> bool:
    if isinstance(layout, PairLayout):
        return _is_integral(layout.first) and _is_integral(layout.second)
    if isinstance(layout, OrderedLayout):
        return isinstance(layout.semiring, Tropical)
    return isinstance(layout, BooleanLayout | CountLayout | ApproximateLayout)
