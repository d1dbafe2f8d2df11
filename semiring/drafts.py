"""Files and folders that exist only while they are worked on.

The command ends on a signal without unwinding its threads, so it needs a list of what to remove.
"""

import contextlib
import os
import shutil
from collections.abc import Iterator

_drafts: set[str] = set()


@contextlib.contextmanager
def draft(path: str | os.PathLike[str]) -> Iterator[None]:
    """Remove whatever is at `path` when the block ends, or when `remove_drafts` is called before that."""
    name = os.fspath(path)
    _drafts.add(name)
    try:
        yield
    finally:
        _remove(name)
        _drafts.discard(name)


def remove_drafts() -> None:
    """Remove the drafts of all threads. The process must end after this."""
    for name in list(_drafts):
        _remove(name)


def _remove(name: str) -> None:
    if os.path.isdir(name):
        shutil.rmtree(name, ignore_errors=True)
    else:
        with contextlib.suppress(OSError):
            os.remove(name)
