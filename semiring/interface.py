"""What a semiring is, and the two ways to write one."""

import enum
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NoReturn

from semiring.elements import holds_names, is_array, named_like, same
from semiring.errors import InputError, UnsupportedError
from semiring.scalars import declared_dtype, fit_dtype, short_repr
from semiring.series import geometric_series

Operation = Callable[[Any, Any], Any]


class Property(enum.Flag):
    """Laws beyond those of every semiring. They decide which algorithms may run. Combine them with `|`."""

    COMMUTATIVE = enum.auto()
    """a·b = b·a"""
    IDEMPOTENT = enum.auto()
    """a + a = a"""
    SELECTIVE = enum.auto()
    """a + b is a or b"""
    CANCELLATIVE = enum.auto()
    """a·c = b·c, or c·a = c·b, implies a = b unless c is zero"""
    BOUNDED = enum.auto()
    """1 + a = 1: no path beats the empty one"""


class Semiring(ABC):
    """A set with `add` (choose among paths) and `mul` (extend a path).

    Call `Semiring.define`, or subclass and give `zero`, `one`, `add` and `mul`.

    >>> class Reliable(Semiring):
    ...     zero, one, dtype = 0.0, 1.0, "float64"
    ...     properties = Property.SELECTIVE
    ...     def add(self, a, b): return max(a, b)
    ...     def mul(self, a, b): return a * b
    >>> Reliable().add(0.25, Reliable().mul(0.5, 0.75))
    0.375
    """

    zero: Any
    """The identity of `add`: no path."""
    one: Any
    """The identity of `mul`: the empty path."""
    properties: Property = Property(0)
    dtype: Any = None
    """A NumPy dtype, or a tuple of them for tuple elements, whose arithmetic the elements follow.
    With `None` they are Python objects."""

    @abstractmethod
    def add(self, a: Any, b: Any) -> Any:
        """The sum of two alternatives."""

    @abstractmethod
    def mul(self, a: Any, b: Any) -> Any:
        """`a` followed by `b`."""

    def star(self, a: Any) -> Any:
        """1 + a + a² + ..., or `DivergenceError`."""
        return geometric_series(self, a)

    def element(self, value: Any) -> Any:
        """`value` in its standard form, or `InputError` if it is outside the semiring."""
        zero = getattr(self, "zero", None)
        if self.dtype is not None:
            fitted = fit_dtype(value, declared_dtype(self.dtype), self)
            return named_like(zero, fitted) if holds_names(zero) else fitted
        if is_array(value):
            return value.copy()  # the caller may change the array later
        if is_array(zero) and isinstance(value, list | tuple):
            import numpy as np

            return np.array(value)
        return value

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
    ) -> "Semiring":
        """A semiring from two functions. With a `dtype` they are compiled into the fast kernels.

        >>> widest = Semiring.define("widest", add=max, mul=min, zero=0.0, one=float("inf"), dtype="float64")
        >>> widest.add(2.0, widest.mul(5.0, 3.0))
        3.0
        """
        return Defined(name, add, mul, zero, one, dtype, star, as_properties(properties))

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) and same(vars(self), vars(other))

    def __hash__(self) -> int:
        return hash(type(self).__qualname__)

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


class Immutable(Semiring):
    """A semiring whose attributes are set once, through `vars(self)`."""

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"{self!r} is immutable")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"{self!r} is immutable")


class Defined(Immutable):
    """What `Semiring.define` returns. It equals its own pickled copies and nothing else."""

    name: str
    _star: Callable[[Any], Any] | None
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
    ) -> None:
        for role, function in {"add": add, "mul": mul, "star": abs if star is None else star}.items():
            if not callable(function):
                raise InputError(f"{role} of the semiring {name!r} must be a function, not {function!r}")
        vars(self).update(name=name, _add=add, _mul=mul, _star=star, _token=os.urandom(16))
        vars(self).update(properties=properties, dtype=None if dtype is None else declared_dtype(dtype))
        if dtype is not None and is_array(zero) and zero.ndim and not isinstance(self.dtype, tuple):
            raise InputError(
                f"the elements of the semiring {name!r} are arrays, and dtype= describes single numbers or "
                "tuples of them; leave it out"
            )
        vars(self).update(zero=zero)  # `element` takes the form of its results from zero
        vars(self).update(zero=self.element(zero), one=self.element(one))

    def add(self, a: Any, b: Any) -> Any:
        return vars(self)["_add"](a, b)

    def mul(self, a: Any, b: Any) -> Any:
        return vars(self)["_mul"](a, b)

    def star(self, a: Any) -> Any:
        return super().star(a) if self._star is None else self._star(a)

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
    """One flag from flags or names, with the properties that they imply."""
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
    """`add` and `mul` as their author wrote them, but taking plain tuples in place of named ones."""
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


def declares(semiring: Semiring, wanted: Property) -> bool:
    return wanted in as_properties(semiring.properties)


def require(semiring: Semiring, wanted: Property, purpose: str) -> None:
    """Raise unless `semiring` declares every wanted property, naming those that it lacks."""
    missing = wanted & ~as_properties(semiring.properties)
    if missing:
        names = " and ".join(str(flag.name).lower() for flag in missing)
        raise UnsupportedError(
            f"{purpose} needs a {names} semiring, and {semiring!r} is not declared so; choose another, "
            "or declare it with properties= if check_laws agrees"
        )


def check_semiring(semiring: object) -> Semiring:
    """`semiring` itself, after the usual slips have been ruled out."""
    if isinstance(semiring, type) and issubclass(semiring, Semiring):
        raise InputError(f"pass an instance, such as {semiring.__name__}(), not the class")
    if not isinstance(semiring, Semiring):
        raise InputError(f"expected a semiring, such as MinPlus(), not {short_repr(semiring)}")
    for name in ("zero", "one"):
        if not hasattr(semiring, name):
            raise InputError(f"{semiring!r} has no {name}; set it as an attribute of the class")
    return semiring
