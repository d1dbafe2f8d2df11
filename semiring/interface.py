"""What a semiring is, and the two ways to write one."""

import enum
import numbers
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Set
from typing import Any, NoReturn

from semiring.edge_labels import weights_of
from semiring.elements import holds_names, is_array, named_like, same, with_python_numbers
from semiring.errors import InputError, UnsupportedError
from semiring.generic_typing import Element, Generic
from semiring.hints import argument
from semiring.scalars import declared_dtype, fit_dtype, short_repr
from semiring.series import geometric_series

Operation = Callable[[Any, Any], Any]


class Property(enum.Flag):
    """A law beyond those of every semiring. The declared laws decide which algorithms may run.

    Combine the members with ``|``. A declaration is trusted, so test it with `check_laws`.

    Attributes
    ----------
    COMMUTATIVE
        a·b = b·a.
    IDEMPOTENT
        a + a = a. A closure can then use repeated squaring.
    SELECTIVE
        a + b is a or b, which implies `IDEMPOTENT`. Best paths, witnesses and `Lex` need it.
    CANCELLATIVE
        a·c = b·c, or c·a = c·b, implies a = b unless c is zero. The first part of `Lex` needs it.
    BOUNDED
        1 + a = 1, which implies `IDEMPOTENT`. No path beats the empty one, so no cycle improves a path.

    Examples
    --------
    >>> from semiring import MinPlus
    >>> Property.SELECTIVE | Property.CANCELLATIVE in MinPlus().properties
    True
    """

    COMMUTATIVE = enum.auto()
    IDEMPOTENT = enum.auto()
    SELECTIVE = enum.auto()
    CANCELLATIVE = enum.auto()
    BOUNDED = enum.auto()


