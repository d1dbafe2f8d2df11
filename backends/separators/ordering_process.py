"""Ordering in a second interpreter, which runs `ordering_libraries.py`.

METIS replaces the whole process's handlers for SIGTERM and SIGABRT while it runs, puts them back with other
flags, and seeds C's `rand`. Neither it nor SuperLU heeds Ctrl-C. A fork would keep all that from the caller
too, but a fork can hang OpenBLAS for good if another thread is in a product.

Starting an interpreter takes longer than a small ordering, so each thread keeps its own for a moment.
"""

import contextlib
import marshal
import os
import subprocess
import sys
import threading
import time
import weakref
from importlib.machinery import PathFinder
from importlib.util import find_spec

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.execution.child_process import error_for_death, wait_for_input
from semiring.backends.execution.interpreters import BROKEN_PIPE, end_interpreter, start_interpreter
from semiring.backends.execution.threads import interruptibly
from semiring.backends.separators import ordering_libraries

_MOST_ARCS_TO_KEEP = 500_000  # after a larger graph, the memory is worth more than a quick start
_REUSE_SECONDS = ordering_libraries.IDLE_SECONDS / 2  # so that no request meets a process that is ending

_kept = threading.local()


def metis_library() -> str | None:
    """Return the path of the shared library in which pymetis has METIS, without importing either."""
    try:
        package = find_spec("pymetis") if os.name == "posix" else None  # a DLL does not export METIS itself
    except (ImportError, ValueError):  # an import hook refuses it, or a stand-in has taken its name
        return None
    if package is None or package.submodule_search_locations is None:
        return None
    extension = PathFinder.find_spec("_internal", package.submodule_search_locations)
    return None if extension is None else extension.origin


def order_by_metis(starts: Array, neighbours: Array) -> Array | None:
    """Return the order by nested dissection, or `None` if METIS is absent or cannot be started."""
    library = metis_library()
    return None if library is None else _order("METIS", [library], starts, neighbours)


def order_by_superlu(starts: Array, neighbours: Array) -> Array | None:
    """Return the order by minimum degree, or `None` if no process can be started for it."""
    return _order("SuperLU", [os.path.abspath(folder) for folder in sys.path], starts, neighbours)


def _order(library: str, locations: list[str], starts: Array, neighbours: Array) -> Array | None:
    """Ask the process that this thread has kept, and a new one if that gives no answer."""
    request = library, locations, starts, neighbours
    kept: _Process | None = vars(_kept).pop("process", None)
    if kept is not None and kept.is_usable() and (order := _order_in(kept, *request)) is not None:
        return order
    process = _Process.start()
    return None if process is None else _order_in(process, *request)


def _order_in(
    process: "_Process", library: str, locations: list[str], starts: Array, neighbours: Array
) -> Array | None:
    """Ask `process`, and then keep it. After Ctrl-C or a failure, end it."""
    with contextlib.ExitStack() as cleanup:
        cleanup.callback(process.end)
        # Ctrl-C interrupts the wait for a pipe everywhere but on Windows.
        order = interruptibly(
            lambda: process.order(library, locations, starts, neighbours), brief=os.name == "posix"
        )
        if order is not None and len(neighbours) <= _MOST_ARCS_TO_KEEP:
            _kept.process = process
            cleanup.pop_all()
    return order


class _Process:
    """An interpreter that waits for requests. It is ended when this object is dropped, or at exit."""

    def __init__(self, child: "subprocess.Popen[bytes]") -> None:
        self._child, self._caller, self._last_used = child, os.getpid(), time.monotonic()
        self.end = weakref.finalize(self, end_interpreter, child, self._caller)

    @staticmethod
    def start() -> "_Process | None":
        arguments = ["-I", "-S", ordering_libraries.__file__, str(os.getpid())]
        child = start_interpreter(arguments, subprocess.PIPE)
        return None if child is None else _Process(child)

    def is_usable(self) -> bool:
        is_fresh = time.monotonic() - self._last_used < _REUSE_SECONDS
        return self._caller == os.getpid() and is_fresh and self._child.poll() is None

    def order(self, library: str, locations: list[str], starts: Array, neighbours: Array) -> Array | None:
        """Return the order, or `None` if the library does not load. Raise if the process dies at its work."""
        requests, answers, printed = self._child.stdin, self._child.stdout, self._child.stderr
        assert requests is not None and answers is not None and printed is not None
        size, is_ready = len(starts) - 1, False
        with contextlib.suppress(BROKEN_PIPE):
            requests.write(marshal.dumps((library, locations, size, len(neighbours))))
            requests.flush()
            is_ready = answers.read(1) == ordering_libraries.READY
            if is_ready:
                for numbers in (starts, neighbours):
                    requests.write(np.ascontiguousarray(numbers, np.int64).data)
                requests.flush()
        if not is_ready:
            return None
        wait_for_input(answers)
        answer = answers.read(8 * size)
        if len(answer) < 8 * size:
            output, subject = printed.read().decode(errors="replace").strip(), f"the ordering by {library}"
            raise error_for_death(self._child.wait(), output, subject, "allow the process more memory")
        self._last_used = time.monotonic()
        return np.frombuffer(answer, np.int64)
