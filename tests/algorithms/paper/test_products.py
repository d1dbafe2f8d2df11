import random
from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring import Approximate, Capped, Counting, MaxMin, MinCount, MinPlus, Modular
from semiring.algorithms.paper import (
    min_witness_equality,
    product_by_partitions,
    product_by_powers,
    product_by_rank_groups,
    product_by_residues,
)
from semiring.algorithms.small_weights.products import partitions, rank_groups, residues
from semiring.backends import Matrix
from semiring.errors import InputError, TooLargeError, UnsupportedError
from tests.support import paper_oracle as oracle
from tests.support.paper_oracle import factors, few

SMALL = [-2, 0, 0, 1, 3, inf]
LARGE = [0, 1, 2, 4, 10**6, 10**6 + 1, 2**70, 2**70 + 2, inf]
PAIRS = [(0, 1), (0, 2), (1, 0), (1, 3), (2, 2**70), (inf, 0)]


def matrices(rows, semiring):
    return [Matrix(side, semiring) for side in rows]


def masked(rows, mask, zero):
    return np.where(mask, np.array(rows, dtype=object), zero).tolist()


def some_entries(rows):
    return np.random.default_rng(0).random((len(rows[0]), len(rows[1][0]))) < 0.7


@few
@given(factors(SMALL))
def test_min_plus_by_powers_with_witnesses(backend, rows):
    a, b = matrices(rows, MinPlus())
    product, witnesses = product_by_powers(a, b, witnesses=True, backend=backend)
    assert product.tolist() == product_by_powers(a, b, backend=backend).tolist() == oracle.min_plus(*rows)
    assert witnesses.tolist() == oracle.first_witnesses(*rows)
    assert product.backend == backend


@few
@given(factors(PAIRS), st.sampled_from([Counting(), Modular(6), Capped(5)]))
def test_min_count_by_powers(backend, rows, counts):
    product = product_by_powers(*matrices(rows, MinCount(counts)), backend=backend)
    assert product.tolist() == oracle.min_count(*rows, counts.reduce)


@few
@given(factors(PAIRS, largest=4), st.integers(1, 4))
def test_capped_counts_by_min_plus_products(backend, rows, cap):
    product = product_by_partitions(*matrices(rows, MinCount(Capped(cap))), seed=0, backend=backend)
    assert product.tolist() == oracle.min_count(*rows, lambda count: min(count, cap))


def test_a_long_inner_index_is_cut_into_random_parts(spy):
    draw, products = random.Random(0), spy(partitions, "multiply")
    a, b = ([[(draw.randrange(30), 1) for _ in range(n)] for _ in range(m)] for m, n in [(7, 300), (300, 7)])
    product = product_by_partitions(*matrices((a, b), MinCount(Capped(2))), seed=1, backend="numpy")
    assert product.tolist() == oracle.min_count(a, b, lambda count: min(count, 2))
    assert {call[0].semiring for call in products} == {MinPlus()}
    assert any(1 < len(call[1]) < 300 for call in products)


@few
@given(factors(SMALL, LARGE, largest=8), st.integers(1, 4))
def test_min_plus_by_rank_groups(backend, rows, size):
    mask = some_entries(rows)
    product = product_by_rank_groups(*matrices(rows, MinPlus()), mask=mask, group_size=size, backend=backend)
    assert product.tolist() == masked(oracle.min_plus(*rows), mask, inf)


def test_rank_groups_multiply_small_numbers_only(spy):
    products = spy(rank_groups, "multiply")
    a, b = [[5, inf, 0, 0], [inf, inf, 5, 0]], [[10**9], [10**9 + 1], [10**9 + 2], [10**9 + 3]]
    assert product_by_rank_groups(*matrices((a, b), MinPlus()), group_size=1).tolist() == oracle.min_plus(
        a, b
    )
    assert len(products) == 2
    assert all(x <= 5 or x == inf for call in products for x in call[1].to_numpy().flat)


