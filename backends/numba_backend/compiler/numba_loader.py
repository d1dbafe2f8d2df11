"""Numba's ordinary way to compile, save and load a kernel, for wherever the fast loader is not used.

Numba saves and loads code only through ``cache=True``, and that cache cannot be used as it is. It misses
edits to the files that a kernel inlines, two processes that add to its shared index at once can pair a key
with the wrong code, and it trusts any file. So Numba gets a private temporary folder for each signature. What
it saves there goes into one file of `disk_cache`, and is put back for it to load. This module never looks
inside Numba's files. If Numba does not accept them, it compiles the kernel again.
"""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from semiring.backends.numba_backend.compiler import translation
from semiring.backends.numba_backend.compiler.deferred import numba
from semiring.drafts import draft

Files = dict[str, bytes]

_dispatchers: list[Any] = []
"""A compiled function is valid only as long as its dispatcher lives."""


class Outcome(NamedTuple):
    function: Callable[..., Any]
    """The compiled kernel. It does not check the types of its arguments."""
    was_loaded: bool
    files: Files
    """What to save for a later process, if anything."""


def load_or_compile(
    function: Callable[..., Any], argument_types: tuple[Any, ...], key: str | None, saved: Files
) -> Outcome:
    """Load a kernel from the files that were `saved` under `key`, or compile it.

    Without a key, nothing is loaded or saved.
    """
    if key is not None:
        # Whatever fails here costs only the cache. A fault of the kernel itself is raised again below.
        with contextlib.suppress(Exception):
            return _through_a_folder(function, argument_types, key, saved)
    return Outcome(_compiled(translation.as_dispatcher(function), argument_types), False, {})


def cacheable(function: Callable[..., Any], key: str) -> Any:
    """Hand Numba a kernel that it is to cache. The key names its files and its symbols."""
    return translation.as_dispatcher(function, cached_as=key.replace("-", "_"))


def _through_a_folder(
    function: Callable[..., Any], argument_types: tuple[Any, ...], key: str, saved: Files
) -> Outcome:
    import tempfile  # slow to import, and the fast loader has no use for it

    with (
        tempfile.TemporaryDirectory(prefix="semiring-", ignore_cleanup_errors=True) as scratch,
        draft(scratch),
    ):
        # Numba reads this setting when a function is decorated, and has no argument for it.
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, scratch
        try:
            dispatcher = cacheable(function, key)
        finally:
            numba.config.CACHE_DIR = usual
        folder = Path(dispatcher.stats.cache_path)
        if not folder.is_relative_to(scratch):
            raise RuntimeError("Numba would keep the kernel in a folder that others may share")
        for name, data in saved.items():
            (folder / name).write_bytes(data)
        compiled = _compiled(dispatcher, argument_types)
        if dispatcher.stats.cache_hits:
            return Outcome(compiled, True, {})
        return Outcome(compiled, False, {file.name: file.read_bytes() for file in folder.iterdir()})


def _compiled(dispatcher: Any, argument_types: tuple[Any, ...]) -> Callable[..., Any]:
    compiled: Callable[..., Any] = dispatcher.compile(argument_types)
    _dispatchers.append(dispatcher)
    return compiled
