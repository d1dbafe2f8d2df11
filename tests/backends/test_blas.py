import warnings

import numpy as np
import pytest

from semiring.backends.encodings.powers import Powers
from semiring.backends.numpy_backend.blas import Blas, _exact_product


class Flagging(np.ndarray):
    """Multiplies rightly but sets the floating-point error flags, as BLAS does on some ARM processors."""

    def __matmul__(self, other):
        np.divide([1e308, 1.0, 0.0], [1e-308, 0.0, 0.0])
        return np.asarray(self) @ np.asarray(other)


@pytest.mark.parametrize("action", ["warn", "raise"])
def test_flags_that_blas_sets_are_not_reported(action):
    ones = np.ones((2, 2), np.int64).view(Flagging)
    powers = Powers(coefficients=ones, shifts=np.zeros((2, 2), np.int32), top=0)
    with warnings.catch_warnings(action="error"), np.errstate(all=action):
        with pytest.raises((RuntimeWarning, FloatingPointError)):
            ones @ ones
        assert _exact_product(ones, ones).tolist() == [[2, 2], [2, 2]]
        assert Blas().multiply(powers, powers, 8, leading_bit_only=False).values.tolist() == [[2, 2], [2, 2]]
