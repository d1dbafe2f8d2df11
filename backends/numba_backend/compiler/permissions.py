"""Opening the files of the cache, unless someone else can write them and so run code in this process."""

import contextlib
import functools
import os
import stat
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from semiring.backends.numba_backend.compiler.settings import cache_folder
from semiring.drafts import draft
from semiring.errors import InputError

_FOLDER_MODE, _FILE_MODE = 0o755, 0o644  # the umask may take more away


class UnsafeError(PermissionError):
    """Someone else could have put code in a file or folder."""


@contextlib.contextmanager
def opened(path: Path, mode: str) -> Iterator[IO[bytes]]:
    """Open a file, or with the mode "xb" create it and its folder. Either may raise `UnsafeError`."""
    if mode == "xb":
        path.parent.mkdir(_FOLDER_MODE, parents=True, exist_ok=True)
    if sys.platform == "win32":  # its modes say nothing of other users
        with open(path, mode) as stream:
            yield stream
        return
    # Descriptors are checked and not names, so that nobody can swap a file or folder after the check.
    folder = os.open(path.parent, os.O_RDONLY | os.O_DIRECTORY)
    try:
        _check(path.parent, folder)
        with open(
            path.name, mode, opener=functools.partial(os.open, mode=_FILE_MODE, dir_fd=folder)
        ) as stream:
            _check(path, stream.fileno())
            yield stream
    finally:
        os.close(folder)


def writable_cache_folder() -> Path:
    """Return the folder of the cache, which is made if need be. Raise if kernels cannot be saved there."""
    folder = cache_folder()
    if folder is None:
        raise InputError("kernels cannot be saved, as there is no home folder; set SEMIRING_CACHE_DIR")
    trial = folder / f"{os.urandom(8).hex()}.partial"
    try:
        with draft(trial), opened(trial, "xb"):
            return folder
    except UnsafeError as error:
        raise InputError(str(error)) from None
    except OSError as error:
        advice = "set SEMIRING_CACHE_DIR to another folder"
        raise InputError(f"kernels cannot be saved in {folder} ({error.strerror}); {advice}") from None


def can_save() -> bool:
    try:
        writable_cache_folder()
    except InputError:
        return False
    return True


def _check(path: Path, descriptor: int) -> None:
    if reason := _why_unsafe(descriptor):
        advice = "set SEMIRING_CACHE_DIR to a folder that only you can write"
        raise UnsafeError(f"the cache of kernels ignores {path}, because {reason}; {advice}")


def _why_unsafe(descriptor: int) -> str | None:
    """Return why an open file or folder cannot be trusted, or None if only the user and root can write it."""
    status = os.fstat(descriptor)
    if status.st_uid not in (0, os.geteuid()):
        return "another user owns it"
    if status.st_mode & stat.S_IWOTH:
        return "other users can write it"
    if status.st_mode & stat.S_IWGRP and (_has_access_list(descriptor) or not _is_private(status.st_gid)):
        return "its group can write it"
    return None


def _is_private(group_id: int) -> bool:
    """Say whether a group is the user's own. Systems that make such groups often let them write all files."""
    import grp
    import pwd

    try:
        user, group = pwd.getpwuid(os.geteuid()), grp.getgrgid(group_id)
    except KeyError:
        return False
    return (group_id, group.gr_name) == (user.pw_gid, user.pw_name) and set(group.gr_mem) <= {user.pw_name}


def _has_access_list(descriptor: int) -> bool:
    """With an access control list, the mode's bits for the group stand for every user that the list names."""
    try:
        return sys.platform == "linux" and "system.posix_acl_access" in os.listxattr(descriptor)
    except OSError:  # the file system has no such lists
        return False
