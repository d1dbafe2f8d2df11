"""`Automaton`: a weighted acceptor in the user's states and labels."""

import operator
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from semiring import Property, Semiring
from semiring.algorithms.acceptors.acceptor import Acceptor, numbered
from semiring.algorithms.acceptors.patterns import pattern_acceptor
from semiring.algorithms.acceptors.product import STAYS, Product, product, warn_of_unlike_labels
from semiring.algorithms.sum_product.accepting_paths import AcceptingPaths, budget_for
from semiring.algorithms.sum_product.backward import (
    checked_sample_size,
    random_generator,
    require_best,
    require_derivatives,
    require_sample,
)
from semiring.algorithms.sum_product.ties import Restated, in_exact_numbers
from semiring.backends import Matrix
from semiring.backends.elements import layout_of
from semiring.backends.elements.float_range import check_overflow
from semiring.backends.matrices.matrix import planes_of
from semiring.backends.primitives import (
    Array,
    checked_vector,
    concatenate,
    equal_mask,
    from_elements,
    nonzero_mask,
    ones_vector,
)
from semiring.errors import InputError, UnsupportedError
from semiring.graphs.edge_columns import python_values
from semiring.hints import message_of, warn
from semiring.interface import check_semiring, declares, require
from semiring.scalars import check_int, short_repr

Arc = tuple[Any, Any, Any, Any]
NameOf = Callable[[int], Hashable]

_ARCS_AT_ONCE = 1 << 12


