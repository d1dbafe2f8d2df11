"""A sum of products of tensors, which can be run backwards."""

import math
from collections.abc import Hashable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from semiring import Semiring
from semiring.algorithms.linalg.einsum.contraction import Contraction, Settings, checked_settings
from semiring.algorithms.linalg.einsum.network import Network, RangeGuard, Restore, read_network
from semiring.algorithms.linalg.einsum.order import between_neighbours, is_default
from semiring.algorithms.linalg.einsum.plans import Plan, followed, pairs_of, path_of
from semiring.algorithms.linalg.einsum.subscripts import Call, bind, checked_output, read_call
from semiring.algorithms.linalg.einsum.tensors import reshaped, with_axes
from semiring.algorithms.sum_product import backward, contraction_passes
from semiring.algorithms.sum_product.ties import in_exact_numbers, may_restate
from semiring.algorithms.sum_product.wide_floats import left_range, may_widen, widening
from semiring.backends import Matrix
from semiring.backends.arrays import shape_of, tree_map
from semiring.backends.elements import layout_of
from semiring.backends.elements.declared import trace_cache
from semiring.backends.execution.memory import Budget
from semiring.backends.execution.runner import Progress
from semiring.backends.matrices.matrix import planes_of, wrap
from semiring.errors import InputError

_BYTES_FOR_A_CHOICE = 64  # in arrays, in a list and in a dictionary
_DEARER_ORDER = 4  # an order that costs less than this many times the value's is not worth a new search


