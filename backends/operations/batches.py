"""The products of two stacks of matrices."""

import numpy as np

from semiring.backends.arrays import ArrayTree, holds_objects, shape_of, take, tree_map
from semiring.backends.backend import Backend
from semiring.backends.elements import Layout
from semiring.backends.elements.floats import multiplies_on_blas
from semiring.backends.kernel_registry import backends_with_kernels
from semiring.backends.numpy_backend.blas import float_product
from semiring.backends.numpy_backend.broadcast import stacked_product
from semiring.backends.operations import products
from semiring.backends.storage.dense import PlaneStorage

# A product with fewer terms takes less time than choosing its backend and calling it.
_LEAST_TERMS_IN_WORDS, _LEAST_TERMS_IN_OBJECTS = 1 << 14, 1 << 10


def batched_product(
    backend: Backend | None, layout: Layout, a: ArrayTree, b: ArrayTree
) -> tuple[ArrayTree, Backend | None]:
    """Multiply stacks of shapes (batch, m, k) and (batch, k, n), none of them 0.

    Return the stack of products and the backend that computed it. A `backend` of `None` is the automatic
    choice, and in the result it stands for NumPy's operations on the whole stack.
    """
    (batch, height, inner), width, semiring = shape_of(a), shape_of(b)[2], layout.semiring
    if batch > 1 and (backend is None or backend._is_vectorised) and not backends_with_kernels(semiring):
        if multiplies_on_blas(layout) and inner > 1:
            return float_product(layout, a, b), None
        least_terms = _LEAST_TERMS_IN_OBJECTS if holds_objects((a, b)) else _LEAST_TERMS_IN_WORDS
        if inner == 1 or height * inner * width < least_terms:
            return stacked_product(layout, a, b), None
    if batch > 1 and inner == 1:
        return _outer_products(backend, layout, a, b)
    stack = []
    for position in range(batch):
        left, right = PlaneStorage(take(a, position)), PlaneStorage(take(b, position))
        product, ran = products.product(
            backend, semiring, left, right, None, planned=batch * height * inner * width
        )
        stack.append(take(product.planes(layout), None))
    return stack[0] if batch == 1 else layout.concatenate(stack), ran


def _outer_products(
    backend: Backend | None, layout: Layout, a: ArrayTree, b: ArrayTree
) -> tuple[ArrayTree, Backend]:
    """Multiply a stack of columns by a stack of rows. Nothing is summed, so one entrywise product does it."""
    shape = *shape_of(a)[:2], shape_of(b)[2]
    left, right = (
        PlaneStorage(tree_map(lambda array: np.broadcast_to(array, shape).reshape(shape[0], -1), factor))
        for factor in (a, b)
    )
    product, ran = products.elementwise(backend, layout.semiring, "mul", left, right)
    return tree_map(lambda array: array.reshape(shape), product.planes(layout)), ran