class Automaton:
    """A weighted finite automaton: the sum, over its accepting paths, of the product of their values.

    A path's factors are the value of its start state, those of its arcs, and that of its final state. The
    automaton may be ambiguous, and may have cycles and epsilon arcs. It is immutable, and keeps the sums that
    it has computed. ``a & b`` is the intersection, which gives each word the product of its two weights.

    Parameters
    ----------
    arcs : iterable of tuples
        Each arc as ``(tail, head, label, value)``. States and labels may be anything hashable. The label
        None is epsilon, which reads nothing. The arcs are numbered from 0 in this order.
    start, final : hashable or dict
        One state, whose value is the semiring's one, or ``{state: value}``.
    semiring : Semiring
        The semiring of the values.

    Attributes
    ----------
    semiring : Semiring
        The semiring of the values.

    Raises
    ------
    InputError
        If an arc does not have four parts, or a value is no element of the semiring.

    Notes
    -----
    The intersection builds only the pairs of states that can be reached, and keeps those that lead on to a
    final pair. Its states are called ``(p, q)``, or ``(p, q, 1)`` and ``(p, q, 2)`` where the epsilon filter
    must tell equal pairs apart. It needs a commutative semiring, unless all the values on one side are one.

    References
    ----------
    M. Mohri, "Weighted automata algorithms", in Handbook of Weighted Automata, Springer, 2009.

    Examples
    --------
    >>> from semiring import MinPlus
    >>> arcs = [(0, 1, "a", 1), (0, 1, "b", 3), (1, 2, "a", 2), (1, 2, None, 4)]
    >>> m = Automaton(arcs, start=0, final=2, semiring=MinPlus())
    >>> m.value, m.weight("b"), m.best()
    (3, 7, [0, 2])
    >>> both = m & Automaton.from_pattern("b/a*", semiring=MinPlus())
    >>> both.value, [label for _, _, label, _ in both.arcs[both.best()]]
    (5, ['b', 'a'])
    """

    semiring: Semiring

    def __init__(self, arcs: Iterable[Sequence[Any]], start: Any, final: Any, *, semiring: Semiring) -> None:
        check_semiring(semiring)
        tails, heads, labels, values = _columns(arcs)
        starts, finals = _valued_states(start, "start", semiring), _valued_states(final, "final", semiring)
        numbers, states = numbered([*tails, *heads, *starts, *finals], "state")
        parts = np.split(states, np.cumsum([len(tails), len(heads), len(starts)]))
        for name, given in (("start", start), ("final", final)):
            if tails and not isinstance(given, Mapping) and np.count_nonzero(states == numbers[given]) == 1:
                warn(
                    f"no arc has the {name} state {short_repr(given)}, so nothing is accepted; "
                    "give several states as {state: value}"
                )
        acceptor = Acceptor.of(len(numbers), parts[0], parts[1], labels, parts[2], parts[3])
        self._set(acceptor, _checked_factors(values, starts, finals, semiring), list(numbers).__getitem__)

    def _set(self, acceptor: Acceptor, factors: Matrix, name_of: NameOf, is_trimmed: bool = False) -> None:
        """`factors` holds the values of the arcs, of the start states and of the final states."""
        self.semiring = factors.semiring
        self._acceptor, self._factors = acceptor, factors
        self._name_of, self._is_trimmed = name_of, is_trimmed

    @staticmethod
    def from_pattern(pattern: str, *, semiring: Semiring) -> "Automaton":
        """Make the automaton that gives the weight one to the words that match a pattern.

        It is deterministic, so a word counts once however many ways there are to match it.

        Parameters
        ----------
        pattern : str
            A regular expression written as a property path of SPARQL. ``a/b`` is a sequence, ``a|b`` a
            choice, and ``a*``, ``a+`` and ``a?`` are repetitions. Parentheses group. A label is a string of
            letters, digits and the signs ``_ : . -``, or else any text between ``<`` and ``>``.
        semiring : Semiring
            The semiring of the values.

        Returns
        -------
        Automaton
            An automaton without epsilon arcs, whose states are numbered from the start state 0.

        Raises
        ------
        InputError
            If the pattern is malformed, and the message then gives the position, counted from 0. Also if it
            has more than 100,000 characters or more than 50 levels of parentheses.
        TooLargeError
            If making it deterministic takes more than about half a million steps.

        Examples
        --------
        >>> from semiring import Boolean
        >>> trips = Automaton.from_pattern("walk/(bus|walk)*", semiring=Boolean())
        >>> trips.weight(["walk", "bus"]), trips.weight(["bus"])
        (True, False)
        """
        check_semiring(semiring)
        acceptor, automaton = pattern_acceptor(pattern), Automaton.__new__(Automaton)
        count = len(acceptor.tails) + len(acceptor.start) + len(acceptor.final)
        automaton._set(acceptor, from_elements([semiring.one] * count, (count,), semiring), int)
        return automaton

    @property
    def arcs(self) -> "_Arcs":
        """The sequence of the arcs ``(tail, head, label, value)``. A list of numbers picks several."""
        return self._arcs

    @property
    def start(self) -> dict[Any, Any]:
        """The value of each start state."""
        return self._by_state(self._factors)[0]

    @property
    def final(self) -> dict[Any, Any]:
        """The value of each final state."""
        return self._by_state(self._factors)[1]

    @property
    def num_states(self) -> int:
        """The number of states."""
        return self._acceptor.size

    @property
    def value(self) -> Any:
        """The sum over all accepting paths. A cycle on them that has no sum raises `DivergenceError`."""
        return self._exact.restore(self._paths.total)[0]

    def weight(self, word: Iterable[Hashable]) -> Any:
        """Sum over the accepting paths that spell a word.

        Parameters
        ----------
        word : iterable
            The labels, in order. A string stands for its characters.

        Returns
        -------
        element
            The sum, which is the semiring's zero if the word is not accepted.

        Raises
        ------
        DivergenceError
            If a cycle of epsilon arcs on those paths has no sum.
        """
        chain = Acceptor.of_word(self._checked_word(word))
        warn_of_unlike_labels(self._acceptor, chain)
        paired = product(self._acceptor, chain, budget_for("the paths that spell the word"))
        entries, restore = self._exact
        positions, _ = _factor_positions(paired, self._acceptor, chain)

        def name_of(state: int) -> Hashable:
            return self._name_of(int(paired.left_states[state]))

        paths = AcceptingPaths(paired.acceptor, entries[positions], name_of, self._paths.is_restated, True)
        return restore(paths.total)[0]

    def marginals(self) -> Matrix:
        """Sum, for each arc, the accepting paths that take it.

        A path that takes an arc twice counts twice. So over probabilities, dividing by `value` gives the
        expected number of times that each arc is taken.

        Returns
        -------
        Matrix
            A vector in the order of the arcs. It is not normalised.

        Raises
        ------
        DivergenceError
            If a cycle on the accepting paths has no sum.
        """
        return self._exact.restore(self._paths.marginals()[: len(self._acceptor.tails)])

    def derivatives(self) -> dict[str, Any]:
        """Sum, for each factor, the accepting paths that use it, with that factor left out.

        Over the real numbers these are the partial derivatives of `value`. No division is used, so a factor
        may be zero.

        Returns
        -------
        dict
            For "arcs" a vector in the order of the arcs, and for "start" and "final" a dict by state.

        Raises
        ------
        UnsupportedError
            If the semiring is not commutative.
        DivergenceError
            If a cycle on the accepting paths has no sum.
        """
        require_derivatives(self.semiring)
        derivatives = self._exact.restore(self._paths.derivatives())
        start, final = self._by_state(derivatives)
        return {"arcs": derivatives[: len(self._acceptor.tails)], "start": start, "final": final}

    def best(self) -> list[int] | None:
        """Find a best accepting path. Of those that tie it has the fewest arcs.

        Returns
        -------
        list of int or None
            The numbers of the path's arcs, or None if nothing is accepted.

        Raises
        ------
        UnsupportedError
            Unless the semiring is selective, or a `Lex`.
        DivergenceError
            If a cycle improves the paths round it.
        """
        require_best(self.semiring)
        path = self._paths.best
        return None if path is None else path[1:-1]

    def k_best(self, k: int) -> list[tuple[Any, list[int]]]:
        """List the best accepting paths. They may repeat states, and several may spell the same word.

        Parameters
        ----------
        k : int
            The most paths to list.

        Returns
        -------
        list of tuple
            The value of each path and the numbers of its arcs, from the best down.

        Raises
        ------
        UnsupportedError
            Unless the semiring is selective, or a `Lex`.
        DivergenceError
            If a cycle improves the paths round it.
        """
        require_best(self.semiring, "k_best()")
        values, paths = self._paths.k_best(check_int(k, "k", 0))
        return list(zip(self._exact.restore(values).tolist(), (path[1:-1] for path in paths), strict=True))

    def sample(self, n: int, seed: int | np.random.Generator | None = None) -> list[list[int]]:
        """Draw accepting paths, each in proportion to its value.

        Parameters
        ----------
        n : int
            The number of paths.
        seed : int or numpy.random.Generator, optional
            Fixes the draws.

        Returns
        -------
        list of list of int
            The numbers of each path's arcs.

        Raises
        ------
        UnsupportedError
            Unless the semiring is `Real`, `Rational`, `Counting` or `LogSumExp`, or else `MinCount`, which
            draws among the best paths.
        InputError
            If nothing is accepted, or a value is negative.
        DivergenceError
            If a cycle on the accepting paths has no sum.
        """
        require_sample(self.semiring)
        return [path[1:-1] for path in self._paths.sample(checked_sample_size(n), random_generator(seed))]

    def __and__(self, other: "Automaton") -> "Automaton":
        if not isinstance(other, Automaton):
            return NotImplemented
        if self.semiring != other.semiring:
            raise InputError(
                f"an intersection needs one semiring, and these automata are over {self.semiring!r} and "
                f"{other.semiring!r}; make both with the same"
            )
        if not declares(self.semiring, Property.COMMUTATIVE) and not (self._is_plain or other._is_plain):
            require(self.semiring, Property.COMMUTATIVE, "the intersection of two weighted automata")
        warn_of_unlike_labels(self._acceptor, other._acceptor)
        paired = product(self._acceptor, other._acceptor, budget_for("the intersection"))
        left, right = _factor_positions(paired, self._acceptor, other._acceptor)
        exact = _exact_products(self._factors, left, other._factors, right)
        origins = paired.left_states, paired.right_states, paired.filter_states
        result = Automaton.__new__(Automaton)
        names = _PairNames(self._name_of, other._name_of, *origins)
        result._set(paired.acceptor, exact.restore(exact.entries), names, is_trimmed=True)
        result._exact = exact
        return result

    def __repr__(self) -> str:
        sizes = f"{self.num_states:,} states and {len(self.arcs):,} arcs"
        return f"<Automaton over {self.semiring!r}: {sizes}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # Plain values, so that a stored automaton does not depend on how a release lays it out.
        return _restore, (list(self.arcs), self.start, self.final, self.semiring)

    @cached_property
    def _arcs(self) -> "_Arcs":
        return _Arcs(self._acceptor, self._factors, self._name_of)

    @cached_property
    def _exact(self) -> Restated:
        return _restated(self._factors)

    @cached_property
    def _paths(self) -> AcceptingPaths:
        entries, restore = self._exact
        return AcceptingPaths(self._acceptor, entries, self._name_of, restore is not _same, self._is_trimmed)

    @cached_property
    def _is_plain(self) -> bool:
        """Whether each value is zero or one, so that the automaton only says which paths there are."""
        is_one = equal_mask(self._factors, ones_vector(1, self.semiring))
        return bool((is_one | ~nonzero_mask(self._factors)).all())

    def _as_pattern(self) -> Acceptor:
        """Return the acceptor of the words that this automaton accepts, for `all_pairs`."""
        if not self._is_plain:
            raise UnsupportedError(
                "a pattern only says which walks count, so the values of its automaton must all be one; "
                "to weigh the walks by them, make the graph an Automaton too, and intersect the two with &"
            )
        states, kept = self._acceptor, nonzero_mask(self._factors)
        arcs, start, final = np.split(kept, np.cumsum([len(states.tails), len(states.start)]))
        return replace(states.with_arcs(arcs), start=states.start[start], final=states.final[final])

    def _by_state(self, factors: Matrix) -> tuple[dict[Any, Any], dict[Any, Any]]:
        """Return the entries of a vector that belong to the start states and to the final states."""
        states = self._acceptor
        values = iter(factors[len(states.tails) :].tolist())
        start, final = (
            {self._name_of(state): next(values) for state in ends.tolist()}
            for ends in (states.start, states.final)
        )
        return start, final

    def _checked_word(self, word: Iterable[Hashable]) -> list[Hashable]:
        if not isinstance(word, Iterable):
            raise InputError(f"a word is a sequence of labels; for a single label, pass [{short_repr(word)}]")
        if isinstance(word, Set):
            raise InputError(f"a word is a sequence of labels, and the set {short_repr(word)} has no order")
        alphabet = self._acceptor.alphabet
        if isinstance(word, str) and word and word in alphabet and not all(map(alphabet.__contains__, word)):
            warn(f"the word {word!r} is read as its characters; for the one label, pass [{word!r}]")
        return [label for label in word if label is not None]


