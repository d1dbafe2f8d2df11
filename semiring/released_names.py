"""The private names that released pickles refer to, and where their classes are now.

A pickle names each class by module and name, and holds the fields of each instance by name. When a class
that a release could pickle is moved or renamed, its old name goes into `_MOVED`, and a module that moves as a
whole goes into `_MOVED_MODULES`. When a field is renamed, that goes into `_RENAMED_FIELDS`, and when
one changes its form, into `_CONVERTED_FIELDS`. The old modules have no files: the import system asks
`_OldModules` for them, only while such a pickle is loaded. So a class that leaves a module that still exists
must stay importable from there.
"""

import functools
import importlib
import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# For each old module, the present place of each of its names. All are relative to the package.
_MOVED: dict[str, dict[str, str]] = {
    "algorithms.best_paths": {
        "BestPaths": "algorithms.algebraic.best_path_tree:BestPathTree",
        "Trail": "backends.sweeps.searches:Trail",
    },
    "algorithms.lexicographic": {"_Pairs": "algorithms.shortest.lexicographic:_PairDecoder"},
    "algorithms.network": {
        "Arcs": "algorithms.inputs.integer_graph:CooArcs",
        "Network": "algorithms.inputs.integer_graph:IntegerGraph",
        "_Grouped": "released_names:_Dropped",
    },
    "algorithms.paper.methods": {},
    "algorithms.path_sums": {"PathSums": "algorithms.algebraic.all_pairs:PathSums"},
    "algorithms.problem": {"Problem": "algorithms.shortest_problem.problem:ShortestPathProblem"},
    "algorithms.red_edges": {"_RedEdgePaths": "algorithms.shortest.red_edges:_RedEdgePaths"},
    "algorithms.rulers": {
        "Ruler": "algorithms.inputs.length_decoders:LengthDecoder",
        "Units": "algorithms.inputs.length_decoders:ScaledDecoder",
    },
    "algorithms.scaling": {
        "Scaled": "algorithms.inputs.integer_values:ScaledValues",
        "_EachLength": "algorithms.inputs.integer_values:_TupleDecoder",
        "_NearestFloat": "algorithms.inputs.integer_values:_NearestFloatDecoder",
    },
    "algorithms.variants": {"UniquePaths": "algorithms.shortest.uniqueness:UniquePaths"},
    "algorithms.walks": {"Walks": "algorithms.algebraic.semiring_graph:SemiringGraph"},
    "backends.elements.layouts": {},
    "backends.elimination": {},
    "backends.layouts": {},
    "backends.running": {},
    "soft": {"KShortest": "k_shortest:KShortest", "LogSumExp": "reals:LogSumExp"},
}

_MOVED_MODULES = {
    **{
        f"backends.elements.layouts.{name}": f"backends.elements.{name}"
        for name in ("approximate", "declared", "floats", "generic", "numbers", "pairs")
    },
    **{
        f"backends.elimination.{name}": f"algorithms.linalg.elimination.{name}"
        for name in ("factorization", "numeric", "plan", "solver", "substitution")
    },
    **{
        f"backends.elimination.{name}": f"backends.separators.{name}"
        for name in ("ordering", "symbolic", "tree")
    },
    "algorithms.inputs.semiring_graph": "algorithms.algebraic.semiring_graph",
    "algorithms.options": "algorithms.inputs.options",
    "algorithms.paper.additive": "algorithms.small_weights.methods.additive",
    "algorithms.paper.methods.additive": "algorithms.small_weights.methods.additive",
    "algorithms.shortest.dag": "algorithms.shortest_path_dag",
    "algorithms.shortest.problem": "algorithms.shortest_problem.problem",
    "backends.elimination.arithmetic": "backends.arithmetic",
    "backends.layouts.declared": "backends.elements.declared",
    "backends.matrices.sparse_matmul": "backends.operations.products",
    "backends.matrix": "backends.matrices.matrix",
    "backends.running.runner": "backends.execution.runner",
    "log_sum_exp": "reals",
    "optimal": "selective",
}

# For each old class, the present name of each field. `None` drops a field that is computed again on demand.
_RENAMED_FIELDS: dict[str, dict[str, str | None]] = {
    "algorithms.network:Network": {
        "ruler": "decoder",
        "_forwards": None,
        "_backwards": None,
        "edge_lengths": None,
    },
    "algorithms.path_sums:PathSums": {"_walks": "_graph", "_latest": "_latest_tree"},
    "algorithms.problem:Problem": {"second": "path_semiring"},
    "algorithms.scaling:_EachLength": {"ruler": "decoder"},
    "algorithms.walks:Walks": {"absorbed": "is_zero_closed", "_absent": None},
}


def _with_values_as_vector(scaled: Any) -> Any:
    """A released `Scaled` holds the edges' values as bare arrays, and `ScaledValues` holds a `Matrix`."""
    wrap = _load("backends.matrices.matrix:wrap")
    return scaled._replace(values=wrap(scaled.semiring, scaled.values))


# For each old class in `_RENAMED_FIELDS`, the functions that convert the values of fields, by old name.
_CONVERTED_FIELDS: dict[str, dict[str, Callable[[Any], Any]]] = {
    "algorithms.walks:Walks": {"scaled": _with_values_as_vector},
}


class _Dropped:
    """Stands in for a class whose instances occur only in fields that are dropped on loading."""


def install() -> None:
    """Make the old modules importable. They are asked for last, so a real module always wins."""
    sys.meta_path.append(_OldModules())


class _OldModules:
    """A finder and loader, in the terms of `importlib`, for the old modules."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        if package != "semiring" or module not in _MOVED.keys() | _MOVED_MODULES.keys():
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave it to the import system to create an empty module."""

    def exec_module(self, module: ModuleType) -> None:
        old_module = module.__name__.partition(".")[2]
        if old_module in _MOVED_MODULES:
            present = importlib.import_module(f"semiring.{_MOVED_MODULES[old_module]}")
            vars(module).update((name, value) for name, value in vars(present).items() if name[:2] != "__")
        for name in _MOVED.get(old_module, ()):
            setattr(module, name, _present_object(old_module, name))


def _load(place: str) -> Any:
    module, name = place.split(":")
    return getattr(importlib.import_module(f"semiring.{module}"), name)


@functools.cache
def _present_object(old_module: str, old_name: str) -> Any:
    found, old_class = _load(_MOVED[old_module][old_name]), f"{old_module}:{old_name}"
    return _updating_fields(found, old_class) if old_class in _RENAMED_FIELDS else found


def _updating_fields(present: type, old_class: str) -> type:
    """Return a subclass whose instances update their fields on loading, and then become `present` ones."""
    new_names, conversions = _RENAMED_FIELDS[old_class], _CONVERTED_FIELDS.get(old_class, {})

    def set_state(instance: Any, state: dict[str, Any]) -> None:
        for old, value in state.items():
            new = new_names.get(old, old)
            if new is not None:
                vars(instance)[new] = conversions[old](value) if old in conversions else value
        object.__setattr__(instance, "__class__", present)

    return type(present.__name__, (present,), {"__setstate__": set_state})
