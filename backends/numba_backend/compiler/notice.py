"""The line that tells a terminal why a job waits. A process writes it once at most."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator

_is_silent = threading.Event()  # kernels are compiled on other threads than the caller's


def announce_compiling(*, are_saved: Callable[[], bool]) -> None:
    if not _is_silent.is_set() and sys.stderr is not None and sys.stderr.isatty():
        _is_silent.set()
        reuse = "; later runs reuse them" if are_saved() else ""
        print(f"semiring: compiling kernels for this machine{reuse}", file=sys.stderr)


@contextlib.contextmanager
def compiling_quietly() -> Iterator[None]:
    """Hold back the line, on all threads, until the block ends."""
    was_silent = _is_silent.is_set()
    _is_silent.set()
    try:
        yield
    finally:
        if not was_silent:
            _is_silent.clear()