def _restore(arcs: list[Arc], start: dict[Any, Any], final: dict[Any, Any], semiring: Semiring) -> Automaton:
    """Rebuild a pickled automaton."""
    return Automaton(arcs, start, final, semiring=semiring)


def _columns(arcs: Iterable[Sequence[Any]]) -> list[list[Any]]:
    """Return the tails, the heads, the labels and the values of the user's `arcs`."""
    if isinstance(arcs, str | Mapping) or not isinstance(arcs, Iterable) or hasattr(arcs, "columns"):
        raise InputError(
            f"arcs must list tuples (tail, head, label, value), not {short_repr(arcs)}; "
            "for a frame, pass .itertuples(index=False)"
        )
    listed = list(arcs)
    if not (set(map(type, listed)) <= {tuple, list} and set(map(len, listed)) <= {4}):
        for number, arc in enumerate(listed):
            if not isinstance(arc, tuple | list | np.ndarray) or len(arc) != 4:
                raise InputError(f"arc {number} must be (tail, head, label, value), not {short_repr(arc)}")
    return [list(map(operator.itemgetter(part), listed)) for part in range(4)]


def _valued_states(given: Any, name: str, semiring: Semiring) -> Mapping[Any, Any]:
    try:
        return given if isinstance(given, Mapping) else {given: semiring.one}
    except TypeError:
        raise InputError(
            f"{name} must be one state or a dict {{state: value}}, not {short_repr(given)}; "
            "for several states, pass dict.fromkeys(states, semiring.one)"
        ) from None


