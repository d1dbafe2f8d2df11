"""Running your tests on every backend, and checking a backend of your own."""

import contextlib
import itertools
import math
import operator
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from typing import TYPE_CHECKING, Any

from semiring.combinators import Lex, MinCount, Product
from semiring.counts import Capped, Counting, Modular
from semiring.elements import same, sample_list
from semiring.errors import InputError, UnsupportedError
from semiring.interface import Property, Semiring, check_semiring, declares
from semiring.k_shortest import KShortest
from semiring.scalars import short_repr
from semiring.selective import Boolean, MaxMin, MaxPlus, MaxTimes, MinMax, MinPlus

if TYPE_CHECKING:
    from semiring.backends import Backend

__all__ = ["backend_fixture", "backends_for", "check_backend"]

_Rows = list[list[Any]]
_Samples = Mapping[Semiring, Sequence[Any]]

_SHAPES = ((1, 1, 1), (2, 3, 4), (5, 1, 2), (1, 9, 1), (7, 7, 7))
_SPARSE_FACTORS = ("a", "b", "a and b")
_LAYERS = ((7, 2), (0, 9, 4), (5, 1), (8, 3, 6))
"""The vertices of an acyclic graph, whose closure exists in any semiring. Each layer is joined to the next.
It is too large and sparse to be closed as a dense matrix, and too small to leave a dense core."""


def backends_for(semiring: Semiring) -> list[str]:
    """List the backends that can compute over a semiring, installed ones included.

    Parameters
    ----------
    semiring : Semiring
        The semiring in question.

    Returns
    -------
    list of str
        Their names, as for `pytest.mark.parametrize`.

    Examples
    --------
    >>> backends_for(MaxMin())[:3]
    ['python', 'numpy', 'numba']
    """
    from semiring.backends.registry import able_backends

    check_semiring(semiring)
    return able_backends(lambda backend: backend.supports(semiring))


def backend_fixture(semiring: Semiring | None = None, *, strict: bool = False) -> Any:
    """Make a pytest fixture that runs a test inside `use_backend`, once for each backend.

    Parameters
    ----------
    semiring : Semiring, optional
        Take only the backends that support this semiring. By default the fixture reads the test's own
        ``semiring`` parameter or fixture, if it has one, and skips the backends that cannot handle that.
    strict : bool, default False
        Fail the test as soon as a backend leaves work to another, such as a sweep to the python backend or
        sparse elimination to the numpy backend. This holds in all threads, but not in other processes.

    Returns
    -------
    fixture
        Its value is the name of the backend.

    Examples
    --------
    >>> from semiring.backends import Matrix
    >>> backend = backend_fixture(MinPlus())
    >>> def test_two_steps(backend):
    ...     assert (Matrix([[2]], MinPlus()) ** 2)[0, 0] == 4
    """
    import pytest

    from semiring.backends.registry import able_backends, use_backend, watching_fallbacks

    if semiring is not None:
        check_semiring(semiring)

    @pytest.fixture(params=able_backends(lambda backend: semiring is None or backend.supports(semiring)))
    def fixture(request: pytest.FixtureRequest) -> Iterator[str]:
        if semiring is None and "semiring" in request.fixturenames:
            wanted = request.getfixturevalue("semiring")
            if request.param not in backends_for(wanted):
                pytest.skip(f"the {request.param} backend cannot work over {wanted!r}")
        watching = watching_fallbacks(pytest.fail) if strict else contextlib.nullcontext()
        with use_backend(request.param), watching:
            yield request.param

    return fixture


