"""Where results go: standard output, or a file that appears whole or not at all."""

import contextlib
import errno
import os
import shutil
import sys
from collections.abc import Iterator
from typing import BinaryIO

from semiring import drafts

STANDARD = "-"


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
        try:
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        except OSError as error:
            # Windows reports a pipe whose reader has gone as an invalid argument.
            if sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None:
                raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error
            raise
    elif not os.path.basename(path) or (os.path.exists(path) and not os.path.isfile(path)):
        with open(path, "wb") as stream:  # a device or a pipe, which must not be replaced
            yield stream
    else:
        with _replacing(path) as replacement:
            yield replacement


def _is_standard_output(path: str) -> bool:
    try:
        status = os.stat(path)
        is_numbered = status.st_ino != 0  # on Windows, all devices and pipes have the number 0
        return is_numbered and os.path.samestat(status, os.fstat(1))
    except OSError:
        return False


@contextlib.contextmanager
def _replacing(path: str) -> Iterator[BinaryIO]:
    final = os.path.realpath(path)
    draft = os.path.join(os.path.dirname(final), f".semiring-{os.urandom(6).hex()}.part")
    if os.path.exists(final) and not os.access(final, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), path)
    try:
        with drafts.draft(draft):
            with open(draft, "xb", opener=_create_removable) as stream:
                if os.path.exists(final):
                    shutil.copymode(final, draft)
                yield stream
            os.replace(draft, final)
    except OSError as error:
        if error.filename == draft or error.errno in (errno.ENOSPC, errno.EFBIG):
            error.filename = path
        raise


def _create_removable(path: str, flags: int) -> int:
    """Open a new file that can be removed while it is open, which Windows allows only if it is asked to."""
    if sys.platform != "win32":
        return os.open(path, flags, 0o666)
    import ctypes
    import msvcrt
    from ctypes import wintypes

    generic_write, share_everything, create_new, normal = 0x40000000, 0x7, 1, 0x80
    create = ctypes.WinDLL("kernel32", use_last_error=True).CreateFileW
    text, number, pointer = wintypes.LPCWSTR, wintypes.DWORD, wintypes.LPVOID
    create.argtypes, create.restype = (
        (text, number, number, pointer, number, number, pointer),
        ctypes.c_ssize_t,
    )
    handle = create(path, generic_write, share_everything, None, create_new, normal, None)
    if handle == -1:
        code = ctypes.WinError(ctypes.get_last_error()).errno
        raise OSError(code, os.strerror(code), path)
    return msvcrt.open_osfhandle(handle, os.O_WRONLY | os.O_NOINHERIT)
