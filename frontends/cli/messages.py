"""Lines for standard error, in the words of the shell rather than those of Python."""

import contextlib
import re
import sys
from collections.abc import Callable

from semiring.errors import SemiringError
from semiring.hints import Hint, printable, spelled

Spelling = Callable[[Hint], str]

_EXTRAS = {
    "matplotlib": "plot",
    "networkx": "plot",
    "dask": "dask",
    "distributed": "dask",
    "pyarrow": "parquet",
    "python_calamine": "workbooks",
}


def tell(text: str) -> None:
    """Write one line to standard error, if there is one to write to."""
    with contextlib.suppress(OSError):
        if sys.stderr:
            print("semiring:", printable(re.sub(r"\s*\n\s*", " ", text.strip())), file=sys.stderr, flush=True)


def tell_warning(warning: Warning | str, spelling: Spelling) -> None:
    """Write a warning to standard error, with the arguments that it names in the given `spelling`."""
    tell(f"warning: {spelled(warning, spelling)}")


def explain(error: Exception, spelling: Spelling) -> str:
    """Return the cause of `error` and any notes on it, with arguments in the given `spelling`."""
    notes = [spelled(note, spelling) for note in getattr(error, "__notes__", ())]
    return "; ".join([_cause(error, spelling), *notes])


def _cause(error: Exception, spelling: Spelling) -> str:
    if isinstance(error, SemiringError):
        return spelled(error, spelling)
    if isinstance(error, OSError):
        cause = error.strerror or str(error)
        return cause if error.filename is None else f"{error.filename}: {cause}"
    if isinstance(error, MemoryError):
        return f"out of memory ({error})" if str(error) else "out of memory"
    if isinstance(error, ImportError) and (package := (error.name or "").partition(".")[0]) in _EXTRAS:
        return f"this needs {package}; install it with: pip install 'semiring[{_EXTRAS[package]}]'"
    return f"{type(error).__name__}: {error}; set SEMIRING_TRACEBACK=1 to see where"
