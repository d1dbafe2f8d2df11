"""The reference backend: plain objects and loops, for any semiring."""

from functools import reduce
from typing import Any

from semiring import Semiring
from semiring.backends.backend import Backend
from semiring.backends.layouts import layout_of
from semiring.backends.planes import objects
from semiring.backends.storage import PlaneStorage, Storage


class PythonBackend(Backend):
    name = "python"

    def matmul(self, semiring: Semiring, a: list[list[Any]], b: list[list[Any]]) -> list[list[Any]]:
        columns = list(zip(*b, strict=True))
        return [
            [reduce(semiring.add, map(semiring.mul, row, column), semiring.zero) for column in columns]
            for row in a
        ]

    def _product(self, semiring: Semiring, a: Storage, b: Storage) -> Storage:
        layout = layout_of(semiring)
        left, right = layout.align(a.planes(layout), b.planes(layout))
        rows = self.matmul(
            layout.scalar_semiring(left), layout.decode(left).tolist(), layout.decode(right).tolist()
        )
        elements = objects(x for row in rows for x in row).reshape(a.shape[0], b.shape[1])
        return PlaneStorage(layout.pack(elements, like=left))

    def _elementwise(self, semiring: Semiring, operation: str, a: Storage, b: Storage) -> Storage:
        layout = layout_of(semiring)
        return PlaneStorage(layout.apply(operation, *layout.align(a.planes(layout), b.planes(layout))))
