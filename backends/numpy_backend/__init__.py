"""The NumPy backend."""

from semiring import Semiring
from semiring.backends.backend import Backend
from semiring.backends.layouts import layout_of
from semiring.backends.numpy_backend.broadcast import broadcast_product
from semiring.backends.storage import PlaneStorage, Storage


class NumpyBackend(Backend):
    name = "numpy"

    def _product(self, semiring: Semiring, a: Storage, b: Storage) -> Storage:
        layout = layout_of(semiring)
        return PlaneStorage(broadcast_product(layout, a.planes(layout), b.planes(layout)))