class Semiring(Generic[Element], ABC):
    """A set of path values, with `add` to combine alternative paths and `mul` to extend a path.

    To make a semiring, call `Semiring.define`, or subclass this and give `zero`, `one`, `add` and `mul`.
    For type checkers, ``Semiring[float]`` is a semiring whose elements are floats.

    Attributes
    ----------
    zero : element
        The identity of `add`, which is the value of no path.
    one : element
        The identity of `mul`, which is the value of the empty path.
    properties : Property
        The further laws that hold. By default none is declared.
    dtype : numpy.dtype, tuple or None
        The NumPy number type whose arithmetic the elements follow, or a tuple of types for elements that are
        tuples. With the default, None, the elements are Python objects and nothing is compiled.

    See Also
    --------
    check_laws : Test the laws of a semiring on sample elements.

    Examples
    --------
    >>> class Reliable(Semiring[float]):
    ...     zero, one, dtype = 0.0, 1.0, "float64"
    ...     properties = Property.SELECTIVE
    ...     def add(self, a, b): return max(a, b)
    ...     def mul(self, a, b): return a * b
    >>> Reliable().add(0.25, Reliable().mul(0.5, 0.75))
    0.375
    """

    zero: Element
    one: Element
    properties: Property = Property(0)
    dtype: Any = None

    @abstractmethod
    def add(self, a: Element, b: Element) -> Element:
        """Combine the values of two alternative paths.

        Parameters
        ----------
        a, b : element
            Elements of this semiring. They are not checked.

        Returns
        -------
        element
            The sum a + b.
        """

    @abstractmethod
    def mul(self, a: Element, b: Element) -> Element:
        """Combine the value of a path with the value of the path that follows it.

        Parameters
        ----------
        a, b : element
            The values of the first part and of the second part. They are not checked.

        Returns
        -------
        element
            The product a·b.
        """

    def star(self, a: Element) -> Element:
        """Sum over all the numbers of times that a walk can go round a cycle.

        The default adds terms until the sum stops changing. Override it if there is a formula.
        With floats it goes on by doubling the number of terms, which sums a geometric series whose ratio is
        up to about 1 - 1e-13, or 1 - 1e-4 in float32. A ratio closer to 1 might be exactly 1 before rounding.

        Parameters
        ----------
        a : element
            The value of the cycle.

        Returns
        -------
        element
            The Kleene star, 1 + a + a² + ...

        Raises
        ------
        DivergenceError
            If the sum has no value in this semiring.
        """
        total: Element = geometric_series(self, a)
        return total

    def element(self, value: Any) -> Element:
        """Check a value, and convert it to the standard form of an element.

        Every entry of a `Matrix` passes through this method. Override it to check or convert your own input.

        Parameters
        ----------
        value : object
            The value as a user gave it.

        Returns
        -------
        element
            The same value, in the form that `add` and `mul` take.

        Raises
        ------
        InputError
            If the value lies outside this semiring.
        """
        zero = getattr(self, "zero", None)
        if self.dtype is not None:
            value = fit_dtype(value, declared_dtype(self.dtype), self)
            if holds_names(zero):
                value = named_like(zero, value)
        elif is_array(value) and (value.ndim or is_array(zero)):
            value = value.copy()  # the caller may change the array later
        elif is_array(zero) and isinstance(value, list | tuple):
            import numpy as np

            value = np.array(value)
        else:
            value = with_python_numbers(value, zero)
        element: Element = value
        return element

    def edge_values(self, graph: Any) -> Iterable[Any]:
        """Say what the edges of a graph carry when an algorithm is given no ``values=``.

        By default an edge carries its weight, or 1 if the graph has no weights. If the elements are truth
        values, it carries `one`. Override this method to give your own semiring another default.

        Parameters
        ----------
        graph : Graph
            The graph, whose `edges` include the loops and repeated edges that a walk may take.

        Returns
        -------
        iterable
            A value that `element` accepts for each of ``graph.edges``, in that order.

        Raises
        ------
        InputError
            If the elements are not numbers, and the semiring has no default of its own.

        Examples
        --------
        >>> from semiring import Graph, MinCount
        >>> MinCount().edge_values(Graph.from_edges([("a", "b", 5), ("b", "c", 2)]))
        [(5, 1), (2, 1)]
        """
        if isinstance(self.zero, bool):
            return [self.one] * int(graph.num_edges)
        if not isinstance(self.zero, numbers.Number):
            raise InputError(
                f"the elements of {self!r} are not numbers; give each edge one with " + argument("values")
            )
        return weights_of(graph)

    @staticmethod
    def define(
        name: str,
        *,
        add: Operation,
        mul: Operation,
        zero: Any,
        one: Any,
        dtype: Any = None,
        star: Callable[[Any], Any] | None = None,
        properties: Property | Iterable[Property | str] = (),
        edge_values: Callable[[Any], Iterable[Any]] | None = None,
    ) -> "Semiring":
        """Make a semiring from two functions and their identities.

        If `zero` is a named tuple, the functions receive named tuples and the results are named tuples, with
        or without a `dtype`. If `zero` is a NumPy array, a `Matrix` reads the last axes of its input as one
        element, and there can be no `dtype`.

        Parameters
        ----------
        name : str
            What the semiring is called in messages and by `repr`.
        add : callable
            ``add(a, b)`` combines the values of two alternative paths.
        mul : callable
            ``mul(a, b)`` gives the value of the path `a` followed by the path `b`.
        zero : element
            The identity of `add`, which is the value of no path.
        one : element
            The identity of `mul`, which is the value of the empty path.
        dtype : data-type or tuple of data-types, optional
            A NumPy number type, or a tuple of them for elements that are tuples. The functions are then
            compiled, and follow that type's arithmetic: integers wrap and floats round. By default the
            elements are Python objects, and NumPy's scalars become Python's unless `zero` has their type.
        star : callable, optional
            ``star(a)`` gives 1 + a + a² + ..., or raises `DivergenceError`. By default, terms are added
            until the sum stops changing.
        properties : Property or iterable, optional
            The further laws that hold, as flags, as their names, or as a dict from names to truth values.
        edge_values : callable, optional
            ``edge_values(graph)`` lists what the edges carry when an algorithm is given no ``values=``, as
            the method `edge_values` does. By default they carry their weights.

        Returns
        -------
        Semiring
            A new semiring. It equals only itself and its pickled copies, so define it once.

        Raises
        ------
        InputError
            If a function is not callable, the dtype is not a number type, zero or one does not fit the
            dtype, or a property is unknown. The laws are not checked here; use `check_laws`.

        Examples
        --------
        >>> widest = Semiring.define("widest", add=max, mul=min, zero=0.0, one=float("inf"), dtype="float64")
        >>> widest.add(2.0, widest.mul(5.0, 3.0))
        3.0
        """
        return Defined(name, add, mul, zero, one, dtype, star, as_properties(properties), edge_values)

    def __eq__(self, other: object) -> bool:
        return self is other or (type(self) is type(other) and same(_parameters(self), _parameters(other)))

    def __hash__(self) -> int:
        return hash(type(self).__qualname__)

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


def _parameters(semiring: object) -> dict[str, Any]:
    """Return the attributes of an instance, less the one that Python adds to ``Mine[float]()``."""
    return {name: value for name, value in vars(semiring).items() if name != "__orig_class__"}


class Immutable(Semiring[Element]):
    """A semiring whose attributes are set once, through `vars(self)`."""

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"{self!r} is immutable")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"{self!r} is immutable")


