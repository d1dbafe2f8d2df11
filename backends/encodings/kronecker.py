"""Products of matrices of polynomials by Kronecker substitution.

A polynomial with counts as coefficients is evaluated at a power of 256 that exceeds every coefficient of the
product. One product of integer matrices then holds all those coefficients, as the digits of its entries.
"""

from collections.abc import Callable
from itertools import chain

from semiring.backends.arrays import Array, ceil_div, objects
from semiring.polynomial import Coefficients, Polynomial, from_exact_counts


def product_by_substitution(
    semiring: Polynomial, a: Array, b: Array, multiply: Callable[[Array, Array], Array]
) -> Array:
    """Multiply over a semiring that `has_exact_counts`, given an exact product of matrices of integers."""
    (left_length, left_largest), (right_length, right_largest) = _sizes(a), _sizes(b)
    largest = len(b) * min(left_length, right_length) * left_largest * right_largest
    width = ceil_div(largest.bit_length(), 8)
    most_digits = left_length + right_length if semiring.degree is None else semiring.degree + 1

    def evaluated(coefficients: Coefficients) -> int:
        return int.from_bytes(b"".join([x.to_bytes(width, "little") for x in coefficients]), "little")

    def polynomial(value: int) -> Coefficients:
        data = value.to_bytes(ceil_div(value.bit_length(), 8), "little")[: most_digits * width]
        digits = [int.from_bytes(data[at : at + width], "little") for at in range(0, len(data), width)]
        return from_exact_counts(semiring, digits)

    product = multiply(_mapped(evaluated, a), _mapped(evaluated, b))
    return _mapped(polynomial, product)


def _sizes(polynomials: Array) -> tuple[int, int]:
    """Return the greatest length and the largest coefficient. Both are at least 1."""
    listed = polynomials.ravel().tolist()
    return max(max(map(len, listed)), 1), max(chain.from_iterable(listed), default=1)


def _mapped(function: Callable[..., object], entries: Array) -> Array:
    return objects(map(function, entries.ravel().tolist())).reshape(entries.shape)
