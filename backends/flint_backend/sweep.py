"""The sweeps of the python backend, with FLINT's integers for the distances and the counts."""

from functools import cached_property, reduce
from typing import Any

from flint import fmpz

from semiring import Semiring
from semiring.backends.arrays import ArrayTree
from semiring.backends.elements import built_in
from semiring.backends.elements.approximate import Codes
from semiring.backends.python_backend.iteration import PythonIteration
from semiring.backends.python_backend.sweep import PythonSweeper
from semiring.backends.sweeps.interface import SweepKind
from semiring.backends.sweeps.iteration import Iteration, System
from semiring.counts import CountingSemiring
from semiring.interface import Immutable


class _OnFlint(Immutable):
    """A counting semiring with `fmpz` elements."""

    zero = fmpz(0)
    counts: CountingSemiring

    def __init__(self, counts: CountingSemiring) -> None:
        vars(self).update(counts=counts, one=fmpz(counts.one))

    def add(self, a: Any, b: Any) -> Any:
        return self.counts.reduce(a + b)

    def mul(self, a: Any, b: Any) -> Any:
        return self.counts.reduce(a * b)


def _on_flint(semiring: Semiring) -> Semiring:
    """Return the same counts with `fmpz` elements, or `semiring` itself if its elements are no counts."""
    if isinstance(semiring, Codes):
        return Codes(semiring.precision, fmpz)
    return _OnFlint(semiring) if isinstance(semiring, CountingSemiring) and built_in(semiring) else semiring


class _FlintIteration(PythonIteration):
    """The iteration over counts, on `fmpz`."""

    def _scalars(self, semiring: Semiring) -> Semiring:
        return _on_flint(semiring)

    def _operands(self, elements: list[Any]) -> list[Any]:
        return list(map(fmpz, elements))

    def _elements(self, results: list[Any]) -> list[Any]:
        return list(map(int, results))


class FlintSweeper(PythonSweeper):
    """Searches from one source at a time, on `fmpz`."""

    _integer = fmpz

    @staticmethod
    def _lcm(*numbers: Any) -> int:
        return int(reduce(fmpz.lcm, numbers, fmpz(1)))

    def _provides(self, job: SweepKind) -> bool:
        """Without distances or counts, there would be nothing for FLINT to compute."""
        counts = isinstance(self.semiring, CountingSemiring) and built_in(self.semiring)
        return counts or job in ("forward", "backward")

    @cached_property
    def _scalars(self) -> tuple[Semiring, list[Any] | None]:
        semiring, values = super()._scalars
        counts = _on_flint(semiring)
        return counts, values if counts is semiring or values is None else list(map(fmpz, values))

    def _new_iteration(self, system: System) -> Iteration:
        return _FlintIteration(system)

    def _packed(self, semiring: Semiring, elements: list[Any]) -> ArrayTree:
        return super()._packed(semiring, [int(x) if type(x) is fmpz else x for x in elements])
