"""Compiled kernels on disk. A disk that fails only costs time.

Each kernel has a file for each signature. Its name is a hash of the signature (which spells out the
semiring's programs), the processor, the versions and settings of the compiler, and the code that it uses.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import numpy as np

from semiring.backends.numba_backend.compiler import deferred, numba_loader, translation
from semiring.backends.numba_backend.compiler.fingerprint import fingerprint
from semiring.backends.numba_backend.compiler.permissions import UnsafeError, opened
from semiring.backends.numba_backend.compiler.processor import target
from semiring.backends.numba_backend.compiler.settings import cache_folder, number_setting
from semiring.backends.numba_backend.compiler.signatures import Kind, TupleKind, kinds_in
from semiring.backends.numba_backend.compiler.versions import version_of
from semiring.drafts import draft
from semiring.hints import warn

Loader = Literal["fast", "numba"]

_CHECKSUM_BYTES = 32
_SETTINGS = {"BOUNDSCHECK": 0, "OPT": 3, "LOOP_VECTORIZE": 1, "SLP_VECTORIZE": 0}  # with their defaults


def path_of(function: Callable[..., Any], signature: Kind, loader: Loader) -> Path | None:
    """Return a kernel's file, or None if there is no cache or no telling which code it is compiled from."""
    # A kernel reads a named tuple by the order of its fields.
    fields = [
        getattr(kind.python_type, "_fields", ()) for kind in kinds_in(signature) if type(kind) is TupleKind
    ]
    code, translator, folder = fingerprint(function, []), _translator_fingerprint(loader), cache_folder()
    if code is None or translator is None or folder is None:
        return None
    python = sys.version, getattr(sys, "abiflags", "")
    versions = python, np.__version__, version_of("numba"), version_of("llvmlite")
    settings = [number_setting(name, default) for name, default in _SETTINGS.items()]
    key = repr((code, signature, fields, loader, translator, target(), versions, settings))
    return folder / f"{function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:32]}"


def read(path: Path | None) -> Any:
    """Return what was written to a file, or None if the file is missing, damaged or not to be trusted."""
    if path is None:
        return None
    try:
        with opened(path, "rb") as stream:
            checksum, data = stream.read(_CHECKSUM_BYTES), stream.read()
    except UnsafeError as error:
        _warn_once(str(error))
        return None
    except OSError:
        return None
    return pickle.loads(data) if checksum == _checksum(path, data) else None


def write(path: Path | None, contents: object) -> None:
    """Write a file so that readers see all of it or none."""
    if path is None:
        return
    data = pickle.dumps(contents)
    partial = path.with_name(f"{path.name}.{os.urandom(8).hex()}.partial")
    with contextlib.suppress(OSError), draft(partial):
        with opened(partial, "xb") as stream:
            stream.write(_checksum(path, data) + data)
        partial.replace(path)


@functools.cache
def _warn_once(message: str) -> None:
    warn(message)


def _checksum(path: Path, data: bytes) -> bytes:
    """The name counts too, since the code of another kernel would be run on the wrong arguments."""
    return hashlib.sha256(path.name.encode() + data).digest()


@functools.cache
def _translator_fingerprint(loader: Loader) -> str | None:
    """Hash the code that compiles every kernel for this loader."""
    decorators = deferred.as_inlined, translation.as_intrinsic, translation.as_dispatcher
    compiler = translation.object_code if loader == "fast" else numba_loader.cacheable
    return fingerprint(compiler, [translation.numba_types, *decorators])
