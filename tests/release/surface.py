"""A description of the public interface, and the changes to it that would break a program."""

import enum
import importlib
import inspect
import typing
from importlib.metadata import entry_points
from unittest import mock

import click

from semiring import algorithms, errors
from semiring.backends import Matrix
from semiring.frontends.cli import run
from tests.release.inputs import GRAPHS, SEMIRINGS

MODULES = [
    "semiring",
    "semiring.algorithms",
    "semiring.algorithms.paper",
    "semiring.backends",
    "semiring.errors",
    "semiring.graphs",
    "semiring.testing",
]
# Their constructors take private objects, so only the library can call them.
MADE_BY_THE_LIBRARY = {"Factorization", "Graph", "PathCounts", "PathSums", "ShortestPaths", "UniquePaths"}
OPERATORS = {
    f"__{name}__" for name in ("add", "array", "getitem", "iter", "len", "matmul", "mul", "pow", "call")
}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
VARIADIC = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**"}


def describe():
    """Nested dicts. A later description is compatible if `breaks` finds nothing."""
    modules = {name: importlib.import_module(name) for name in MODULES}
    public = {
        name: {item: getattr(module, item) for item in module.__all__} for name, module in modules.items()
    }
    classes = {item for items in public.values() for item in items.values() if isinstance(item, type)}
    instances = {type(instance): instance for instance in sample_instances()}

    def describe_item(item):
        if isinstance(item, type):
            return describe_class(item, classes, instances.get(item))
        return describe_function(item)

    return {
        **{name: {key: describe_item(item) for key, item in items.items()} for name, items in public.items()},
        "networkx": describe_networkx_backend(),
        "command line": describe_command(command_group()),
    }


def sample_instances():
    """Attributes that a constructor sets show only on an instance."""
    graph, semiring = GRAPHS["int"], SEMIRINGS["MinPlus"][0]
    yield from (sample[0] for sample in SEMIRINGS.values())
    yield from (getattr(errors, name)("message") for name in errors.__all__)
    yield from (graph, Matrix([[1]], semiring), algorithms.all_pairs(graph, semiring, backend="python"))
    for solve in algorithms.shortest_paths, algorithms.count_shortest_paths, algorithms.unique_shortest_paths:
        yield solve(graph, backend="python")


def describe_function(function, bound=False):
    if not callable(function):
        return {}
    parameters = {}
    for position, parameter in enumerate(list(inspect.signature(function).parameters.values())[int(bound) :]):
        kind = parameter.kind.name
        if kind in VARIADIC:
            parameters[VARIADIC[kind]] = {}
            continue
        facts = parameters[f"#{position}" if kind == "POSITIONAL_ONLY" else parameter.name] = {}
        if kind in POSITIONAL:
            facts["position"] = position
        if parameter.default is parameter.empty:
            facts["required"] = True
        else:
            facts["default"] = repr(parameter.default)
    return {"parameters": parameters}


def describe_class(kind, public_classes=(), instance=None):
    if typing.is_typeddict(kind):
        keys = {key: {} for key in kind.__optional_keys__}
        return {"parameters": keys | {key: {"required": True} for key in kind.__required_keys__}}
    if issubclass(kind, enum.Enum):
        return {"members": {name: {} for name in kind.__members__}}
    names = set(dir(kind if instance is None else instance)) - set(dir(Exception))
    names.update(name for base in kind.__mro__ for name in inspect.get_annotations(base))
    bases = [base for base in kind.__mro__[1:-1] if base in public_classes or base.__module__ == "builtins"]
    described = {
        "bases": {base.__name__: {} for base in bases},
        "members": {
            name: describe_member(kind, name)
            for name in names
            if name in OPERATORS or not name.startswith("_")
        },
    }
    if inspect.isfunction(kind.__init__) and kind.__name__ not in MADE_BY_THE_LIBRARY:
        return described | describe_function(kind.__init__, bound=True)
    if kind.__init__ is object.__init__:
        described["parameters"] = {}
    return described


def describe_member(kind, name):
    """A property and an attribute read alike, so one may become the other."""
    member = inspect.getattr_static(kind, name, None)
    if name in OPERATORS:
        return {}
    if isinstance(member, staticmethod | classmethod):
        return {"on the class": True} | describe_function(getattr(kind, name))
    if not inspect.isfunction(member):
        return {}
    described = describe_function(member, bound=True)
    if name in getattr(kind, "__abstractmethods__", ()):
        described["required"] = True
    return described


def describe_networkx_backend():
    (backend,) = entry_points(group="networkx.backends", name="semiring")
    (info,) = entry_points(group="networkx.backend_info", name="semiring")
    return {name: describe_function(getattr(backend.load(), name)) for name in info.load()()["functions"]}


def command_group():
    """The Click group that the command hands its arguments to, wherever that is defined."""
    with mock.patch.object(click.Group, "make_context", autospec=True) as make_context:
        make_context.side_effect = click.exceptions.Exit
        run(["--help"])
    return make_context.call_args.args[0]


def describe_command(command):
    context = click.Context(command, **command.context_settings)
    parameters, arguments = {}, 0
    for parameter in command.get_params(context):
        info = parameter.to_info_dict()
        facts = {"values": 0 if info.get("is_flag") else info["nargs"]}
        if info["required"]:
            facts["required"] = True
        elif info["secondary_opts"] or not info.get("is_flag"):
            facts["default"] = repr(info["default"])
        if info["multiple"]:
            facts["repeats"] = True
        if "choices" in info["type"]:
            facts["choices"] = {choice: {} for choice in info["type"]["choices"]}
        if isinstance(parameter, click.Argument):
            parameters[f"#{arguments}"] = facts
            arguments += 1
        else:
            parameters |= dict.fromkeys([*info["opts"], *info["secondary_opts"]], facts)
    commands = getattr(command, "commands", {})
    return {
        "parameters": parameters,
        "commands": {name: describe_command(commands[name]) for name in commands},
    }


def breaks(old, new, place=""):
    """A line for each change from `old` to `new` that a program written against `old` could fail on."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return [] if old == new else [f"{place}: {old} became {new}"]
    found = []
    for key, value in old.items():
        if key in new:
            found += breaks(value, new[key], f"{place}/{key}")
        elif (key, value) != ("required", True):
            found.append(f"{place}/{key}: gone")
    for key in new.keys() - old.keys():
        if (key, new[key]) == ("required", True):
            found.append(f"{place}: now required")
        elif isinstance(new[key], dict) and new[key].get("required") is True:
            found.append(f"{place}/{key}: new and required")
    return found
