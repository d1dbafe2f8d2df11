"""Ending the process: at once on a signal, and without leaving half-written files."""

import contextlib
import gc
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import NoReturn

from semiring.drafts import remove_drafts

_NAMES = "SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"  # the last is Ctrl-Break on Windows
_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]


def exit_with(command: Callable[[], int]) -> NoReturn:
    """Run `command` and exit with its status, or with 128 plus the number of a signal.

    Python handles signals in the main thread, between calls into compiled code. So that thread only waits.
    """
    for number in _SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as nohup asks
            signal.signal(number, _stop)
    statuses: list[int] = []
    thread = threading.Thread(target=lambda: statuses.append(command()), daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(0.1)  # a signal that another thread receives does not end the wait
    if statuses == [0]:
        gc.freeze()  # or the interpreter would search every object for cycles on its way out
        sys.exit(0)
    if sys.stdout is not None:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
    remove_drafts()
    # Kernels may still be running, and would crash if the interpreter freed their arrays.
    os._exit(statuses[0] if statuses else 1)


def _stop(number: int, _: object) -> NoReturn:
    remove_drafts()
    with contextlib.suppress(OSError):
        if os.isatty(2):
            os.write(2, b"\n")  # keeps the prompt off the progress bar
    os._exit(128 + number)
