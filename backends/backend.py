"""The backend interface: three methods to write, and a generic default for every other primitive."""

from typing import Any, ClassVar

import numpy as np

from semiring import Semiring
from semiring.backends.elements.arrays import Array, ArrayTree, objects, take
from semiring.backends.elements.layouts import Layout, layout_of
from semiring.backends.storage.dense import PlaneStorage, Storage


class Backend:
    """Subclass, set `name`, and write `load`, `unload` and `matmul`. See docs/backends.md."""

    name: ClassVar[str]

    def supports(self, semiring: Semiring) -> bool:
        """Whether this backend can multiply matrices over `semiring`."""
        return True

    def load(self, semiring: Semiring, rows: list[list[Any]]) -> Any:
        """The backend's own form of a matrix, which is never empty."""
        return rows

    def unload(self, semiring: Semiring, data: Any) -> list[list[Any]]:
        """The inverse of `load`."""
        return data  # type: ignore[no-any-return]

    def matmul(self, semiring: Semiring, a: Any, b: Any) -> Any:
        """The product of two matrices in the backend's own form."""
        raise NotImplementedError(f"the backend {self.name!r} has no matmul")

    # The primitives below work on storages. They are internal, and may change between releases.

    def _unsupported_reason(self, semiring: Semiring) -> Exception | None:
        """Why `supports` is false, if there is more to say."""
        return None

    def _native(self, semiring: Semiring, storage: Storage) -> Any:
        if isinstance(storage, NativeStorage) and storage.backend is self:
            return storage.data
        layout = layout_of(semiring)
        return self.load(semiring, layout.decode(storage.planes(layout)).tolist())

    def _product(self, semiring: Semiring, a: Storage, b: Storage) -> Storage:
        data = self.matmul(semiring, self._native(semiring, a), self._native(semiring, b))
        return NativeStorage(self, data, (a.shape[0], b.shape[1]))

    def _masked_product(self, semiring: Semiring, a: Storage, b: Storage, mask: Array) -> Storage:
        """Entries outside the mask, which is true somewhere, are undefined."""
        return self._product(semiring, a, b)

    def _witnessed_product(
        self, semiring: Semiring, a: Storage, b: Storage, mask: Array | None
    ) -> tuple[Storage, Array]:
        """The product and, for each entry, the first k whose term equals it, or -1 where it is zero."""
        layout = layout_of(semiring)
        product = (
            self._product(semiring, a, b) if mask is None else self._masked_product(semiring, a, b, mask)
        )
        left, right, result = a.planes(layout), b.planes(layout), product.planes(layout)
        witnesses = np.full(product.shape, -1, dtype=np.int64)
        rows, columns = np.nonzero(~layout.is_zero(result) & (True if mask is None else mask))
        for k in range(a.shape[1]):
            if not len(rows):
                break
            terms = layout.mul(take(left, (rows, k)), take(right, (k, columns)))
            found = layout.equal(terms, take(result, (rows, columns)))
            witnesses[rows[found], columns[found]] = k
            rows, columns = rows[~found], columns[~found]
        return product, witnesses

    def _elementwise(self, semiring: Semiring, operation: str, a: Storage, b: Storage) -> Storage:
        """`operation` is "add" or "mul"."""
        layout = layout_of(semiring)
        return PlaneStorage(getattr(layout, operation)(a.planes(layout), b.planes(layout)))

    def __repr__(self) -> str:
        return f"<backend {self.name}>"


class NativeStorage(Storage):
    """A result that stays in its backend's form until someone reads it."""

    def __init__(self, backend: Backend, data: Any, shape: tuple[int, int]) -> None:
        self.backend, self.data, self.shape = backend, data, shape
        self._planes: ArrayTree = None

    def planes(self, layout: Layout) -> ArrayTree:
        if self._planes is None:
            rows = self.backend.unload(layout.semiring, self.data)
            self._planes = layout.encode(objects(x for row in rows for x in row).reshape(self.shape))
        return self._planes
