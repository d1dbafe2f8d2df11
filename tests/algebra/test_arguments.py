"""Each collection that is passed where a sequence or rows are taken is read rightly or refused by name."""

import operator

import numpy as np
import pandas as pd
import pytest

from semiring import Boolean, Counting, KShortest, MinCount, MinPlus, Semiring, check_laws
from semiring.backends import Matrix
from semiring.errors import InputError, LawError
from semiring.testing import check_backend

ARITHMETIC = {"add": operator.add, "mul": operator.mul, "zero": 0, "one": 1}
sums = Semiring.define("sums", **ARITHMETIC)
odd = Semiring.define("odd", **(ARITHMETIC | {"add": lambda a, b: 0 if a == b == 3 else a + b}))
A = Matrix([[1, 2], [3, 4]], Counting())
FORMS = {
    "dict": lambda items: dict(enumerate(items)),
    "set": set,
    "series": lambda items: pd.Series(items, index=list("pq")),
    "mask": lambda items: np.array([False, True]),
    "generator": lambda items: (item for item in items),
}


def keeps_laws(samples):
    try:
        check_laws(odd, samples)
    except LawError as error:
        return 3 not in error.counterexample
    return True


def declared(properties):
    return len(Semiring.define("s", **ARITHMETIC, properties=properties).properties)


def typed(dtype):
    return Semiring.define("s", add=max, mul=min, zero=(0, 0), one=(1, 1), dtype=dtype).dtype


# parameter: (call, the items to pass, the result for each form that is read, what a refusal says)
PARAMETERS = {
    "vector": (
        lambda x: Matrix(x, sums).tolist(),
        [2, 3],
        {"series": [2, 3], "mask": [0, 1]},
        "nested lists",
    ),
    "row": (lambda x: Matrix([x], sums).tolist(), [2, 3], {"series": [[2, 3]], "mask": [[0, 1]]}, "row 0"),
    "shape": (lambda x: Matrix.zeros(x, sums).shape, [2, 3], {"series": (2, 3)}, "shape must|each side"),
    "index": (lambda x: A[x].tolist(), [1, 0], {"series": [[3, 4], [1, 2]], "mask": [[3, 4]]}, "an index"),
    "mask": (
        lambda x: A[0].matmul(A, mask=x).tolist(),
        [True, False],
        {"series": [7, 0], "mask": [0, 10]},
        "the mask",
    ),
    "pair": (MinCount().element, [2, 3], {"series": (2, 3), "mask": (0, 1)}, "pairs"),
    "lengths": (KShortest(2).element, [2, 3], {}, "tuples"),
    "law samples": (
        keeps_laws,
        [3, 4],
        {"set": False, "series": False, "generator": False, "mask": True},
        "samples",
    ),
    "properties": (
        declared,
        ["commutative", "idempotent"],
        {"set": 2, "series": 2, "generator": 2},
        "properties",
    ),
    "dtype": (typed, ["int8", "int16"], {}, "dtype"),
    "backend samples": (
        lambda x: check_backend("python", x),
        [Boolean(), MinPlus()],
        {},
        "samples|a semiring",
    ),
    "backend elements": (
        lambda x: check_backend("python", {Counting(): x}),
        [2, 3],
        dict.fromkeys(["set", "series", "mask", "generator"]),
        "samples of Counting",
    ),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("parameter", PARAMETERS)
def test_a_collection_is_read_rightly_or_refused_by_name(parameter, form):
    call, items, results, refusal = PARAMETERS[parameter]
    if form in results:
        assert call(FORMS[form](items)) == results[form]
    else:
        with pytest.raises((InputError, IndexError), match=refusal):
            call(FORMS[form](items))


def test_a_dict_of_properties_declares_only_the_true_ones():
    assert declared({"commutative": True, "selective": False}) == 1


@pytest.mark.parametrize(
    ("table", "advice"),
    [
        (pd.Series([5, 7], index=[1, 0]), "sort_index"),
        (pd.Series({(0, 1): 5, (1, 0): 7}), "unstack"),
        (pd.DataFrame([[1, 2], [3, 4]], index=list("ab"), columns=list("ba")), "another order"),
    ],
)
def test_labels_that_disagree_with_positions_give_a_warning(table, advice):
    with pytest.warns(RuntimeWarning, match=advice):
        assert Matrix(table, sums).tolist() == table.to_numpy().tolist()


def test_rows_keep_their_values():
    assert Matrix(pd.DataFrame({"a": [2**53 + 1], "b": [0.5]}), MinPlus()).tolist() == [[2**53 + 1, 0.5]]
    assert (Matrix([np.array([2**62])], sums) ** 2)[0, 0] == 2**124
    assert Matrix([np.ma.array([1, 2], mask=[True, False])], sums).tolist() == [[0, 2]]
    assert Matrix(list(A), Counting()) == A
    with pytest.raises(InputError, match="different indexes"):
        Matrix([pd.Series({"a": 1, "b": 2}), pd.Series({"b": 2, "a": 1})], sums)


def test_two_semirings_of_one_name_are_told_apart():
    a, b = (Matrix([[2]], Semiring.define("u", **ARITHMETIC)) for _ in range(2))
    with pytest.raises(InputError, match="both are called u: it was defined twice"):
        a @ b
    assert (a @ Matrix(b, a.semiring))[0, 0] == 4
