"""Names that a module imports only when they are first used, so that a program loads only what it needs."""

import importlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any


def importer_of(namespace: dict[str, Any], names: Mapping[str, Sequence[str]]) -> Callable[[str], object]:
    """Return a ``__getattr__`` for the module with this `namespace`. `names` lists the names by their home.

    Define it only outside ``TYPE_CHECKING``: a type checker that saw it would accept every misspelled name.
    """

    def import_name(name: str) -> object:
        for home, members in names.items():
            if name in members:
                namespace[name] = getattr(importlib.import_module(home), name)
                return namespace[name]
        raise AttributeError(f"module {namespace['__name__']!r} has no attribute {name!r}")

    return import_name
