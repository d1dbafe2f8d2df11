"""Finding backends by name, and knowing which one the caller asked for."""

import contextlib
import pkgutil
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeVar

from semiring import Semiring
from semiring.backends.backend import Backend
from semiring.backends.execution.fork_safety import guard_forks
from semiring.errors import InputError, UnsupportedError
from semiring.scalars import short_repr

if TYPE_CHECKING:
    from importlib.metadata import EntryPoints


AUTO = "auto"
ENTRY_POINTS = "semiring.backends"

_Class = TypeVar("_Class", bound=type[Backend])

# The entry points of the built-in backends. None of these modules imports Numba or FLINT.
_BUILT_IN = {
    "python": "semiring.backends.python_backend:PythonBackend",
    "numpy": "semiring.backends.numpy_backend:NumpyBackend",
    "flint": "semiring.backends.flint_backend:FlintBackend",
    "numba": "semiring.backends.numba_backend:NumbaBackend",
}
_instances: dict[str, Backend] = {}
_current: ContextVar[str] = ContextVar("semiring_backend", default=AUTO)
_fallback_watchers: list[Callable[[str], object]] = []  # for all threads, since batches run on several


def register_backend(backend: _Class) -> _Class:
    """Make a backend known by its name. An installed package uses an entry point instead.

    Parameters
    ----------
    backend : type
        A subclass of `Backend` that has a `name`. It is instantiated once, without arguments.

    Returns
    -------
    type
        The same class, so that this can be used as a decorator.

    Raises
    ------
    InputError
        If it is not such a class, or if its name is that of a built-in backend.

    Examples
    --------
    >>> from semiring import Counting
    >>> from semiring.backends import Matrix
    >>> @register_backend
    ... class Plain(Backend):
    ...     name = "plain"
    ...     def supports(self, semiring): return semiring == Counting()
    ...     def matmul(self, semiring, a, b):
    ...         return [[sum(x * y for x, y in zip(row, column)) for column in zip(*b)] for row in a]
    >>> (Matrix([[3]], Counting(), backend="plain") ** 2).tolist()
    [[9]]
    """
    name = getattr(backend, "name", None)
    if not (isinstance(backend, type) and issubclass(backend, Backend) and isinstance(name, str)):
        raise InputError(f"expected a subclass of Backend with a name, not {backend!r}")
    if name == AUTO or name in _BUILT_IN:
        raise InputError(f"the name {name!r} is taken; give {backend.__name__} another")
    _instances[name] = backend()
    return backend


def backend_names() -> list[str]:
    installed = sorted(entry_points(ENTRY_POINTS).names)
    return list(dict.fromkeys([*_BUILT_IN, *installed, *_instances]))


def get_backend(name: str) -> Backend:
    if not isinstance(name, str):
        raise UnsupportedError(f"a backend is chosen by its name, such as 'numpy', not by {short_repr(name)}")
    # Threads that race here agree through `setdefault`. A lock could be inherited, held, by a forked child.
    return _instances.get(name) or _instances.setdefault(name, _load(name)())


def entry_points(group: str) -> "EntryPoints":
    """Return what installed packages declare in this group. Few jobs ask, and the module is slow to load."""
    import importlib.metadata

    return importlib.metadata.entry_points(group=group)


def _load(name: str) -> type[Backend]:
    guard_forks()
    if name in _BUILT_IN:
        built_in: type[Backend] = pkgutil.resolve_name(_BUILT_IN[name])
        return built_in
    for entry in entry_points(ENTRY_POINTS).select(name=str(name)):
        try:
            found = entry.load()
        except Exception as error:
            raise UnsupportedError(
                f"the backend {name!r} in {entry.value} failed to load: {error!r}"
            ) from error
        if not (
            isinstance(found, type) and issubclass(found, Backend) and getattr(found, "name", "") == name
        ):
            raise UnsupportedError(f"{entry.value} must be a subclass of Backend whose name is {name!r}")
        return found
    raise UnsupportedError(f"unknown backend {name!r}; choose from auto, {', '.join(backend_names())}")


def able_backends(able: Callable[[Backend], bool]) -> list[str]:
    """Return the names of the backends that load and for which `able` is true."""
    names = []
    for name in backend_names():
        with contextlib.suppress(UnsupportedError):
            if able(get_backend(name)):
                names.append(name)
    return names


def backend_in_use() -> str:
    """Return the name that the enclosing `use_backend` gave, or else "auto"."""
    return _current.get()


def resolve_backend(name: str | None) -> Backend | None:
    """Return the backend that an argument names, else that of `use_backend`, or `None` for "auto"."""
    name = _current.get() if name is None else name
    return None if isinstance(name, str) and name == AUTO else get_backend(name)


def unsupported_error(backend: Backend, job: str, able: Callable[[Backend], bool]) -> UnsupportedError:
    """Make the error for a backend that was asked for by name and cannot do `job`."""
    others = able_backends(lambda other: other.name != backend.name and able(other))
    return UnsupportedError(f"the {backend.name} backend cannot {job}; use {' or '.join([*others, AUTO])}")


def report_fallback(name: str | None, ran: str, job: str) -> None:
    """Tell any watchers if `job` goes to the backend `ran`, although the one of this `name` was asked for."""
    asked = resolve_backend(name)
    if asked is not None and asked.name != ran:
        for watcher in _fallback_watchers:
            watcher(f"the {asked.name} backend left {job} to the {ran} backend")


@contextlib.contextmanager
def watching_fallbacks(watcher: Callable[[str], object]) -> Iterator[None]:
    """Call `watcher` with a description of each fallback in this process, before the work is done."""
    _fallback_watchers.append(watcher)
    try:
        yield
    finally:
        _fallback_watchers.remove(watcher)


def check_support(backend: Backend, semiring: Semiring) -> None:
    if not backend.supports(semiring):
        objection = backend._unsupported_reason(semiring)
        job = f"work over {semiring!r}" + (f" ({objection})" if objection else "")
        raise unsupported_error(backend, job, lambda other: other.supports(semiring))


@contextlib.contextmanager
def use_backend(name: str | None) -> Iterator[None]:
    """Run everything in a ``with`` block, in this thread, on one backend.

    A ``backend=`` argument, or the backend that a matrix is tied to, still comes first.

    Parameters
    ----------
    name : str or None
        The name of the backend, or "auto". `None` changes nothing.

    Yields
    ------
    None
        The block gets no value.

    Raises
    ------
    UnsupportedError
        If there is no such backend.

    Examples
    --------
    >>> from semiring import MinPlus
    >>> from semiring.backends import Matrix
    >>> with use_backend("python"):
    ...     (Matrix([[1]], MinPlus()) ** 3).backend
    'python'
    """
    chosen = resolve_backend(name)
    token = _current.set(AUTO if chosen is None else chosen.name)
    try:
        yield
    finally:
        _current.reset(token)


def checked_backend(name: str | None, semiring: Semiring) -> Backend | None:
    """Do as `resolve_backend` does, and raise if that backend does not support the semiring."""
    backend = resolve_backend(name)
    if backend is not None:
        check_support(backend, semiring)
    return backend


def pin(name: str | None, semiring: Semiring) -> str | None:
    """Return the name of a backend that supports the semiring, or `None` for the automatic choice."""
    backend = None if name is None else checked_backend(name, semiring)
    return None if backend is None else backend.name