def check_backend(backend: "str | type[Backend]", samples: _Samples | None = None) -> None:
    """Test a backend of your own, and raise with the first case that it gets wrong.

    Its dense and sparse products, masks and witnesses are compared with scalar arithmetic, and so are its
    sparse eliminations if it has an `Arithmetic`. If it has a `Sweeper`, its distances, counts, centralities
    and sums over all walks are compared with those of the python backend, on graphs with many ties. It may
    refuse some matrices with `UnsupportedError`, but not all of a semiring's.

    Parameters
    ----------
    backend : str or type
        The name of a backend, or a subclass of `Backend`, which is then registered.
    samples : dict, optional
        Lists of elements whose arithmetic is exact, by semiring. The backend is tried over each of these
        that it supports. By default they are the built-in semirings, with elements on both sides of the
        limit of each machine word.

    Raises
    ------
    AssertionError
        If a result differs, or if the backend does none of the work that it claims.

    Examples
    --------
    >>> check_backend("numpy", {MinPlus(): [0, 1, 2**70]})
    """
    from semiring.algorithms.sweep_checks import check_sweeps
    from semiring.backends import Backend
    from semiring.backends.registry import get_backend, register_backend

    name = backend if isinstance(backend, str) else register_backend(backend).name
    samples = _built_in_samples() if samples is None else samples
    if not hasattr(samples, "items"):
        raise InputError(
            f"samples must be a dict from semirings to lists of their elements, not {type(samples).__name__}"
        )
    samples = {
        check_semiring(key): sample_list(given, f"the samples of {key!r}") for key, given in samples.items()
    }
    supported = [semiring for semiring in samples if get_backend(name).supports(semiring)]
    if not supported:
        raise AssertionError(f"the {name} backend supports none of the semirings; pass samples of its own")
    elements = {key: [key.zero, key.one, *map(key.element, samples[key])] for key in supported}
    kind = type(get_backend(name))
    has_sweeper = kind.sweeper is not Backend.sweeper
    has_arithmetic = kind.arithmetic is not Backend.arithmetic
    if kind.matmul is not Backend.matmul or not (has_sweeper or has_arithmetic):
        for semiring in supported:
            _run_trials(_Trial.multiply, name, semiring, elements[semiring])
    if has_arithmetic:
        served = [semiring for semiring in supported if get_backend(name).arithmetic(semiring) is not None]
        if not served:
            raise AssertionError(f"the {name} backend has `arithmetic`, but returns None for every semiring")
        for semiring in served:
            _run_trials(_Trial.eliminate, name, semiring, elements[semiring])
    if has_sweeper and name != "python" and not check_sweeps(name, elements):
        raise AssertionError(f"the {name} backend has a sweeper, but leaves every job to the python backend")


def _run_trials(
    run: Callable[["_Trial"], None], backend: str, semiring: Semiring, elements: list[Any]
) -> None:
    completed = 0
    for count in range(min(3, len(elements)), len(elements) + 1):  # the harder elements come last
        with contextlib.suppress(UnsupportedError):
            run(_Trial(backend, semiring, [*elements[: min(count - 1, 4)], elements[count - 1]]))
            completed += 1
    if not completed:
        raise AssertionError(f"the {backend} backend claims {semiring!r} but refuses every matrix over it")


def _built_in_samples() -> _Samples:
    words = [2, 127, 2**31, 2**53 + 1, 2**63, 3**90]
    lengths = [1, -2, *words[1:], Fraction(1, 3)]
    return {
        Boolean(): [True],
        MinPlus(): lengths,
        MaxPlus(): [1, -2, 0.5],
        MaxMin(): [1, -2, 2**63],
        MinMax(): [1, -2, 0.5],
        MaxTimes(): [2, 3, 0.5],
        Counting(): words,
        Modular(6): [2, 3, 5],
        Modular(2**64 + 1): words,
        Capped(5): [2, 5],
        MinCount(): [(1, 2), (-1, 1), (1, 2**63)],
        MinCount(Modular(2)): [(1, 1), (0, 0)],
        Lex(MinPlus(), MinPlus()): [(1, 2), (1, -1), (0, math.inf)],
        Product(MinPlus(), Counting()): [(1, 2), (math.inf, 3)],
        KShortest(2): [(1, 1), (0, 3)],
        _FIRST_WORDS: ["a", "b", "ba"],
        _RELATIONS: [0b0010, 0b0100, 0b0111],
    }


def _first_word(a: str | None, b: str | None) -> str | None:
    if a is None or b is None:
        return b if a is None else a
    return min(a, b, key=lambda word: (len(word), word))


def _compose(a: int, b: int) -> int:
    """Bit 2i + j of a relation on two points says whether i is related to j."""
    return (a & 0b0101) * (b & 0b0011) | (a >> 1 & 0b0101) * (b >> 2)


# Every built-in semiring is commutative, so only these two notice factors in the wrong order.
_FIRST_WORDS = Semiring.define(
    "first words",
    add=_first_word,
    mul=lambda a, b: None if a is None or b is None else a + b,
    zero=None,
    one="",
    properties=Property.SELECTIVE,
)
_RELATIONS = Semiring.define("relations", add=operator.or_, mul=_compose, zero=0, one=0b1001, dtype="int64")


