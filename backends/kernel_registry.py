"""Products that other packages register, chosen by the classes of the backend and the semiring."""

import functools
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

from multipledispatch import Dispatcher

from semiring import Semiring
from semiring.backends.arrays import shape_of
from semiring.backends.backend import Backend
from semiring.backends.elements import layout_of
from semiring.backends.matrices.from_rows import parse
from semiring.backends.registry import entry_points, get_backend
from semiring.backends.storage.forms import PlaneStorage, Storage
from semiring.errors import InputError

Kernel = Callable[[Any, Any, Any], Any]
_Function = TypeVar("_Function", bound=Kernel)

ENTRY_POINTS = "semiring.kernels"

_registered: list[tuple[str, Semiring | type[Semiring]]] = []
_product = Dispatcher("product")


def register_kernel(backend: str, semiring: Semiring | type[Semiring]) -> Callable[[_Function], _Function]:
    """Make a function the matrix product of one backend over one semiring, or over a class of semirings.

    The function is called as ``function(semiring, a, b)``, with the factors as `Matrix.to_numpy` gives them.
    It returns anything that `Matrix` takes, or `NotImplemented` to leave the product to an earlier kernel or
    to the backend. The automatic choice prefers a backend that has such a kernel.

    Parameters
    ----------
    backend : str
        The name of the backend.
    semiring : Semiring or type
        A semiring or a class of them. A subclass that overrides the arithmetic does not get the kernel.

    Returns
    -------
    callable
        A decorator that registers the function and returns it unchanged.

    Raises
    ------
    InputError
        If `semiring` is neither a semiring nor a class of them.
    UnsupportedError
        If the backend is unknown.

    Examples
    --------
    >>> import numpy as np
    >>> from semiring.backends import Matrix
    >>> ring = Semiring.define("ring", add=np.add, mul=np.multiply, zero=0, one=1, dtype="float64")
    >>> @register_kernel("numpy", ring)
    ... def on_blas(semiring, a, b):
    ...     return a @ b
    >>> (Matrix([[1, 2], [3, 4]], ring) ** 2)[1, 1]
    22.0
    """
    kind = semiring if isinstance(semiring, type) else type(semiring)
    if not issubclass(kind, Semiring):
        raise InputError(f"a kernel is registered for a semiring or a class of them, not for {semiring!r}")
    signature = type(get_backend(backend)), kind

    def register(function: _Function) -> _Function:
        earlier = _product.funcs.get(signature)

        def attempt(runner: Backend, given: Semiring, *, a: Storage, b: Storage) -> Storage | None:
            result = _call(function, given, a, b) if _covers(semiring, given) else None
            if result is None and earlier is not None:
                result = earlier(runner, given, a=a, b=b)
            return result

        _product.add(signature, attempt)
        _registered.append((backend, semiring))
        return function

    return register


def _covers(target: Semiring | type[Semiring], semiring: Semiring) -> bool:
    """Return whether a kernel for `target` serves `semiring`. It serves no subclass with new arithmetic."""
    if not isinstance(target, type):
        return target == semiring
    names = ("add", "mul", "reduce")
    inherited = (getattr(type(semiring), name, None) is getattr(target, name, None) for name in names)
    return isinstance(semiring, target) and all(inherited)


def _call(function: Kernel, semiring: Semiring, a: Storage, b: Storage) -> Storage | None:
    layout = layout_of(semiring)
    result = function(semiring, a.to_numpy(layout), b.to_numpy(layout))
    if result is NotImplemented:
        return None
    planes, shape = parse(result, semiring), (a.shape[0], b.shape[1])
    if shape_of(planes) != shape:
        raise InputError(
            f"the kernel {function!r} gave shape {shape_of(planes)} for a product of shape {shape}"
        )
    return PlaneStorage(planes)


@functools.cache
def _load_entry_points() -> None:
    for entry in entry_points(ENTRY_POINTS):
        try:
            entry.load()
        except Exception as error:  # one broken package must not stop every product
            warnings.warn(f"the kernels in {entry.value} were not loaded: {error!r}", stacklevel=1)


def backends_with_kernels(semiring: Semiring) -> list[str]:
    """Return the names of the backends that have a kernel for this semiring, the latest first."""
    _load_entry_points()
    return [name for name, target in reversed(_registered) if _covers(target, semiring)]


def registered_product(backend: Backend, semiring: Semiring, a: Storage, b: Storage) -> Storage | None:
    """Multiply by the most specific registered kernel that takes the job. Return `None` if none does."""
    for kernel in _product.dispatch_iter(type(backend), type(semiring)):
        result: Storage | None = kernel(backend, semiring, a=a, b=b)
        if result is not None:
            return result
    return None
