"""Where results go: standard output, or a file that appears whole or not at all."""

import contextlib
import errno
import os
import shutil
import sys
from collections.abc import Iterator
from typing import BinaryIO

STANDARD = "-"

unfinished_files: set[str] = set()
"""The drafts that are being written. A process that ends without unwinding must remove them."""


def same_file(first: str, second: str) -> bool:
    """Return whether writing to one path would replace the other."""
    return STANDARD not in (first, second) and os.path.realpath(first) == os.path.realpath(second)


@contextlib.contextmanager
def opened(path: str) -> Iterator[BinaryIO]:
    """Open `path`, or standard output for "-", as a binary stream.

    A regular file is replaced only if the block ends without an error.
    """
    if path == STANDARD or _is_standard_output(path):
        if sys.stdout is None:
            raise OSError(errno.EBADF, "standard output is closed; name an output file")
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif not os.path.basename(path) or (os.path.exists(path) and not os.path.isfile(path)):
        with open(path, "wb") as stream:  # a device or a pipe, which must not be replaced
            yield stream
    else:
        with _replacing(path) as replacement:
            yield replacement


def _is_standard_output(path: str) -> bool:
    try:
        return os.path.samestat(os.stat(path), os.fstat(1))
    except OSError:
        return False


@contextlib.contextmanager
def _replacing(path: str) -> Iterator[BinaryIO]:
    final = os.path.realpath(path)
    draft = os.path.join(os.path.dirname(final), f".semiring-{os.urandom(6).hex()}.part")
    if os.path.exists(final) and not os.access(final, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), path)
    unfinished_files.add(draft)
    try:
        with open(draft, "xb") as stream:
            if os.path.exists(final):
                shutil.copymode(final, draft)
            yield stream
        os.replace(draft, final)
    except OSError as error:
        if error.filename == draft or error.errno in (errno.ENOSPC, errno.EFBIG):
            error.filename = path
        raise
    finally:
        with contextlib.suppress(OSError):
            os.remove(draft)
        unfinished_files.discard(draft)
