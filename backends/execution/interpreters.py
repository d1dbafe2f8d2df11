"""Starting and ending other interpreters of this Python."""

import io
import os
import subprocess
import sys
from collections.abc import Sequence
from typing import cast

BROKEN_PIPE = BrokenPipeError if os.name == "posix" else OSError  # Windows reports it as EINVAL


def start_interpreter(arguments: Sequence[str], output: int) -> "subprocess.Popen[bytes] | None":
    """Start a process that the terminal's signals do not reach, or return `None` if that fails.

    It reads from a pipe, and `output` says where its other two streams go.
    """
    # In a frozen or embedded Python, `sys.executable` is the application itself.
    if not os.path.basename(sys.executable or "").lower().startswith("python"):
        return None
    try:
        return subprocess.Popen(
            [sys.executable, *arguments],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError:
        return None


def end_interpreter(child: "subprocess.Popen[bytes]", caller: int) -> None:
    """Kill and collect a process that the process `caller` started. A fork of that only lets go of it."""
    if os.getpid() == caller:
        child.kill()
        child.wait()
    else:
        child.returncode = 0
    for pipe in filter(None, (child.stdin, child.stdout, child.stderr)):
        # Closing the buffer itself would write the rest of an interrupted request, and so raise SIGPIPE.
        cast(io.BufferedReader, pipe).raw.close()
