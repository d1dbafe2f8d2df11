"""The matrix primitives: choosing a backend, and running its kernel."""

from semiring import Semiring
from semiring.backends.backend import Backend
from semiring.backends.layouts import layout_of
from semiring.backends.planes import Array
from semiring.backends.registry import check_support, get_backend
from semiring.backends.storage import PlaneStorage, Storage


def product(
    backend: Backend | None,
    semiring: Semiring,
    a: Storage,
    b: Storage,
    mask: Array | None,
    *,
    planned: int = 0,
) -> tuple[Storage, Backend]:
    backend = backend or get_backend("numpy")
    check_support(backend, semiring)
    if 0 in (*a.shape, *b.shape):
        return PlaneStorage(layout_of(semiring).zeros((a.shape[0], b.shape[1]))), backend
    if mask is None:
        return backend._product(semiring, a, b), backend
    return backend._masked_product(semiring, a, b, mask), backend


def elementwise(
    backend: Backend | None, semiring: Semiring, operation: str, a: Storage, b: Storage
) -> tuple[Storage, Backend]:
    backend = backend or get_backend("numpy")
    check_support(backend, semiring)
    return backend._elementwise(semiring, operation, a, b), backend
