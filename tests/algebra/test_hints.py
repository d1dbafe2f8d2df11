"""Errors and warnings name arguments as data, which a front end can spell in its own way."""

import copy
import pickle

import pytest

from semiring.backends.execution.memory import Budget, parse_size
from semiring.backends.execution.runner import Runner
from semiring.errors import DivergenceError, InputError, TooLargeError, UnknownVertexError
from semiring.hints import Hint, argument, hints_of, join, message_of, spelled, warn
from tests.support.warned import warns

ADVICE = "pass " + argument("weighted", False) + " or " + argument("sources")


def as_flag(hint):
    return f"--{hint.name}"


def test_a_message_is_a_string_in_pythons_spelling():
    assert ADVICE == "pass weighted=False or sources="
    assert argument("weight", "km") == "weight='km'"
    assert argument("weight", None) == "weight=None"
    assert argument("workers", wording="workers") == "workers"


def test_hints_survive_joining():
    message = "so " + join("; ", [ADVICE, "or else", argument("seed", 1)]) + "."
    assert spelled(message, as_flag) == "so pass --weighted or --sources; or else; --seed."
    assert hints_of(message)[:2] == [
        Hint("weighted", False, "weighted=False"),
        Hint("sources", ..., "sources="),
    ]
    assert join("; ", []) == ""


def test_text_that_only_looks_like_an_argument_is_left_alone():
    message = "the label 'weighted=False' is unknown; " + ADVICE
    assert spelled(message, as_flag) == "the label 'weighted=False' is unknown; pass --weighted or --sources"


@pytest.mark.parametrize("kind", [InputError, UnknownVertexError, DivergenceError, TooLargeError])
def test_errors_keep_hints_and_pickle_as_plain_text(kind):
    error = kind(ADVICE)
    assert str(error) == ADVICE
    assert spelled(error, as_flag) == "pass --weighted or --sources"
    assert str(pickle.loads(pickle.dumps(error))) == str(copy.deepcopy(error)) == ADVICE
    assert b"hints" not in pickle.dumps(error)


@pytest.mark.parametrize("error", [ValueError(), OSError(2, "no such file"), KeyError("a")])
def test_other_errors_have_their_usual_text_and_no_hints(error):
    assert (message_of(error), hints_of(error)) == (str(error), [])


def test_warnings_keep_hints():
    with warns(RuntimeWarning) as caught:
        warn(ADVICE)
    assert spelled(caught[0].message, as_flag) == "pass --weighted or --sources"


def test_a_budget_names_its_limit_and_keeps_the_hints_of_its_advice():
    with pytest.raises(TooLargeError, match="10 bytes is allowed by memory=; pass weighted=False") as caught:
        Budget(10, "the table", ADVICE).check(11)
    assert spelled(caught.value, as_flag).endswith("allowed by --memory; pass --weighted or --sources")


def test_bad_settings_name_their_arguments():
    calls = {
        "memory": lambda: parse_size("much"),
        "workers": lambda: Runner(workers=0),
        "progress": lambda: Runner(progress="yes"),
        "client": lambda: Runner(client=3),
    }
    for name, call in calls.items():
        with pytest.raises(InputError, match=f"^{name} must be") as caught:
            call()
        assert spelled(caught.value, as_flag).startswith(f"--{name} must be")
