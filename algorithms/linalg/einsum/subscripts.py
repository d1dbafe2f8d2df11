"""Reading the subscripts of `einsum`, in either of NumPy's two forms, and matching them with shapes."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from semiring.errors import InputError
from semiring.scalars import short_repr

Term = tuple[Hashable, ...]
"""The labels of the axes of one operand or of the output. At most one of them is `...`."""

Axes = tuple[int, ...]
"""The number of the index that runs along each axis."""

_MOST_OUTPUT_AXES = 63  # NumPy allows 64, and the contraction adds one


class Call(NamedTuple):
    """The arguments of `einsum`. The `output` is `None` if it is left implicit."""

    operands: Sequence[Any]
    inputs: list[Term]
    output: Term | None


class Equation(NamedTuple):
    """The indices of each operand and of the output, and the size and the label of each index."""

    inputs: list[Axes]
    output: Axes
    sizes: tuple[int, ...]
    labels: Term


@dataclass(frozen=True)
class _Unnamed:
    """The label of an axis that an ellipsis stands for, counted from the last."""

    position: int

    def __repr__(self) -> str:
        return "'...'"


def read_call(arguments: Sequence[Any]) -> Call:
    """Split the positional arguments into operands and their labels."""
    if len(arguments) < 2:
        raise InputError('einsum needs subscripts and at least one operand, as in einsum("ij,j->i", a, x)')
    if not isinstance(arguments[0], str):
        output = _listed_term(arguments[-1]) if len(arguments) % 2 else None
        return Call(arguments[:-1:2], [_listed_term(labels) for labels in arguments[1::2]], output)
    inputs, arrow, result = "".join(arguments[0].split()).partition("->")
    terms, operands = [_written_term(text) for text in inputs.split(",")], arguments[1:]
    if len(terms) != len(operands):
        raise InputError(
            f"the subscripts {short_repr(arguments[0])} are for {len(terms)} operands, not {len(operands)}"
        )
    return Call(operands, terms, _written_term(result) if arrow else None)


def _written_term(text: str) -> Term:
    before, ellipsis, after = text.partition("...")
    for letter in before + after:
        if letter.isascii() and not letter.isalpha():
            raise InputError(
                f"the subscripts {text!r} hold {letter!r}; each term has letters and at most one '...'"
            )
    return (*before, ..., *after) if ellipsis else tuple(before)


def _listed_term(labels: Any) -> Term:
    if not isinstance(labels, Sequence) and getattr(labels, "ndim", None) != 1:
        raise InputError(
            "give a string of subscripts and then the operands, or else each operand followed by "
            f"the list of its labels, which {short_repr(labels)} is not"
        )
    term = tuple(labels)
    try:
        ellipses = Counter(term)[...]
    except TypeError:
        raise InputError(f"labels must be hashable, and {short_repr(labels)} are not") from None
    if ellipses > 1:
        raise InputError(f"the labels {short_repr(labels)} have more than one ellipsis")
    return term


def bind(call: Call, shapes: Sequence[tuple[int, ...]]) -> Equation:
    """Number the indices and find their sizes. An axis of length 1 is broadcast, as in NumPy."""
    inputs = []
    for number, (term, shape) in enumerate(zip(call.inputs, shapes, strict=True)):
        inputs.append(_expanded(term, len(shape) - len(term) + 1))
        if len(inputs[-1]) != len(shape):
            raise InputError(
                f"operand {number} has shape {shape}, which does not fit its labels {list(term)}: "
                + axes_and_indices(len(shape), len(inputs[-1]))
            )
    sizes = _sizes(inputs, shapes)
    unnamed = sum(isinstance(label, _Unnamed) for label in sizes)
    output = _expanded(_implicit_output(inputs) if call.output is None else call.output, unnamed)
    _check_output(output, sizes)
    numbers = {label: number for number, label in enumerate(sizes)}
    return Equation(
        [tuple(numbers[label] for label in term) for term in inputs],
        tuple(numbers[label] for label in output),
        tuple(sizes.values()),
        tuple(sizes),
    )


def axes_and_indices(axes: int, indices: int) -> str:
    """Say that an operand has another number of axes than of indices."""
    return (
        f"it has {axes} {'axis' if axes == 1 else 'axes'} and {indices} "
        f"{'index' if indices == 1 else 'indices'}; give it one index for each axis"
    )


def _expanded(term: Term, count: int) -> Term:
    """Replace an ellipsis by the labels of `count` axes."""
    unnamed = [_Unnamed(position) for position in reversed(range(count))]
    return tuple(label for item in term for label in (unnamed if item is ... else [item]))


def _sizes(inputs: list[Term], shapes: Sequence[tuple[int, ...]]) -> dict[Hashable, int]:
    sizes: dict[Hashable, int] = {}
    for number, (term, shape) in enumerate(zip(inputs, shapes, strict=True)):
        own_sizes: dict[Hashable, int] = {}
        for label, size in zip(term, shape, strict=True):
            if own_sizes.setdefault(label, size) != size:
                raise InputError(f"the index {label!r} runs along unequal axes of operand {number}: {shape}")
            if sizes.get(label, 1) == 1:
                sizes[label] = size
            elif size not in (1, sizes[label]):
                raise InputError(
                    f"the index {label!r} has size {size} in operand {number}, but {sizes[label]} before it"
                )
    return sizes


def _implicit_output(inputs: list[Term]) -> Term:
    """Return the ellipsis, and then in sorted order the labels that occur once."""
    counts = Counter(label for term in inputs for label in term if not isinstance(label, _Unnamed))
    single: list[Any] = [label for label, count in counts.items() if count == 1]
    try:
        return (..., *sorted(single))
    except TypeError:
        raise InputError("the labels cannot be sorted; end the arguments with those of the output") from None


def checked_output(output: Term, labels: Term) -> Axes:
    """Return the indices of an output, given the label of each index."""
    _check_output(_listed_term(output), labels)
    return tuple(map(labels.index, output))


def _check_output(output: Term, labels: Iterable[Hashable]) -> None:
    if len(output) > _MOST_OUTPUT_AXES:
        raise InputError(f"the output has {len(output)} indices, and may have at most {_MOST_OUTPUT_AXES}")
    known = set(labels)
    for label in output:
        if label not in known:
            raise InputError(f"the index {label!r} of the output is in no operand")
    if any(isinstance(label, _Unnamed) for label in known.difference(output)):
        raise InputError("the operands have axes under '...', so the output needs '...' too")
