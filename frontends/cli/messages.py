"""Lines for standard error, in the words of the shell rather than those of Python."""

import contextlib
import re
import sys
from collections.abc import Callable

from semiring.errors import SemiringError
from semiring.frontends.display import printable
from semiring.hints import Hint, spelled

Spelling = Callable[[Hint], str]

# The readers give both spellings, as in "weight='km' (--weight 'km')".
_BOTH_SPELLINGS = re.compile(r"""\b[a-z]+=('[^']*'|"[^"]*"|\w*) \((--[a-z-]+(?: \1)?)\)""")
_KEYWORD = re.compile(
    r"(?<= )(samples|epsilon|delta|memory|seed|values|method|backend|workers|tolerance)="
    r"""(?:(["'])([\w-]+)\2|(?![\w"']))"""
)
_ADVICE = {
    r"weighted=False": "--unweighted",
    r"zero_cycles='infinitesimal'": "--zero-cycles infinitesimal",
    r"tolerance=0": "--tolerance 0",
    r"multigraph=True": "--multigraph",
    r"a smaller block_size=": "a larger --memory",
    r"fewer sources=": "fewer vertices with --from",
    r"stream blocks of them with stream_\w+": "leave out --method, which lets the rows be streamed",
}
_EXTRAS = {"matplotlib": "plot", "networkx": "plot", "dask": "dask", "distributed": "dask"}


def tell(text: str) -> None:
    """Write one line to standard error, if there is one to write to."""
    with contextlib.suppress(OSError):
        if sys.stderr:
            print("semiring:", printable(re.sub(r"\s*\n\s*", " ", text.strip())), file=sys.stderr, flush=True)


def tell_warning(warning: Warning | str, spelling: Spelling) -> None:
    """Write a warning to standard error, with the arguments that it names in the given `spelling`."""
    tell(f"warning: {_with_flags(spelled(warning, spelling))}")


def explain(error: Exception, spelling: Spelling) -> str:
    """Return the cause of `error` and any notes on it, with arguments in the given `spelling`."""
    notes = [spelled(note, spelling) for note in getattr(error, "__notes__", ())]
    return "; ".join([_cause(error, spelling), *notes])


def _as_flag(keyword: re.Match[str]) -> str:
    return f"--{keyword[1]} {keyword[3] or ''}".rstrip()


def _with_flags(text: str) -> str:
    text = _KEYWORD.sub(_as_flag, _BOTH_SPELLINGS.sub(r"\2", text))
    for keyword, flag in _ADVICE.items():
        text = re.sub(keyword, flag, text)
    return text


def _cause(error: Exception, spelling: Spelling) -> str:
    if isinstance(error, SemiringError):
        return _with_flags(spelled(error, spelling))
    if isinstance(error, OSError):
        cause = error.strerror or str(error)
        return cause if error.filename is None else f"{error.filename}: {cause}"
    if isinstance(error, MemoryError):
        return f"out of memory ({error})" if str(error) else "out of memory"
    if isinstance(error, ImportError) and (package := (error.name or "").partition(".")[0]) in _EXTRAS:
        return f"this needs {package}; install it with: pip install 'semiring[{_EXTRAS[package]}]'"
    return f"{type(error).__name__}: {error}; set SEMIRING_TRACEBACK=1 to see where"
