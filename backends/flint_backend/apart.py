"""Long FLINT products in a child process.

FLINT holds the GIL and heeds no signal, and cutting a product into blocks would make it up to twice as slow.
So the caller waits on a pipe, where Ctrl-C can reach it.
"""

import contextlib
import os
import pickle
import signal
import warnings
from collections.abc import Callable

import flint

from semiring.backends.planes import Array
from semiring.errors import TooLargeError

LONG = 0.8
"""Seconds."""


def is_long(height: int, inner: int, width: int, bits: int) -> bool:
    """A rough model: products modulo many primes, and moving each entry to its residues and back."""
    terms, entries = height * inner * width, (height + width) * inner + height * width
    nanoseconds = terms * max(bits, 30) / 50 + entries * (100 + bits * min(1 + bits / 256, 8))
    return nanoseconds > 1e9 * LONG and hasattr(os, "fork") and flint.ctx.threads == 1


def apart(job: Callable[[], Array]) -> Array:
    reader, writer = os.pipe()
    with open(reader, "rb") as results, open(writer, "wb") as sink:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)  # the child takes no other thread's lock
                child = os.fork()
        except OSError:
            return job()
        if child == 0:
            try:
                results.close()
                pickle.dump(job(), sink, pickle.HIGHEST_PROTOCOL)
                sink.flush()
            finally:
                os._exit(0)
        try:
            sink.close()
            return pickle.load(results)  # type: ignore[no-any-return]
        except (EOFError, pickle.UnpicklingError):
            raise TooLargeError("FLINT died during a product, most likely out of memory") from None
        finally:
            with contextlib.suppress(ProcessLookupError, ChildProcessError):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)
