"""The layout of a semiring with a declared `dtype`, whose arithmetic is that of NumPy scalars."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import cached_property, wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from semiring import LogSumExp, Real, Semiring
from semiring.backends.arrays import (
    OBJECT,
    Array,
    ArrayTree,
    objects,
    take,
    tree_leaves,
    tree_map,
    tree_unflatten,
)
from semiring.backends.elements.generic import Layout
from semiring.backends.tracing import Program, UntraceableError, evaluate, trace
from semiring.backends.tracing.typed_call import call_typed
from semiring.elements import holds_names, is_finite, named_like
from semiring.interface import Immutable, Operation, operations
from semiring.scalars import declared_dtype

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_traced_in_this_job: ContextVar[dict[int, tuple[Semiring, tuple[Program, Program]]]] = ContextVar("traced")


def trace_cache() -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """Decorate a job, so that it gets each semiring's programs once. Between jobs, they may change."""

    def decorate(job: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        @wraps(job)
        def with_cache(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
            token = _traced_in_this_job.set(_traced_in_this_job.get({}))
            try:
                return job(*arguments, **options)
            finally:
                _traced_in_this_job.reset(token)

        return with_cache

    return decorate


class Typed(Immutable):
    """The semiring `plain`, with each operation carried out in `dtype`."""

    plain: Semiring

    def __init__(self, plain: Semiring, dtype: Any) -> None:
        vars(self).update(plain=plain, dtype=dtype, properties=plain.properties, zero=plain.zero)
        vars(self).update(zero=self.element(plain.zero), one=self.element(plain.one))

    def add(self, a: Any, b: Any) -> Any:
        add, _ = operations(self.plain)
        return call_typed(add, self.dtype, a, b)

    def mul(self, a: Any, b: Any) -> Any:
        _, mul = operations(self.plain)
        return call_typed(mul, self.dtype, a, b)

    def star(self, a: Any) -> Any:
        return self.element(self.plain.star(named_like(self.zero, a)))

    def __repr__(self) -> str:
        return repr(self.plain)


class DeclaredLayout(Layout):
    """One array for each component of the dtype. The user's functions run on whole arrays if they trace."""

    def __init__(self, semiring: Semiring) -> None:
        super().__init__(semiring)
        self.dtype = declared_dtype(semiring.dtype)

    def can_overflow(self) -> bool:
        return any(dtype.kind in "fc" for dtype in tree_leaves(self.dtype))

    def non_finite_elements(self, planes: ArrayTree) -> Iterator[Any]:
        for array in tree_leaves(planes):
            if array.dtype.kind in "fc" and not np.isfinite(array).all():
                infinite = np.isinf(array)
                for found in (np.isnan(array), infinite & (array.real > 0), infinite & (array.real <= 0)):
                    if found.any():
                        first = np.unravel_index([found.argmax()], found.shape)
                        yield self.decode(take(planes, first))[0]

    def is_overflow(self, element: Any) -> bool:
        if isinstance(self.semiring, Real | LogSumExp):  # their zero annihilates an infinity, too
            return not is_finite(element) and element != self.semiring.zero
        return super().is_overflow(element)

    def encode(self, values: Array) -> ArrayTree:
        dtype = self.dtype
        if values.dtype == OBJECT and not isinstance(dtype, tuple):
            values = plain_numbers(values, dtype)
        if isinstance(dtype, tuple):
            flat = len(tree_leaves(dtype)) == len(dtype)
            if values.dtype == OBJECT or not flat or values.shape[-1:] != (len(dtype),):
                return super().encode(values)
            parts = tuple(np.moveaxis(values, -1, 0))
        else:
            parts = values  # type: ignore[assignment]
        planes = tree_map(_cast_exactly, parts, dtype)
        has_own_check = type(self.semiring).element is not Semiring.element
        if not has_own_check and all(array is not None for array in tree_leaves(planes)):
            return planes
        return super().encode(_zipped(parts))

    def pack(self, elements: Array, like: ArrayTree = None) -> ArrayTree:
        columns = zip(*(tree_leaves(element) for element in elements.flat), strict=True)
        dtypes = tree_leaves(self.dtype)
        if not isinstance(self.dtype, tuple) or not elements.size:
            return tree_unflatten([elements.astype(dtype) for dtype in dtypes], self.dtype)
        arrays = [
            np.array(c, dtype).reshape(elements.shape) for c, dtype in zip(columns, dtypes, strict=True)
        ]
        return tree_unflatten(arrays, self.dtype)

    def decode(self, planes: ArrayTree) -> Array:
        elements, zero = _zipped(planes), self.semiring.zero
        if not holds_names(zero):
            return elements
        return objects(named_like(zero, element) for element in elements.flat).reshape(elements.shape)

    def to_numpy(self, planes: ArrayTree) -> Array:
        return self.decode(planes) if isinstance(planes, tuple) else np.array(planes)

    def scalar_semiring(self, like: ArrayTree) -> Semiring:
        return Typed(self.semiring, self.dtype)

    def operations(self) -> tuple[Operation, Operation]:
        """Return `add` and `mul` in the form in which they are traced."""
        return operations(self.semiring)

    def programs(self) -> tuple[Program, Program]:
        """Trace `add` and `mul` as they behave now, or raise `UntraceableError` with the reason."""
        known = _traced_in_this_job.get({})
        if id(self.semiring) not in known:
            add, mul = self.operations()
            probes = [self.semiring.zero, self.semiring.one]
            programs = trace(add, self.dtype, probes), trace(mul, self.dtype, probes)
            known[id(self.semiring)] = self.semiring, programs  # holding it keeps the id its own
        return known[id(self.semiring)][1]

    @cached_property
    def _traced(self) -> dict[str, Program]:
        try:
            return dict(zip(("add", "mul"), self.programs(), strict=True))
        except UntraceableError:
            return {}

    def apply(self, operation: str, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        if operation not in self._traced:
            return super().apply(operation, a, b)
        return tree_unflatten(evaluate(self._traced[operation], tree_leaves(a) + tree_leaves(b)), self.dtype)

    def equal(self, a: ArrayTree, b: ArrayTree) -> Array:
        by_component = tree_leaves(tree_map(np.equal, a, b))
        return np.asarray(np.logical_and.reduce(np.broadcast_arrays(*by_component)))


def plain_numbers(values: Array, dtype: np.dtype[Any]) -> Array:
    """Convert objects to float64 or int64 if all are plain numbers, so that NumPy can check them at once."""
    types = set(map(type, values.ravel().tolist()))
    with contextlib.suppress(OverflowError):
        if types <= {int}:
            return values.astype(np.int64)
        if types <= {int, float} and dtype.kind == "f":
            return values.astype(np.float64)
    return values


def _cast_exactly(values: Array, dtype: np.dtype[Any]) -> Array | None:
    """Cast `values` to `dtype`. Return `None` if that changes any of them, other than by rounding a float."""
    if values.dtype.kind not in "biuf":
        return None
    with np.errstate(all="ignore"):
        cast = values.astype(dtype)
        if dtype.kind == "f":
            same = not np.isnan(cast).any() and (
                cast.dtype == values.dtype or (np.isinf(cast) == np.isinf(values)).all()
            )
        else:
            same = (
                np.can_cast(values.dtype, dtype)
                or ((cast == values) & (cast.astype(values.dtype) == values)).all()
            )
    return cast if same else None


def _zipped(planes: ArrayTree) -> Array:
    """Return one object array, whose entries are tuples of the matching entries of the arrays."""
    if not isinstance(planes, tuple):
        return np.asarray(planes, dtype=object)
    parts = [_zipped(part) for part in planes]
    return objects(zip(*(part.ravel().tolist() for part in parts), strict=True)).reshape(parts[0].shape)
