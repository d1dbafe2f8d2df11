"""The `semiring` command."""

import gc
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import NoReturn

from semiring.frontends.cli import messages, signals
from semiring.hints import Hint

FAILURE, MISUSE, CLOSED_PIPE = 1, 2, 141


def main() -> NoReturn:
    """Run the arguments of this process, and exit."""
    gc.disable()  # importing makes many objects and no garbage
    signals.exit_with(lambda: run(sys.argv[1:], on_imported=_resume_collecting))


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
