"""Long calls into FLINT in a child process.

That library holds the GIL and heeds no signal. So the caller waits on a pipe, where Ctrl-C can reach it. The
child never outlives the caller's process.
"""

import contextlib
import ctypes
import os
import pickle
import re
import selectors
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from typing import IO, BinaryIO, NamedTuple, NoReturn

from semiring.backends.arrays import Array
from semiring.errors import SemiringError, TooLargeError

_PR_SET_PDEATHSIG = 1
# Looked up before any fork, since another thread may hold the dynamic loader's lock at that moment.
_prctl = getattr(ctypes.CDLL(None), "prctl", None) if sys.platform == "linux" else None


class _Pipe(NamedTuple):
    reader: BinaryIO
    writer: BinaryIO


def run_in_child(job: Callable[[], Array], subject: str, advice: str) -> Array:
    """Return `job()` from a child process, or raise what went wrong there. With no child, run it here.

    `subject` names the job in an error, and `advice` says what to do if the memory runs out.
    """
    if not hasattr(os, "fork"):
        return job()
    parent = os.getpid()
    with contextlib.ExitStack() as cleanup:
        try:
            # The last two are read only after the child has ended, so it must never wait to write to them.
            result, error, output = (_open_pipe(cleanup, blocking) for blocking in (True, False, False))
            child = _fork()
        except OSError:
            return job()
        if child == 0:
            _run_child(job, parent, result, error, output)
        with contextlib.ExitStack() as running:
            running.callback(_end, child)
            for pipe in (result, error, output):
                pipe.writer.close()
            if _prctl is None:
                _start_watcher(running, parent, child)
            wait_for_input(result.reader)
            with contextlib.suppress(EOFError, pickle.UnpicklingError):
                return pickle.load(result.reader)  # type: ignore[no-any-return]
            exit_code = _wait(child)
        raise _failure(exit_code, error.reader.read() or b"", output.reader.read() or b"", subject, advice)


def wait_for_input(pipe: IO[bytes]) -> None:
    """On POSIX, wait until a pipe has data or is closed, in a way that Ctrl-C always ends.

    A plain read would not do. Polars, for one, installs a handler after which the system restarts reads.
    """
    if os.name == "posix":
        with selectors.DefaultSelector() as selector:
            selector.register(pipe, selectors.EVENT_READ)
            while not selector.select(0.2):  # the signal may have gone to another thread
                pass


def _open_pipe(cleanup: contextlib.ExitStack, blocking: bool) -> _Pipe:
    reader, writer = os.pipe()
    os.set_blocking(reader, blocking)
    os.set_blocking(writer, blocking)
    return _Pipe(cleanup.enter_context(open(reader, "rb")), cleanup.enter_context(open(writer, "wb")))


def _fork() -> int:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # the child takes no other thread's lock
        return os.fork()


def _run_child(job: Callable[[], Array], parent: int, result: _Pipe, error: _Pipe, output: _Pipe) -> NoReturn:
    exit_code = 1
    try:
        _leave_signals_to_parent()
        if _prctl is not None:
            _prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        if os.getppid() == parent:  # or else the parent ended before the kernel was asked to watch it
            result.reader.close()
            for stream in (1, 2):  # a library may print its reason before it aborts
                if stream not in (result.writer.fileno(), error.writer.fileno()):
                    os.dup2(output.writer.fileno(), stream)
            pickle.dump(job(), result.writer, pickle.HIGHEST_PROTOCOL)
            result.writer.flush()
            exit_code = 0
    except BaseException as raised:
        os.write(output.writer.fileno(), traceback.format_exc().encode(errors="replace"))
        os.write(error.writer.fileno(), pickle.dumps(raised))
    finally:
        os._exit(exit_code)


def _leave_signals_to_parent() -> None:
    """Ctrl-C reaches a whole process group, but the program's handlers must run once, in the parent."""
    for number in signal.valid_signals():
        if callable(signal.getsignal(number)):
            signal.signal(number, signal.SIG_IGN)


def _start_watcher(running: contextlib.ExitStack, parent: int, child: int) -> None:
    """Only Linux can end a child with its parent. Elsewhere a second child waits to do so."""
    try:
        watcher = _fork()
    except OSError:  # the job is worth more than its watcher
        return
    if watcher == 0:
        try:
            _leave_signals_to_parent()
            while os.getppid() == parent:
                time.sleep(0.1)
            os.kill(child, signal.SIGKILL)
        finally:
            os._exit(0)
    running.callback(_end, watcher)


def _wait(process: int) -> int | None:
    """The exit code, or minus the fatal signal; `None` if the program collects its children by itself."""
    try:
        return os.waitstatus_to_exitcode(os.waitpid(process, 0)[1])
    except ChildProcessError:
        return None


def _end(process: int) -> None:
    """Kill a child and collect it. One that was collected before is left alone: its number may be reused."""
    with contextlib.suppress(ProcessLookupError, ChildProcessError):
        if os.waitpid(process, os.WNOHANG)[0] == 0:
            os.kill(process, signal.SIGKILL)
            os.waitpid(process, 0)


def _failure(
    exit_code: int | None, pickled_error: bytes, output: bytes, subject: str, advice: str
) -> BaseException:
    """The error for a child that gave no result: the one that it raised, or else how it ended."""
    printed = output.decode(errors="replace").strip()
    try:
        raised: BaseException = pickle.loads(pickled_error)
    except Exception:  # it raised none, or one that cannot be pickled and is described in what it printed
        return error_for_death(exit_code, printed, subject, advice)
    if isinstance(raised, MemoryError) and not isinstance(raised, TooLargeError):
        raised = TooLargeError(f"{subject} ran out of memory; {advice}")
    raised.add_note(f"In the process that ran {subject}:\n{printed}")
    return raised


def error_for_death(exit_code: int | None, printed: str, subject: str, advice: str) -> SemiringError:
    """Make the error for a child that ended without raising one, from its exit code and its output."""
    if exit_code is None:
        ending = "ended without a result"
    elif exit_code < 0:
        ending = f"was ended by signal {-exit_code} ({signal.strsignal(-exit_code)})"
    else:
        ending = f"exited with status {exit_code}"
    message = f"the process that ran {subject} {ending}"
    if printed:
        message += f" after printing {printed!r}"
    if exit_code == -signal.SIGKILL:
        return TooLargeError(f"{message}, as happens when the system runs out of memory; {advice}")
    if re.search(r"(unable to|cannot) (re)?allocate|MemoryError", printed, re.IGNORECASE):
        return TooLargeError(f"{message}, so it ran out of memory; {advice}")
    return SemiringError(message)