@few
@given(factors([0, 0, 1, 5, 6], largest=8), st.integers(1, 4))
def test_modular_product_of_sparse_matrices(backend, rows, size):
    mask = some_entries(rows)
    product = product_by_rank_groups(*matrices(rows, Modular(7)), mask=mask, group_size=size, backend=backend)
    assert product.tolist() == masked([[x % 7 for x in row] for row in oracle.plus_times(*rows)], mask, 0)


@few
@given(factors([0, 1, 3, 1000], [0, 1, 3**90, 3**200, 3**200, 3**201, 3**240], largest=8), st.integers(1, 3))
def test_approximate_product_by_rank_groups(backend, rows, size):
    accuracy = 10**6
    product = product_by_rank_groups(*matrices(rows, Approximate(accuracy)), group_size=size, backend=backend)
    for found, exact in zip(
        product.to_numpy().flat, np.array(oracle.plus_times(*rows), object).flat, strict=True
    ):
        assert 0 <= (exact - int(found)) * accuracy << 55 <= exact


@few
@given(st.lists(st.integers(0, 9), min_size=1, max_size=6), st.sampled_from([1, 10**9 + 7, 2**70]))
def test_min_plus_by_residues_of_distances_on_a_line(backend, points, far):
    a = [[abs(x - y) if abs(x - y) <= 3 else inf for y in points] for x in range(-5, 12, 2)]
    b = [[*(abs(y - far * z) for z in range(-3, 4)), inf] for y in points]
    assert product_by_residues(*matrices((a, b), MinPlus()), backend=backend).tolist() == oracle.min_plus(
        a, b
    )


def test_the_residues_are_small(spy):
    products = spy(residues, "witnessed")
    product = product_by_residues(Matrix([[2, 0]], MinPlus()), Matrix([[10**9], [10**9 + 4]], MinPlus()))
    assert product.tolist() == [[10**9 + 2]]
    assert [call[1].to_numpy().max() < 12 for call in products] == [True] * 6


@pytest.mark.parametrize("column", [[[0], [5]], [[inf], [5]]])
def test_residues_refuse_a_broken_triangle_inequality(column):
    with pytest.raises(InputError, match="triangle inequality fails: row 0"):
        product_by_residues(Matrix([[2, 0]], MinPlus()), Matrix(column, MinPlus()))


@few
@given(st.one_of(factors([0, 1, -(2**70)]), factors(list(range(25)), largest=14)))
def test_min_witness_equality(backend, rows):
    a, b = rows
    expected = [
        [next((k for k, x in enumerate(row) if x == b[k][j]), -1) for j in range(len(b[0]))] for row in a
    ]
    assert min_witness_equality(a, b, backend=backend).tolist() == expected


@pytest.mark.parametrize("product", [product_by_powers, product_by_rank_groups, product_by_residues])
def test_products_check_their_factors(product):
    square = Matrix([[0, 1], [1, 0]], MinPlus())
    assert product(square[:, :0], square[:0]).tolist() == [[inf, inf], [inf, inf]]
    assert product(Matrix(np.array([[0.0, inf]]), MinPlus()), square).tolist() == [[0, 1]]
    with pytest.raises(InputError, match="shapes"):
        product(square, square[:1])
    with pytest.raises(InputError, match="whole numbers"):
        product(square, Matrix([[0.5, 1], [1, 0]], MinPlus()))
    with pytest.raises(InputError, match="expected a Matrix"):
        product([[0]], square)


@pytest.mark.parametrize("product", [product_by_powers, product_by_partitions, product_by_residues])
def test_products_refuse_other_semirings(product):
    with pytest.raises(UnsupportedError, match="MaxMin"):
        product(*matrices(([[1]], [[1]]), MaxMin()))


def test_powers_refuse_a_range_that_would_not_fit():
    with pytest.raises(TooLargeError, match="product_by_rank_groups"):
        product_by_powers(*matrices(([[0, 10**18]], [[0], [1]]), MinPlus()))
