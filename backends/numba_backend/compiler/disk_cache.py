"""Object code on disk. A disk that fails only costs time.

Each kernel has a file for each signature. Its name is a hash of the signature (which spells out the
semiring's programs), the processor, the versions and settings of the compiler, and the code that it uses.
"""

import contextlib
import functools
import hashlib
import importlib.util
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from semiring.backends.numba_backend.codegen.processor import target
from semiring.backends.numba_backend.compiler import translation
from semiring.backends.numba_backend.compiler.fingerprint import fingerprint
from semiring.backends.numba_backend.compiler.linker import ObjectCode
from semiring.backends.numba_backend.compiler.settings import cache_folder, number_setting
from semiring.backends.numba_backend.compiler.signatures import Kind, TupleKind, kinds_in

_CHECKSUM_BYTES = 32
_SETTINGS = {"BOUNDSCHECK": 0, "OPT": 3, "LOOP_VECTORIZE": 1, "SLP_VECTORIZE": 0}  # with their defaults


def path_of(function: Callable[..., Any], signature: Kind) -> Path | None:
    """Return a kernel's file, or None if there is no telling which code it is compiled from."""
    # A kernel reads a named tuple by the order of its fields.
    fields = [
        getattr(kind.python_type, "_fields", ()) for kind in kinds_in(signature) if type(kind) is TupleKind
    ]
    code, translator = fingerprint(function, []), _translator_fingerprint()
    if code is None or translator is None:
        return None
    versions = sys.version, sys.abiflags, np.__version__, _version("numba"), _version("llvmlite")
    settings = [number_setting(name, default) for name, default in _SETTINGS.items()]
    key = repr((code, signature, fields, translator, target(), versions, settings))
    return cache_folder() / f"{function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:32]}"


def read(path: Path) -> ObjectCode | None:
    """Return the code in a file, unless the file is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, data = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return ObjectCode(*pickle.loads(data)) if checksum == _checksum(path, data) else None


def write(path: Path, code: ObjectCode) -> None:
    data = pickle.dumps(tuple(code))
    with contextlib.suppress(OSError):
        _write_atomically(path, _checksum(path, data) + data)


def _checksum(path: Path, data: bytes) -> bytes:
    """The name counts too, since the code of another kernel would be run on the wrong arguments."""
    return hashlib.sha256(path.name.encode() + data).digest()


def _write_atomically(path: Path, data: bytes) -> None:
    """Write a file so that readers see all of it or none. Unlike `tempfile`, this follows the umask."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{os.urandom(16).hex()}.partial")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@functools.cache
def _translator_fingerprint() -> str | None:
    """Hash the code that compiles every kernel and writes its entry point."""
    steps = translation.as_inlined, translation.as_intrinsic, translation.as_dispatcher
    return fingerprint(translation.object_code, [translation.numba_types, *steps])


def _version(package: str) -> str:
    imported: str | None = getattr(sys.modules.get(package), "__version__", None)
    return imported or _installed_version(package)


@functools.cache
def _installed_version(package: str) -> str:
    """Read a version from the name of the package's metadata folder. `importlib.metadata` is slow to load."""
    specification = importlib.util.find_spec(package)
    if specification is not None and specification.origin is not None:
        site = Path(specification.origin).parent.parent
        folders = list(site.glob(f"{package}-*.dist-info"))
        if len(folders) == 1:
            return folders[0].stem.removeprefix(f"{package}-")
    from importlib.metadata import PackageNotFoundError, version

    try:
        return version(package)
    except PackageNotFoundError:
        return "unknown"
