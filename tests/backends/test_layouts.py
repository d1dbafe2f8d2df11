import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring.backends.arrays import objects, take
from semiring.backends.elements import layout_of
from tests.support.strategies import EXACT, SYMBOLIC

ALL = EXACT | SYMBOLIC


@pytest.mark.parametrize("name", ALL)
@given(data=st.data())
def test_array_arithmetic_equals_scalar_arithmetic(name, data):
    semiring, elements = ALL[name]
    layout = layout_of(semiring)
    xs, ys = (data.draw(st.lists(elements, min_size=5, max_size=5)) for _ in range(2))
    a, b = layout.encode(objects(xs)), layout.encode(objects(ys))

    assert layout.decode(a).tolist() == xs
    assert layout.to_numpy(a).tolist() == xs
    assert layout.decode(layout.add(a, b)).tolist() == list(map(semiring.add, xs, ys))
    assert layout.decode(layout.mul(a, b)).tolist() == list(map(semiring.mul, xs, ys))
    assert layout.equal(a, b).tolist() == [x == y for x, y in zip(xs, ys, strict=True)]
    assert layout.decode(layout.sum(take(a, None), 1)).tolist() == [functools.reduce(semiring.add, xs)]

    groups, sums = layout.group_sum(a, np.array([7, 2, 7, 7, 2]))
    assert groups.tolist() == [2, 7]
    expected = [semiring.add(xs[1], xs[4]), functools.reduce(semiring.add, [xs[0], xs[2], xs[3]])]
    assert layout.decode(sums).tolist() == expected