def _checked_factors(
    values: list[Any], start: Mapping[Any, Any], final: Mapping[Any, Any], semiring: Semiring
) -> Matrix:
    """Return all the values as one vector. If one is no element of `semiring`, the error names its owner."""
    factors = python_values([*values, *start.values(), *final.values()])
    try:
        return checked_vector(factors, semiring)
    except InputError:
        owners = [f"arc {number}" for number in range(len(values))]
        owners += [f"start state {state!r}" for state in start]
        owners += [f"final state {state!r}" for state in final]
        for owner, value in zip(owners, factors, strict=True):
            try:
                semiring.element(value)
            except InputError as error:
                raise InputError(f"{owner}: " + message_of(error)) from None
        raise


def _same(sums: Matrix) -> Matrix:
    return sums


def _restated(factors: Matrix) -> Restated:
    return in_exact_numbers(factors, "an Automaton") or Restated(factors, _same)


def _factor_positions(paired: Product, left: Acceptor, right: Acceptor) -> tuple[Array, Array]:
    """Return for each factor of a product the position of its factor among those of each side, or `STAYS`."""
    final = paired.acceptor.final

    def positions(side: Acceptor, arcs: Array, starts: Array, states: Array) -> Array:
        finals = len(side.start) + side.final_positions[states[final]]
        return np.concatenate([arcs, len(side.tails) + starts, len(side.tails) + finals])

    left_starts, right_starts = np.divmod(paired.acceptor.start, max(len(right.start), 1))
    return (
        positions(left, paired.left_arcs, left_starts, paired.left_states),
        positions(right, paired.right_arcs, right_starts, paired.right_states),
    )


