"""Every error that the library raises on purpose."""

from collections.abc import Hashable, Sequence

__all__ = [
    "DivergenceError",
    "GraphFormatError",
    "InputError",
    "LawError",
    "NegativeCycleError",
    "SemiringError",
    "TooLargeError",
    "UnknownVertexError",
    "UnsupportedError",
    "ZeroCycleError",
]


class SemiringError(Exception):
    """The base of the rest."""


class InputError(SemiringError, ValueError):
    """A value, weight, shape or option that makes no sense."""


class UnknownVertexError(InputError, KeyError):
    """A label that is not in the graph, or not among the sources of a result."""

    def __str__(self) -> str:
        return Exception.__str__(self)  # KeyError would put the message in quotes


class GraphFormatError(InputError):
    """A graph file that is malformed, cut off, ambiguous or past a stated limit."""


class UnsupportedError(SemiringError, ValueError):
    """A backend, method or semiring that does not exist or cannot do what was asked."""


class LawError(SemiringError, AssertionError):
    """A semiring breaks `law` on the elements in `counterexample`."""

    def __init__(self, message: str, law: str = "", counterexample: Sequence[object] = ()) -> None:
        super().__init__(message)
        self.law = law
        self.counterexample = tuple(counterexample)


class DivergenceError(SemiringError, ArithmeticError):
    """A sum over infinitely many walks has no value.

    Attributes
    ----------
    cycle : list
        The vertices of a cycle that causes this, once each and in order, or the rows if the input was a
        matrix. It is empty if no single cycle is known.
    reason : str
        Why the sum diverges: the message without the rows that `Matrix.closure` appends to it.
    """

    def __init__(self, message: str, cycle: Sequence[Hashable] = ()) -> None:
        super().__init__(message)
        self.cycle = list(cycle)
        self.reason = message


class NegativeCycleError(DivergenceError):
    """A cycle of negative weight leaves some pairs without a shortest walk."""


class ZeroCycleError(DivergenceError):
    """A cycle of weight zero gives some pairs infinitely many shortest walks."""


class TooLargeError(SemiringError, MemoryError):
    """A result would not fit in memory."""

    def __new__(cls, *args: object) -> "TooLargeError":
        # Dask sends errors with tblib, which calls `__new__`, and that of MemoryError refuses this class.
        return Exception.__new__(cls, *args)
