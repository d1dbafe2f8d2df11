"""Everything public has a numpydoc docstring that describes each of its parameters."""

import enum
import importlib
import inspect
import typing
from functools import cached_property
from types import FunctionType

import pytest
from numpydoc.docscrape import NumpyDocString

from tests.project.test_project import ROOT
from tests.release.surface import MADE_BY_THE_LIBRARY, MODULES


def is_ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] == "semiring"


def public_members(cls):
    """The methods and properties that `cls` or one of its bases in this library defines."""
    for name in dir(cls):
        owner = next((base for base in cls.__mro__ if name in vars(base)), None)
        if name.startswith("_") or not is_ours(owner):
            continue
        member = vars(owner)[name]
        if isinstance(member, FunctionType | staticmethod | classmethod | property | cached_property):
            yield name, owner


def public_objects():
    """Each public function, class and member by name. An inherited member is listed once."""
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            found[name] = thing = getattr(module, name)
            if inspect.isclass(thing):
                for member, owner in public_members(thing):
                    found[f"{owner.__name__}.{member}"] = getattr(owner, member)
    return found


def parameters_of(thing):
    """The names that a caller may pass, with the keys of `**options: Unpack[Options]` among them."""
    if inspect.isclass(thing):
        has_constructor = any(is_ours(base) and "__init__" in vars(base) for base in thing.__mro__)
        if typing.is_typeddict(thing):
            return set(thing.__annotations__)
        if not has_constructor or thing.__name__ in MADE_BY_THE_LIBRARY or issubclass(thing, enum.Enum):
            return set()
    elif not callable(thing):
        return set()
    names = set()
    for name, parameter in inspect.signature(thing).parameters.items():
        names.add(name)
        if typing.get_origin(parameter.annotation) is typing.Unpack:
            names.update(typing.get_args(parameter.annotation)[0].__annotations__)
    return names - {"self"}


def returns_a_value(thing):
    if inspect.isclass(thing) or not callable(thing):
        return False
    return inspect.signature(thing).return_annotation not in (None, "None")


def faults_of(name, thing):
    """What the docstring lacks. A method that overrides another may inherit its docstring."""
    text = thing.__doc__ if inspect.isclass(thing) else inspect.getdoc(thing)
    if not text:
        return ["there is no docstring"]
    doc = NumpyDocString(inspect.cleandoc(text))
    entries = doc["Parameters"] + doc["Other Parameters"]
    if typing.is_typeddict(thing):
        entries += doc["Attributes"]
    described = {each.strip(" *\\") for entry in entries if entry.desc for each in entry.name.split(",")}
    parameters = parameters_of(thing)
    faults = [f"{parameter} is not described" for parameter in sorted(parameters - described)]
    if not inspect.isclass(thing):
        faults += [f"{parameter} is not a parameter" for parameter in sorted(described - parameters)]
    if returns_a_value(thing) and not (doc["Returns"] or doc["Yields"]):
        faults.append("there is no Returns section")
    is_function = inspect.isfunction(thing) and "." not in name
    if is_function and not any(">>>" in line for line in doc["Examples"]):
        faults.append("there is no Examples section")
    return faults


def test_every_public_docstring_is_complete():
    faults = {name: faults_of(name, thing) for name, thing in public_objects().items()}
    assert {name: found for name, found in faults.items() if found} == {}


def test_members_and_shared_options_are_looked_at():
    found = public_objects()
    assert {"Matrix.closure", "Matrix.shape", "Semiring.define", "Graph.from_edges"} <= found.keys()
    assert {"graph", "options", "workers", "backend"} <= parameters_of(found["betweenness"])
    assert "semiring" in parameters_of(found["Matrix"])


def test_an_incomplete_docstring_is_found():
    def scale(value, factor) -> int:
        """Scale a value.

        Parameters
        ----------
        value : int
            The value.
        factor : int
        offset : int
            It no longer exists.
        """

    assert faults_of("scale", scale) == [
        "factor is not described",
        "offset is not a parameter",
        "there is no Returns section",
        "there is no Examples section",
    ]


@pytest.mark.parametrize("module", MODULES)
def test_a_public_module_has_a_page_in_the_reference(module):
    assert f".. automodule:: {module}\n" in (ROOT / f"docs/api/{module}.rst").read_text("utf-8")
