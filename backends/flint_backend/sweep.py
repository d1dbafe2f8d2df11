"""The sweep with FLINT's integers for the counts."""

from typing import Any

from flint import fmpz

from semiring import Semiring
from semiring.backends.elements.layouts import built_in
from semiring.backends.python_backend.sweep import Sweeper
from semiring.backends.storage.dense import Storage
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


class FlintSweeper(Sweeper):
    _whole_number = fmpz

    @staticmethod
    def _unit(counts: set[int], exact: bool) -> int:
        if not exact:
            return Sweeper._unit(counts, exact)
        unit = fmpz(1)
        for count in counts:
            unit = unit.lcm(count)
        return int(unit)

    def _scalars(self) -> tuple[Semiring, list[Any] | None]:
        semiring, values = super()._scalars()
        if isinstance(semiring, CountingSemiring) and built_in(semiring):
            return _OnFlint(semiring), values and list(map(fmpz, values))
        return semiring, values

    def _stored(self, semiring: Semiring, rows: list[list[Any]]) -> Storage:
        return super()._stored(semiring, [[int(x) if type(x) is fmpz else x for x in row] for row in rows])
