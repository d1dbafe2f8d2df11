"""Every error that the library raises on purpose.

All derive from `SemiringError`, and most also from the built-in exception that fits, so that
``except ValueError`` catches bad input.
"""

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
    """The base class of every error that the library raises on purpose.

    Examples
    --------
    >>> from semiring import Modular
    >>> try:
    ...     Modular(0)
    ... except SemiringError as error:
    ...     print(f"{type(error).__name__}: {error}")
    InputError: the modulus must be a whole number, at least 1, not 0
    """


class InputError(SemiringError, ValueError):
    """A value, weight, shape or option is not valid. This is also a `ValueError`."""


class UnknownVertexError(InputError, KeyError):
    """A label is not in the graph, or not among the sources of a result. This is also a `KeyError`."""

    def __str__(self) -> str:
        return Exception.__str__(self)  # KeyError would put the message in quotes


class GraphFormatError(InputError):
    """A graph file is malformed, cut off, ambiguous or past a stated limit."""


class UnsupportedError(SemiringError, ValueError):
    """A backend, method or semiring is unknown, or cannot do what was asked. This is also a `ValueError`."""


class LawError(SemiringError, AssertionError):
    """A semiring breaks one of its laws. This is also an `AssertionError`.

    Parameters
    ----------
    message : str
        The text of the error.
    law : str, optional
        The name of the law.
    counterexample : sequence, optional
        The elements for which the law fails.

    Attributes
    ----------
    law : str
        The name of the law, such as "left distributive".
    counterexample : tuple
        The elements for which the law fails, in the order a, b, c.
    """

    def __init__(self, message: str, law: str = "", counterexample: Sequence[object] = ()) -> None:
        super().__init__(message)
        self.law = law
        self.counterexample = tuple(counterexample)


class DivergenceError(SemiringError, ArithmeticError):
    """A sum over infinitely many walks has no value. This is also an `ArithmeticError`.

    Parameters
    ----------
    message : str
        The text of the error.
    cycle : sequence, optional
        The vertices of a cycle that causes it.

    Attributes
    ----------
    cycle : list
        The vertices of a cycle that causes the error, once each and in order, or its rows if the input was a
        matrix. It is empty if no single cycle is known.
    reason : str
        Why the sum diverges: the message without the rows that `Matrix.closure` appends to it.
    """

    def __init__(self, message: str, cycle: Sequence[Hashable] = ()) -> None:
        super().__init__(message)
        self.cycle = list(cycle)
        self.reason = message


class NegativeCycleError(DivergenceError):
    """A cycle of negative weight leaves some pairs without a shortest walk.

    Parameters
    ----------
    message : str
        The text of the error.
    cycle : sequence, optional
        The vertices of the cycle, which become the attribute `cycle`.
    """


class ZeroCycleError(DivergenceError):
    """A cycle of weight zero gives some pairs infinitely many shortest walks.

    Parameters
    ----------
    message : str
        The text of the error.
    cycle : sequence, optional
        The vertices of the cycle, which become the attribute `cycle`.
    """


class TooLargeError(SemiringError, MemoryError):
    """A result would not fit in memory, or in the limit that was given. This is also a `MemoryError`."""

    def __new__(cls, *args: object) -> "TooLargeError":
        # Dask sends errors with tblib, which calls `__new__`, and that of MemoryError refuses this class.
        return Exception.__new__(cls, *args)