def _exact_products(left: Matrix, left_positions: Array, right: Matrix, right_positions: Array) -> Restated:
    """Multiply factors of two automata, in one unit in which typed decimals are exact.

    Only the factors that occur are restated, so the cost follows the product and not the automata.
    """
    parts, places, count = [from_elements([left.semiring.one], (1,), left.semiring, like=left)], [], 1
    for factors, positions in ((left, left_positions), (right, right_positions)):
        occurs = np.full(len(factors) + 1, False)  # `STAYS` is -1, and so marks the spare entry
        occurs[positions] = True
        used = np.flatnonzero(occurs[:STAYS])
        place = np.zeros(len(occurs), np.int64)  # a side that stays takes the one, which is in place 0
        place[used] = count + np.arange(len(used))
        parts.append(factors[used])
        places.append(place[positions])
        count += len(used)
    entries, restore = _restated(concatenate(parts))
    return Restated(_checked_products(entries[places[0]], entries[places[1]]), restore)


def _checked_products(left: Matrix, right: Matrix) -> Matrix:
    """Multiply entry by entry. Floats that leave their range raise an error, or a warning if they vanish."""
    products: Matrix = left * right
    layout, planes = layout_of(left.semiring), planes_of(products)
    if layout.can_overflow():
        check_overflow(layout, planes, planes_of(concatenate([left, right])))
    if isinstance(planes, np.ndarray) and planes.dtype.kind == "f":
        vanished = np.flatnonzero(layout.is_zero(planes))
        if len(vanished) and (nonzero_mask(left[vanished]) & nonzero_mask(right[vanished])).any():
            warn(
                "some products of two values are beyond the range of floats, so the intersection gives them "
                f"the zero of {left.semiring!r} and loses their paths; use logarithms or exact numbers"
            )
    return products