class Defined(Immutable):
    """What `Semiring.define` returns. It equals its own pickled copies and nothing else."""

    name: str
    _star: Callable[[Any], Any] | None
    _edge_values: Callable[[Any], Iterable[Any]] | None = None
    _token: bytes

    def __init__(
        self,
        name: str,
        add: Operation,
        mul: Operation,
        zero: Any,
        one: Any,
        dtype: Any,
        star: Callable[[Any], Any] | None,
        properties: Property,
        edge_values: Callable[[Any], Iterable[Any]] | None = None,
    ) -> None:
        functions: dict[str, object] = {"add": add, "mul": mul}
        if star is not None:
            functions["star"] = star
        if edge_values is not None:
            functions["edge_values"] = vars(self)["_edge_values"] = edge_values
        for role, function in functions.items():
            if not callable(function):
                raise InputError(f"{role} of the semiring {name!r} must be a function, not {function!r}")
        vars(self).update(name=name, _add=add, _mul=mul, _star=star, _token=os.urandom(16))
        vars(self).update(properties=properties, dtype=None if dtype is None else declared_dtype(dtype))
        if dtype is not None and is_array(zero) and zero.ndim and not isinstance(self.dtype, tuple):
            raise InputError(
                f"the elements of the semiring {name!r} are arrays, and "
                + argument("dtype")
                + " describes single numbers or tuples of them; leave it out"
            )
        vars(self).update(zero=zero)  # `element` takes the form of its results from zero
        vars(self).update(zero=self.element(zero), one=self.element(one))

    def add(self, a: Any, b: Any) -> Any:
        return vars(self)["_add"](a, b)

    def mul(self, a: Any, b: Any) -> Any:
        return vars(self)["_mul"](a, b)

    def star(self, a: Any) -> Any:
        return super().star(a) if self._star is None else self._star(a)

    def edge_values(self, graph: Any) -> Iterable[Any]:
        return super().edge_values(graph) if self._edge_values is None else self._edge_values(graph)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Defined) and self._token == other._token

    def __hash__(self) -> int:
        return hash(self._token)

    def __repr__(self) -> str:
        return str(self.name)

    def __getstate__(self) -> bytes:
        import cloudpickle  # unlike pickle, it takes lambdas and closures

        return bytes(cloudpickle.dumps(vars(self)))

    def __setstate__(self, state: bytes) -> None:
        import pickle

        vars(self).update(pickle.loads(state))


def as_properties(given: Property | Iterable[Property | str]) -> Property:
    """Return one flag that holds the given properties, as flags or names, and those that they imply."""
    if not isinstance(given, Property | Iterable):
        raise InputError(
            f"properties must be flags of Property or a list of their names, not {short_repr(given)}"
        )
    if isinstance(given, Mapping):
        given = [name for name, holds in given.items() if holds]
    found = Property(0)
    for item in [given] if isinstance(given, str | Property) else given:
        flag = item if isinstance(item, Property) else Property.__members__.get(str(item).upper())
        if flag is None:
            raise InputError(
                f"unknown property {item!r} in properties; choose from {', '.join(Property.__members__)}"
            )
        found |= flag
    if found & (Property.SELECTIVE | Property.BOUNDED):
        found |= Property.IDEMPOTENT
    return found


def operations(semiring: Semiring) -> tuple[Operation, Operation]:
    """Return `add` and `mul` as their author wrote them, but taking plain tuples in place of named ones."""
    add, mul = semiring.add, semiring.mul
    if isinstance(semiring, Defined):
        add, mul = vars(semiring)["_add"], vars(semiring)["_mul"]
    if holds_names(semiring.zero):
        return _on_named_tuples(add, semiring.zero), _on_named_tuples(mul, semiring.zero)
    return add, mul


def _on_named_tuples(operation: Operation, model: Any) -> Operation:
    def with_names(a: Any, b: Any) -> Any:
        return operation(named_like(model, a), named_like(model, b))

    with_names.__name__ = getattr(operation, "__name__", type(operation).__name__)
    return with_names


def default_values(semiring: Semiring, graph: Any) -> list[Any]:
    """Return `semiring.edge_values(graph)`, after checking that it has one value for each edge."""
    values = semiring.edge_values(graph)
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, Mapping | Set) else None
    if listed is None or len(listed) != graph.num_edges:
        raise InputError(
            f"edge_values of {semiring!r} must list one value for each of the graph's {graph.num_edges} "
            f"edges, in the order of .edges, and it returned {short_repr(values)}"
        )
    return listed


def declares(semiring: Semiring, wanted: Property) -> bool:
    """Return whether the semiring declares, or implies, every wanted property."""
    return wanted in as_properties(semiring.properties)


def require(semiring: Semiring, wanted: Property, purpose: str) -> None:
    """Raise unless `semiring` declares every wanted property, naming those that it lacks."""
    missing = wanted & ~as_properties(semiring.properties)
    if missing:
        names = " and ".join(str(flag.name).lower() for flag in missing)
        raise UnsupportedError(
            f"{purpose} needs a {names} semiring, and {semiring!r} is not declared so; choose another, "
            "or declare it with " + argument("properties") + " if check_laws agrees"
        )


def check_semiring(semiring: object) -> Semiring:
    """Return the argument if it is a complete semiring, and raise `InputError` otherwise."""
    if isinstance(semiring, type) and issubclass(semiring, Semiring):
        raise InputError(f"pass an instance, such as {semiring.__name__}(), not the class")
    if not isinstance(semiring, Semiring):
        raise InputError(f"expected a semiring, such as MinPlus(), not {short_repr(semiring)}")
    for name in ("zero", "one"):
        if not hasattr(semiring, name):
            raise InputError(f"{semiring!r} has no {name}; set it as an attribute of the class")
    return semiring
