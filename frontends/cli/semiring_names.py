"""Finding a semiring, or a user's function, from its name."""

import ast
import importlib
import os
import re
import sys
from functools import reduce
from pathlib import Path
from typing import Any

import semiring
from semiring import Semiring, algorithms, backends, graphs
from semiring.errors import InputError, UnsupportedError


def _built_in_semirings() -> dict[str, type[Semiring]]:
    """Return the public semiring classes, by names such as "max-min"."""
    found = {}
    higher_layers = {*dir(algorithms), *dir(backends), *dir(graphs)}  # these are slow to load
    for name in sorted(set(dir(semiring)) - higher_layers):
        kind = getattr(semiring, name)
        if isinstance(kind, type) and issubclass(kind, Semiring) and kind is not Semiring:
            found[re.sub(r"(?<!^)(?=[A-Z])", "-", name).lower()] = kind
    return found


_BUILT_IN = _built_in_semirings()
_BY_LETTERS = {name.replace("-", ""): kind for name, kind in _BUILT_IN.items()}

BUILT_IN_NAMES = ", ".join(_BUILT_IN)


def find_semiring(text: str) -> Semiring:
    """Return the semiring for a text such as "max-min", "Lex(MinPlus, Modular(7))" or "module:name"."""
    if ":" in text:
        found = find_object(text)
        if isinstance(found, type) and issubclass(found, Semiring):
            found = found()
    else:
        expression = re.sub(r"(?<=[a-z])[-_]", "", text.strip().lower())  # "Max-Min" becomes "maxmin"
        try:
            found = _build(ast.parse(expression, mode="eval").body)
        except (SyntaxError, KeyError):
            raise UnsupportedError(
                f"unknown semiring {text!r}; choose from {BUILT_IN_NAMES}, or give your own as module:name"
            ) from None
        except TypeError:
            raise InputError(
                f"the semiring {text!r} has the wrong arguments; write them as in 'modular(7)', "
                "'k-shortest(3)' or 'lex(min-plus, counting)'"
            ) from None
    if not isinstance(found, Semiring):
        raise InputError(f"{text} is of type {type(found).__name__}, not a semiring; see Semiring.define")
    return found


def _build(node: ast.expr) -> Any:
    """Evaluate an expression that may hold only whole numbers and built-in semirings."""
    match node:
        case ast.Constant(value=int(number)):
            return number
        case ast.Name(id=name):
            return _BY_LETTERS[name]()
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            return _BY_LETTERS[name](*map(_build, arguments))
    raise TypeError(ast.unparse(node))


def find_object(text: str) -> Any:
    """Import the object "module:name" or "folder/file.py:name". The current folder is searched first."""
    place, _, name = text.rpartition(":")
    if not place or not name:
        raise InputError(f"expected module:name or file.py:name, not {text!r}")
    is_file = place.endswith(".py")
    folder, module_name = (Path(place).parent, Path(place).stem) if is_file else (Path(), place)
    search = os.path.abspath(folder)
    sys.path.insert(0, search)
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        raise InputError(f"cannot import {place}: {type(error).__name__}: {error}") from error
    finally:
        sys.path.remove(search)
    origin = Path(getattr(module, "__file__", None) or "").resolve()
    if is_file and origin != Path(place).resolve():
        raise InputError(f"cannot import {place}, since another module is called {module_name}; rename it")
    if origin.is_relative_to(Path(search, *module_name.split(".")).resolve().parent):
        import cloudpickle

        cloudpickle.register_pickle_by_value(module)  # a cluster's workers do not have this file
    try:
        return reduce(getattr, name.split("."), module)
    except AttributeError:
        raise InputError(f"{place} defines no {name!r}") from None
