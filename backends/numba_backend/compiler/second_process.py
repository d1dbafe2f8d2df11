"""Compiling on several cores: other interpreters save kernels to the cache, where this one finds them.

Numba holds the GIL and a lock of its own while it compiles, so threads would gain nothing. Such an
interpreter works out the key of each kernel from the code that it has imported itself. If it fails or has
other code, no file appears under the caller's key, and the caller compiles the kernel after all.
"""

import atexit
import contextlib
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from semiring.backends.execution.interpreters import BROKEN_PIPE, end_interpreter, start_interpreter
from semiring.drafts import remove_drafts

Request = tuple[Callable[..., Any], tuple[Any, ...]]
"""A function that can be pickled by its name, and arguments of the types to compile it for."""

_LONGEST_WAIT = 60
# Numba would import SciPy only to learn whether there is a BLAS, which no kernel calls.
_PROGRAM = """
import gc, pickle, sys
gc.disable()
sys.modules["scipy"] = None
sys.path[:] = pickle.load(sys.stdin.buffer)
run, *arguments = pickle.load(sys.stdin.buffer)
run(*arguments)
"""


class SecondProcess:
    """An interpreter that ends when it has compiled its requests, or else with this one."""

    def __init__(self, child: "subprocess.Popen[bytes]", awaited: Collection[Path]) -> None:
        self._child, self._caller, self._awaited = child, os.getpid(), awaited
        atexit.register(end_interpreter, child, self._caller)

    @staticmethod
    def start(
        serve: Callable[[list[Request]], None], requests: Sequence[Request], awaited: Collection[Path]
    ) -> "SecondProcess | None":
        """Have another interpreter `serve` the requests, which should save the `awaited` files among others.

        Return `None` if it cannot be started.
        """
        try:
            folders = [os.path.abspath(folder) for folder in sys.path]
            job = _serve_while_wanted, os.getpid(), serve, list(requests)
            message = pickle.dumps(folders) + pickle.dumps(job, protocol=5)
        except (OSError, pickle.PicklingError):
            return None
        optimization = ["-O"] * sys.flags.optimize  # it changes the bytecode, and so the keys
        child = start_interpreter([*optimization, "-P", "-c", _PROGRAM], subprocess.DEVNULL)
        if child is None:
            return None
        assert child.stdin is not None
        with contextlib.suppress(BROKEN_PIPE), child.stdin as pipe:
            pipe.write(message)
        return SecondProcess(child, awaited)

    def wait_for(self, path: Path | None) -> None:
        """Wait until a file exists, if it is one of those awaited and the process is still at work."""
        if path is None or path not in self._awaited or os.getpid() != self._caller:
            return
        deadline = time.monotonic() + _LONGEST_WAIT
        while not path.exists() and self._child.poll() is None and time.monotonic() < deadline:
            time.sleep(0.01)


def _serve_while_wanted(caller: int, serve: Callable[[list[Request]], None], requests: list[Request]) -> None:
    """Run in the second process. A caller that dies of a signal has no chance to end it."""

    def end_with_caller() -> None:
        while os.getppid() == caller:
            time.sleep(0.1)
        remove_drafts()
        os._exit(1)

    if os.name == "posix":  # on Windows the parent may be a launcher, and its number outlives it
        threading.Thread(target=end_with_caller, daemon=True).start()
    serve(requests)


def emptied(example: Any) -> Any:
    """Return an argument of the same type whose arrays, which must be contiguous, have no entries."""
    if isinstance(example, np.ndarray):
        empty = np.empty((0,) * example.ndim, example.dtype)
        empty.flags.writeable = example.flags.writeable
        return empty
    if isinstance(example, tuple):
        return tuple.__new__(type(example), map(emptied, example))
    return example