@dataclass(frozen=True, eq=False)
class _PairNames:
    """Names the states of a product when they are asked for."""

    left: NameOf
    right: NameOf
    left_states: Array
    right_states: Array
    filter_states: Array

    def __call__(self, state: int) -> Hashable:
        pair = self.left(self.left_states.item(state)), self.right(self.right_states.item(state))
        filter_state = self.filter_states.item(state)
        return (*pair, filter_state) if filter_state else pair


def _names(name_of: NameOf, states: Array) -> Iterable[Hashable]:
    """Name many states at once."""
    if not isinstance(name_of, _PairNames):
        return map(name_of, states.tolist())
    left, right = name_of.left_states[states], name_of.right_states[states]
    names: list[tuple[Hashable, ...]] = list(
        zip(_names(name_of.left, left), _names(name_of.right, right), strict=True)
    )
    filter_states = name_of.filter_states[states]
    for place in np.flatnonzero(filter_states).tolist():
        names[place] += (filter_states.item(place),)
    return names


class _Arcs(Sequence[Arc]):
    """The arcs in the user's terms, which are made when they are read, since a product may have millions."""

    def __init__(self, acceptor: Acceptor, factors: Matrix, name_of: NameOf) -> None:
        self._acceptor, self._factors, self._name_of = acceptor, factors, name_of
        self._numbers = range(len(acceptor.tails))
        self._value_of = partial(layout_of(factors.semiring).decode_at, planes_of(factors))

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, int | np.integer):
            if not -len(self._numbers) <= index < len(self._numbers):
                raise self._out_of_range()
            arc, states, name_of = self._numbers[index], self._acceptor, self._name_of
            tail, head, code = states.tails.item(arc), states.heads.item(arc), states.codes.item(arc)
            return name_of(tail), name_of(head), states.labels[code], self._value_of(arc)
        if isinstance(index, slice):
            return list(self._at(np.arange(*index.indices(len(self)))))
        arcs = np.asarray(index)
        if arcs.ndim != 1 or (arcs.size and arcs.dtype.kind not in "iu"):
            raise TypeError(
                f"arcs are read by a number, a slice or a list of numbers, not {short_repr(index)}"
            )
        if arcs.size and not -len(self) <= arcs.min() <= arcs.max() < len(self):
            raise self._out_of_range()
        return list(self._at(arcs.astype(np.int64) % max(len(self), 1)))

    def __iter__(self) -> Iterator[Arc]:
        for first in range(0, len(self), _ARCS_AT_ONCE):
            yield from self[first : first + _ARCS_AT_ONCE]

    def _out_of_range(self) -> IndexError:
        return IndexError(f"the numbers of the arcs must be below {len(self):,}")

    def _at(self, arcs: Array) -> Iterator[Arc]:
        states = self._acceptor
        tails, heads = (_names(self._name_of, ends[arcs]) for ends in (states.tails, states.heads))
        labels = map(states.labels.__getitem__, states.codes[arcs].tolist())
        return zip(tails, heads, labels, self._factors[arcs].tolist(), strict=True)

    def __eq__(self, other: object) -> bool:
        return list(self) == list(other) if isinstance(other, Sequence) else NotImplemented

    def __repr__(self) -> str:
        return repr(list(self)) if len(self) <= 100 else f"<{len(self):,} arcs>"
