"""The `semiring` command. It ends at once on a signal, and leaves no half-written files."""

import contextlib
import gc
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import NoReturn

from semiring.drafts import remove_drafts
from semiring.frontends.cli import messages
from semiring.hints import Hint

FAILURE, MISUSE, CLOSED_PIPE = 1, 2, 141


def main() -> NoReturn:
    """Run the arguments of this process, and exit."""
    gc.disable()  # importing makes many objects and no garbage
    _exit_with(lambda: run(sys.argv[1:], on_imported=_resume_collecting))


def _resume_collecting() -> None:
    gc.freeze()
    gc.set_threshold(50_000)  # the same holds for compiling kernels
    gc.enable()


def run(arguments: Sequence[str], on_imported: Callable[[], None] = lambda: None) -> int:
    """Run one command and return its exit status. An error becomes one line on standard error."""
    import click

    def spelling(hint: Hint) -> str:
        from semiring.frontends.cli.advice import as_flag

        return as_flag(hint, program.commands.get(context.invoked_subcommand or "", program))

    try:
        from semiring.frontends.cli.commands import program

        on_imported()
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: messages.tell_warning(message, spelling)
            with program.make_context("semiring", list(arguments) or ["--help"]) as context:
                program.invoke(context)
    except click.exceptions.Exit as finished:
        return finished.exit_code
    except BrokenPipeError:
        return CLOSED_PIPE
    except click.UsageError as error:
        messages.tell(f"error: {error.format_message()}")
        return MISUSE
    except Exception as error:
        if os.environ.get("SEMIRING_TRACEBACK"):
            raise
        messages.tell(f"error: {messages.explain(error, spelling)}")
        return FAILURE
    return 0


_SIGNAL_NAMES = "SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"  # the last is Ctrl-Break on Windows
_SIGNALS = [getattr(signal, name) for name in _SIGNAL_NAMES if hasattr(signal, name)]


def _exit_with(command: Callable[[], int]) -> NoReturn:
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
