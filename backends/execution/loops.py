"""Plain loops over arrays of integers, which a backend compiles for a large job."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from semiring.backends.arrays import tree_map
from semiring.backends.execution.threads import stop_if_abandoned

Compiler = Callable[[Callable[..., Any]], Callable[..., Any]]
_Function = TypeVar("_Function", bound=Callable[..., Any])

_STEPS_IN_A_PIECE = 1 << 24  # a compiled loop takes some hundredths of a second for these


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Stand in for a compiler. Python indexes a `memoryview` several times as fast as an array."""

    def viewed(argument: Any) -> Any:
        return argument.data if isinstance(argument, np.ndarray) else argument

    stand_in: Callable[..., Any] | None = vars(function).get("stand_in")
    return stand_in or (lambda *arguments: function(*tree_map(viewed, arguments)))


def unless_compiled(stand_in: Callable[..., Any]) -> Callable[[_Function], _Function]:
    """Give a loop a `stand_in` on whole arrays, which `interpreted` runs in its place."""

    def mark(function: _Function) -> _Function:
        vars(function)["stand_in"] = stand_in
        return function

    return mark


def part_of_loops(function: _Function) -> _Function:
    """Mark a function that plain loops call, so that a compiler takes it along. It cannot allocate."""
    vars(function)["is_part_of_loops"] = True
    return function


def at_once(compiler: Compiler, loop: Callable[..., Any]) -> Callable[..., Any]:
    """Return a loop for calls that are always brief. They then take no thread of their own."""
    compiled = compiler(loop)
    return getattr(compiled, "at_once", compiled)


def run_in_pieces(loop: Callable[..., int], count: int, *arguments: Any) -> None:
    """Run a loop over `count` items in short pieces, so that little of it goes on after Ctrl-C.

    `loop(first, steps, *arguments)` starts at the item `first`, stops at the first item that it reaches
    after that many `steps`, and returns that item or else `count`.
    """
    first = 0
    while first < count:
        stop_if_abandoned()
        first = loop(first, _STEPS_IN_A_PIECE, *arguments)
