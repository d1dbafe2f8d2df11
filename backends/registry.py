"""Finding backends by name, and knowing which one the caller asked for."""

import contextlib
import importlib
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar

from semiring import Semiring
from semiring.backends.backend import Backend
from semiring.errors import UnsupportedError

AUTO = "auto"

# Each is imported when first needed.
_BUILT_IN = {
    "python": "python_backend:PythonBackend",
    "numpy": "numpy_backend:NumpyBackend",
    "flint": "flint_backend:FlintBackend",
    "numba": "numba_backend:NumbaBackend",
}
_instances: dict[str, Backend] = {}
_lock = threading.RLock()
_current: ContextVar[str] = ContextVar("semiring_backend", default=AUTO)


def backend_names() -> list[str]:
    return list(_BUILT_IN | _instances)


def get_backend(name: str) -> Backend:
    with _lock:
        if name not in _instances:
            if name not in _BUILT_IN:
                raise UnsupportedError(
                    f"unknown backend {name!r}; choose from auto, {', '.join(backend_names())}"
                )
            module, attribute = _BUILT_IN[name].split(":")
            _instances[name] = getattr(importlib.import_module(f"semiring.backends.{module}"), attribute)()
        return _instances[name]


def requested(name: str | None) -> Backend | None:
    """The backend named by an argument, else by `use_backend`; `None` leaves the choice to us."""
    name = _current.get() if name is None else name
    return None if name == AUTO else get_backend(name)


def refusal(backend: Backend, job: str, able: Callable[[Backend], bool]) -> UnsupportedError:
    """The error for a backend that was asked for by name and cannot do `job`."""
    others = [name for name in backend_names() if name != backend.name and able(get_backend(name))]
    return UnsupportedError(f"the {backend.name} backend cannot {job}; use {' or '.join([*others, AUTO])}")


def check_support(backend: Backend, semiring: Semiring) -> None:
    if not backend.supports(semiring):
        raise refusal(backend, f"work over {semiring!r}", lambda other: other.supports(semiring))


@contextlib.contextmanager
def use_backend(name: str | None) -> Iterator[None]:
    """Run everything in the block, in this thread, on one backend. `None` changes nothing.

    >>> from semiring import MinPlus
    >>> from semiring.backends import Matrix
    >>> with use_backend("python"):
    ...     (Matrix([[1]], MinPlus()) ** 3).backend
    'python'
    """
    chosen = requested(name)
    token = _current.set(AUTO if chosen is None else chosen.name)
    try:
        yield
    finally:
        _current.reset(token)