class _Trial:
    """Each matrix operation on random matrices of a few elements."""

    def __init__(self, backend: str, semiring: Semiring, elements: list[Any]) -> None:
        self.backend, self.semiring, self.elements = backend, semiring, elements
        self.random = random.Random(0)

    def multiply(self) -> None:
        for height, inner, width in _SHAPES:
            self._check_products(self._draw(height, inner), self._draw(inner, width))
        self._check_chains(self._draw(3, 3))
        for sparse in _SPARSE_FACTORS:
            self._check_products(self._draw(4, 5), self._draw(5, 3), sparse)

    def eliminate(self) -> None:
        size, semiring = sum(map(len, _LAYERS)), self.semiring
        a, b = [[semiring.zero] * size for _ in range(size)], self._draw(size, 3)
        for layers in itertools.pairwise(_LAYERS):
            for tail, head in itertools.product(*layers):
                a[tail][head] = self.random.choice(self.elements[1:])
        identity = [[semiring.one if i == j else semiring.zero for j in range(size)] for i in range(size)]
        closure = identity
        for _ in _LAYERS[1:]:
            closure = _entrywise(semiring.add, identity, self._product(a, closure))
        matrix, case = self._matrix(a).to_sparse(), f"a = {_spelled(a)} and b = {_spelled(b)}"
        solution = self._product(closure, b)
        self._expect("a.solve(b)", case, lambda: matrix.solve(self._matrix(b)).tolist(), solution)
        self._expect("a.factor()[:, :]", case, lambda: matrix.factor()[:, :].tolist(), closure)

    def _check_products(self, a: _Rows, b: _Rows, sparse: str | None = None) -> None:
        """Check one product. `sparse` names the factors that are stored sparsely."""
        left, right, wanted = self._matrix(a), self._matrix(b), self._product(a, b)
        case, semiring = f"a = {_spelled(a)} and b = {_spelled(b)}", self.semiring
        if sparse is not None:
            case += f", and with {sparse} sparse"
            left = left if sparse == "b" else left.to_sparse()
            right = right if sparse == "a" else right.to_sparse()
        self._expect("a @ b", case, lambda: (left @ right).tolist(), wanted)
        self._expect("a after a @ b", case, left.tolist, a)
        mask = [[self.random.random() < 0.5 for _ in row] for row in wanted]
        kept = _entrywise(lambda x, keep: x if keep else semiring.zero, wanted, mask)
        self._expect(
            f"a @ b under the mask {mask}", case, lambda: left.matmul(right, mask=mask).tolist(), kept
        )
        if declares(semiring, Property.SELECTIVE):
            first = [
                [
                    self._witness(row, column, total)
                    for column, total in zip(zip(*b, strict=True), totals, strict=True)
                ]
                for row, totals in zip(a, wanted, strict=True)
            ]
            self._expect("the witnesses", case, lambda: left.matmul(right, witnesses=True)[1].tolist(), first)

    def _witness(self, row: Sequence[Any], column: Sequence[Any], total: Any) -> int:
        if same(total, self.semiring.zero):
            return -1
        return [same(term, total) for term in map(self.semiring.mul, row, column)].index(True)

    def _check_chains(self, a: _Rows) -> None:
        """Results that stay in the backend's own form must survive being used again."""
        square, case, wanted = self._matrix(a) @ self._matrix(a), f"a = {_spelled(a)}", self._product(a, a)
        self._expect(
            "(a @ a) @ (a @ a)", case, lambda: (square @ square).tolist(), self._product(wanted, wanted)
        )
        total = _entrywise(self.semiring.add, wanted, a)
        self._expect("a @ a + a", case, lambda: (square + self._matrix(a)).tolist(), total)
        self._expect("a @ a, after it was used", case, square.tolist, wanted)

    def _expect(self, operation: str, case: str, compute: Callable[[], _Rows], wanted: _Rows) -> None:
        where = f"the {self.backend} backend, over {self.semiring!r} with {case},"
        try:
            found = compute()
        except UnsupportedError:
            raise
        except Exception as error:
            raise AssertionError(f"{where} raises {error!r} for {operation}") from error
        if not same(found, wanted):
            raise AssertionError(f"{where} gives {_spelled(found)} for {operation}, not {_spelled(wanted)}")

    def _draw(self, height: int, width: int) -> _Rows:
        return [self.random.choices(self.elements, k=width) for _ in range(height)]

    def _matrix(self, rows: _Rows) -> Any:
        from semiring.backends import Matrix

        return Matrix(rows, self.semiring, self.backend)

    def _product(self, a: _Rows, b: _Rows) -> _Rows:
        add, mul = self.semiring.add, self.semiring.mul
        return [[reduce(add, map(mul, row, column)) for column in zip(*b, strict=True)] for row in a]


def _entrywise(function: Callable[[Any, Any], Any], a: _Rows, b: _Rows) -> _Rows:
    return [list(map(function, *rows)) for rows in zip(a, b, strict=True)]


def _spelled(rows: _Rows) -> str:
    return f"[{', '.join('[' + ', '.join(map(short_repr, row)) + ']' for row in rows)}]"