class TensorNetwork:
    """A sum over all the values of some indices, of the product of one entry from each operand.

    The call is ``TensorNetwork(a, "ij", b, ["j", "k"], semiring=s)``, or with subscripts first,
    ``TensorNetwork("ij,jk", a, b, semiring=s)``. Every index is summed. Beside the sum, which is `value`, the
    network gives its marginals, its derivatives, a best term and samples, each for a small multiple of the
    sum's cost. The order of contraction is found once, and serves them all.

    Typed decimals tie exactly where they do in `einsum`. In `~semiring.Real`, `~semiring.MaxTimes` and
    `~semiring.Expectation`, no intermediate result underflows or overflows. A result that no float can hold
    raises `~semiring.errors.InputError`, except that some of its entries may round to 0.

    Parameters
    ----------
    *operands
        Each operand followed by its labels, one for each axis. An operand is nested lists, an array, a
        `~semiring.backends.Matrix` or, with no labels, an element. A label is any hashable value, and a
        string stands for the list of its letters.
    semiring : Semiring, optional
        The semiring in which to multiply and add. By default it is that of the operands that are matrices.
    optimize : str, list of tuple or callable, default "auto"
        The order of contraction in opt_einsum's form, or an optimiser that opt_einsum takes, such as "dp" or
        one of cotengra's. The default improves a greedy order by simulated annealing, for about as long as
        the contraction would take, and gives the same order in every run.
    memory : int or str, optional
        The most that the intermediate results may take, in bytes or as text such as "2GB". A sum that needs
        more is cut into slices.
    backend : str, optional
        The backend that computes every product. By default it is the one that the matrices are tied to, and
        otherwise one is chosen for each product.
    workers : int, optional
        The most threads to use. By default there is one for each core. No result depends on it.
    progress : bool or callable, optional
        True for a progress bar, or a function of the numbers of slices done and in all.
    client : dask.distributed.Client, optional
        A cluster on which to run the slices.

    Raises
    ------
    InputError
        If the labels do not fit the shapes, an entry is not in the semiring, or `optimize` is no order.
    UnsupportedError
        If the backend cannot work over the semiring, or the order swaps factors that may not commute.
    TooLargeError
        If an intermediate result would not fit in memory and `memory` is not given, or if the contraction
        would take days.

    See Also
    --------
    einsum : One such sum, with any indices left in its output.

    References
    ----------
    J.-G. Liu, X. Gao, M. Cain, M. D. Lukin and S.-T. Wang, "Computing solution space properties of
    combinatorial optimization problems via generic tensor networks", arXiv:2205.03718.

    Examples
    --------
    No two neighbours on a path of three vertices may both be chosen.

    >>> from semiring import Counting
    >>> allowed = [[1, 1], [1, 0]]
    >>> network = TensorNetwork(allowed, "ab", allowed, "bc", semiring=Counting())
    >>> network.value
    5
    >>> network.marginals()["b"].tolist()
    [4, 1]
    """

    def __init__(
        self,
        *operands: Any,
        semiring: Semiring | None = None,
        optimize: Any = "auto",
        memory: int | str | None = None,
        backend: str | None = None,
        workers: int | None = None,
        progress: Progress = None,
        client: Any = None,
    ) -> None:
        settings = checked_settings(memory, workers, progress, client)
        self._set(read_network(_checked_call(operands), semiring, backend, "TensorNetwork"), settings)
        self._plan, self._chose_order = self._contraction.plan(optimize), is_default(optimize)

    def _set(self, network: Network, settings: Settings) -> None:
        protect_floats(network, "TensorNetwork")
        self._network, self._contraction = network, Contraction(network, (), settings)

    @property
    def semiring(self) -> Semiring:
        """The semiring of the operands and of the sums."""
        return self._network.layout.semiring

    @property
    def order(self) -> list[tuple[int, ...]]:
        """The order of contraction, in the form that opt_einsum gives and that ``optimize=`` takes."""
        return path_of(self._plan.pairs)

    @cached_property
    def value(self) -> Any:
        """The sum of all the terms. It is computed when it is first read."""
        return self.marginal()

    @trace_cache()
    def marginal(self, *labels: Hashable) -> Any:
        """Sum over every index but these, as `einsum` does with them as its output.

        Parameters
        ----------
        *labels : hashable
            The labels of the axes of the result.

        Returns
        -------
        element, Matrix or numpy.ndarray
            An element for no label, a `~semiring.backends.Matrix` for one or two, and otherwise an array.

        Examples
        --------
        >>> from semiring import MinPlus
        >>> network = TensorNetwork([[0, 4], [2, 1]], "ij", [5, 0], "j", semiring=MinPlus())
        >>> network.marginal("j", "i").tolist()
        [[5, 7], [4, 1]]
        """
        if not labels:
            return self._contraction.result(self._plan)
        output = checked_output(labels, self._network.equation.labels)
        contraction, pairs = Contraction(self._network, output, self._contraction.settings), self._plan.pairs
        if self._chose_order and followed(contraction.graph, pairs).cost > _DEARER_ORDER * self._plan.cost:
            return contraction.result(contraction.plan("auto"))
        return contraction.result(contraction.following(pairs))

    @trace_cache()
    def marginals(self) -> dict[Hashable, Matrix]:
        """For each value of each index, sum the terms in which the index has that value.

        Returns
        -------
        dict
            A vector for each label. It is not normalised: its entries add up to `value`.

        Examples
        --------
        >>> from semiring import MinPlus
        >>> network = TensorNetwork([[0, 4], [2, 1]], "ij", [5, 0], "j", semiring=MinPlus())
        >>> {label: vector.tolist() for label, vector in network.marginals().items()}
        {'i': [4, 1], 'j': [5, 1]}
        """

        def vectors(network: Network) -> list[Matrix]:
            if self._contraction.is_empty:
                rows = [network.layout.zeros((1, size)) for size in network.equation.sizes]
            else:
                rows = contraction_passes.marginals(self._contraction, network, self._plan)
            return network.results(rows, self._contraction.ran)

        return dict(zip(self._network.equation.labels, self._network.evaluate(vectors), strict=True))

    @trace_cache()
    def derivatives(self) -> list[Any]:
        """For each entry of each operand, sum the terms that use it, with that entry left out.

        Over `~semiring.Real` this is the gradient of `value`. Nothing is divided, so entries may be zero.

        Returns
        -------
        list
            One for each operand, in its shape: an element, a `~semiring.backends.Matrix` for one or two axes,
            or an array.

        Raises
        ------
        UnsupportedError
            If the semiring is not declared commutative.

        Examples
        --------
        >>> from semiring import Real
        >>> by_x, by_y = TensorNetwork([2, 0], "i", [3, 7], "i", semiring=Real()).derivatives()
        >>> by_x.tolist(), by_y.tolist()
        ([3.0, 7.0], [2.0, 0.0])
        """
        backward.require_derivatives(self.semiring)

        def arrays(network: Network) -> list[Any]:
            layout, shapes = network.layout, list(map(shape_of, network.operands))
            if self._contraction.is_empty:
                return network.results(list(map(layout.zeros, shapes)), self._contraction.ran)
            found = contraction_passes.derivatives(self._contraction, network, self._plan)
            shaped = map(partial(with_axes, layout), found, network.equation.inputs, shapes)
            return network.results(list(shaped), self._contraction.ran)

        return self._network.evaluate(arrays)

    @trace_cache()
    def best(self) -> dict[Hashable, int] | None:
        """Find a term that equals the sum, or in a `~semiring.Lex`, whose first part equals the sum's.

        Returns
        -------
        dict or None
            The value of each label in that term, or None if the sum is zero.

        Raises
        ------
        UnsupportedError
            If the semiring is neither declared selective nor a `~semiring.Lex`.

        Examples
        --------
        >>> from semiring import MinPlus
        >>> TensorNetwork([[0, 4], [2, 1]], "ij", [5, 0], "j", semiring=MinPlus()).best()
        {'i': 1, 'j': 1}
        """
        backward.require_best(self.semiring)
        if self._contraction.is_empty:
            return None
        choices = self._network.evaluate(
            lambda network: contraction_passes.best(self._contraction, network, self._plan)
        )
        if choices is None:
            return None
        return dict(zip(self._network.equation.labels, choices.tolist(), strict=True))

    @trace_cache()
    def sample(self, n: int, seed: int | np.random.Generator | None = None) -> list[dict[Hashable, int]]:
        """Draw terms independently, each in proportion to its value.

        Counts and fractions are drawn exactly, at any size. `~semiring.MinCount` draws among the best terms.

        Parameters
        ----------
        n : int
            The number of terms to draw.
        seed : int or numpy.random.Generator, optional
            Makes the draws repeatable.

        Returns
        -------
        list of dict
            The value of each label in each term.

        Raises
        ------
        InputError
            If the sum is zero, or an entry is negative.
        UnsupportedError
            Unless the semiring is `~semiring.Real`, `~semiring.Rational`, `~semiring.Counting`,
            `~semiring.LogSumExp`, or a `~semiring.Lex` whose second part is one of these.

        Examples
        --------
        >>> from semiring import Counting
        >>> differ = TensorNetwork([[0, 1], [1, 0]], "ij", semiring=Counting())
        >>> {term["i"] + term["j"] for term in differ.sample(20, seed=1)}
        {1}
        """
        backward.require_sample(self.semiring)
        count, generator = backward.checked_sample_size(n), backward.random_generator(seed)
        labels = self._network.equation.labels
        for planes in self._network.operands:
            backward.check_weights(self._network.layout, planes)
        if not count:
            return []
        if self._contraction.is_empty:
            raise backward.nothing_to_draw(self.semiring)
        Budget(None, f"{count:,} samples", "draw fewer at a time").check(
            _BYTES_FOR_A_CHOICE * count * (len(labels) + 3)
        )
        choices = self._network.evaluate(
            lambda network: contraction_passes.sample(
                self._contraction, network, self._plan, count, generator
            )
        )
        return [dict(zip(labels, term, strict=True)) for term in choices.T.tolist()]

    @trace_cache()
    def with_operands(self, *arrays: Any, semiring: Semiring | None = None) -> "TensorNetwork":
        """Return a network with other values, and the same labels, order of contraction and options.

        Parameters
        ----------
        *arrays
            The new operands, without labels. Each has the shape of the one that it replaces.
        semiring : Semiring, optional
            Their semiring. By default it is that of the operands that are matrices, or else this network's.

        Returns
        -------
        TensorNetwork
            The new network. This one is unchanged.

        Raises
        ------
        InputError
            If the number of operands or their shapes differ.

        Examples
        --------
        >>> from semiring import Counting, MaxPlus
        >>> network = TensorNetwork([1, 2], "i", [3, 4], "i", semiring=Counting())
        >>> network.value, network.with_operands([1, 2], [3, 4], semiring=MaxPlus()).value
        (11, 6)
        """
        old = self._network
        if len(arrays) != len(old.operands):
            raise InputError(
                f"the network has {len(old.operands)} operands, not {len(arrays)}; "
                "pass each as an argument of its own, without its labels"
            )
        if semiring is None and not any(isinstance(array, Matrix) for array in arrays):
            semiring = self.semiring
        network = read_network(Call(arrays, self._terms(), ()), semiring, old.tied, "TensorNetwork")
        for number, (new, shape) in enumerate(
            zip(network.operands, map(shape_of, old.operands), strict=True)
        ):
            if shape_of(new) != shape:
                raise InputError(
                    f"operand {number} has shape {shape_of(new)[1:]}, and the one that it replaces has "
                    f"{shape[1:]}; for other shapes, make a new TensorNetwork with optimize=network.order"
                )
        other = type(self).__new__(type(self))
        other._set(network, self._contraction.settings)
        other._plan, other._chose_order = self._plan_for(other._contraction), self._chose_order
        return other

    def _plan_for(self, contraction: Contraction) -> Plan:
        """Return this network's plan, unless it swaps factors that the other semiring may not commute."""
        if contraction.is_commutative:
            return self._plan
        if self._chose_order and between_neighbours(self._plan.pairs) is None:
            return contraction.plan("auto")
        return contraction.following(self._plan.pairs)

    def _terms(self) -> list[tuple[Hashable, ...]]:
        equation = self._network.equation
        return [tuple(equation.labels[index] for index in axes) for axes in equation.inputs]

    def __repr__(self) -> str:
        network = self._network
        return (
            f"<TensorNetwork of {len(network.operands)} operands and {len(network.equation.labels)} indices "
            f"over {self.semiring!r}>"
        )

    def __getstate__(self) -> dict[str, Any]:
        """A cluster, a progress function and the number of threads belong to one run, and are left out."""
        network = self._network
        return {
            "entries": [wrap(self.semiring, tree_map(np.ravel, planes)) for planes in network.operands],
            "shapes": [shape_of(planes)[1:] for planes in network.operands],
            "labels": self._terms(),
            "order": self.order,
            "chose_order": self._chose_order,
            "widths": self._plan.widths,
            "memory": self._contraction.settings.memory,
            "backend": network.tied,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vectors, shapes = state["entries"], state["shapes"]
        operands = [
            reshaped(planes_of(vector), (1, *shape)) for vector, shape in zip(vectors, shapes, strict=True)
        ]
        equation = bind(Call(vectors, state["labels"], ()), shapes)
        network = Network(layout_of(vectors[0].semiring), state["backend"], equation, operands)
        self._set(network, checked_settings(state["memory"]))
        pairs = pairs_of(state["order"], len(operands))
        self._plan = followed(self._contraction.graph, pairs, state["widths"])
        self._chose_order = state["chose_order"]


def protect_floats(network: Network, subject: str, *, rounds: bool = False) -> None:
    """Make typed decimals tie exactly, and keep partial products in the range of floats.

    A result beyond that range raises, unless it `rounds` to 0 or infinity. One product needs no guard then.
    """
    if may_restate(network.layout.semiring):
        network.restate(partial(in_exact_numbers, subject=subject))
    if not rounds or len(network.operands) > 2:
        network.guard_range(partial(_range_guard, rounds=rounds))


def _range_guard(network: Network, rounds: bool) -> RangeGuard | None:
    """Return how to go on in wide floats, unless a bound shows that the network's floats stay in range."""
    layout, sizes = network.layout, network.equation.sizes
    if not may_widen(layout) or 0 in sizes:
        return None
    factors = list(layout.align(*{id(planes): planes for planes in network.operands}.values()))
    wide = widening(layout, factors, len(network.operands), sum(map(math.log2, sizes)))
    if wide is None:
        return None

    def restore(sums: Matrix) -> Matrix:
        if rounds:
            return wrap(layout.semiring, wide.narrow(planes_of(sums), None))
        total = layout_of(wide.semiring).sum(reshaped(planes_of(sums), (1, -1)), 1)
        wide.narrow(total, True)  # this raises if all the entries underflow
        return wrap(layout.semiring, wide.narrow(planes_of(sums), False))

    def widened(entries: Matrix) -> tuple[Matrix, Restore]:
        return wrap(wide.semiring, wide.widen(planes_of(entries))), restore

    return RangeGuard(left_range, widened)


def _checked_call(arguments: Sequence[Any]) -> Call:
    if len(arguments) < 2:
        raise InputError(
            'TensorNetwork needs operands, each followed by its labels, as in TensorNetwork(a, "ij", x, "j")'
        )
    if isinstance(arguments[-1], Semiring):
        raise InputError(f"give the semiring by name, as in TensorNetwork(..., semiring={arguments[-1]!r})")
    call = read_call(arguments)
    if call.output:
        raise InputError(
            "TensorNetwork sums over every index, so it takes no output, and each operand needs its labels; "
            "to keep some indices, call marginal(*labels) on the network"
        )
    if any(... in term for term in call.inputs):
        raise InputError("TensorNetwork needs a label for each axis, so it takes no '...'")
    return call._replace(output=())
