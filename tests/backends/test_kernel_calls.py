"""Calling a kernel as object code: its arguments, results and errors, and the ways round it."""

import pickle
import sys
import threading
from typing import NamedTuple

import numpy as np
import pytest

from semiring.backends.auto.compiling import Access, allowing
from semiring.backends.numba_backend.compiler import linker
from semiring.backends.numba_backend.jit import inlined, kernel, specialised
from semiring.backends.tracing import NotCompiledError


class Pair(NamedTuple):
    first: object
    second: object


@inlined
def weighted_sum(table):
    total = 0.0
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            total += table[row, column] * (10 * row + column + 1)
    return total


@kernel
def summed(table):
    return weighted_sum(table), table.size


@kernel
def echo(value):
    return value


@kernel
def nested(pair, scale=2):
    array, (nothing, empty) = pair.first
    if nothing is None:
        array[0] = pair.second * scale + len(empty)


@kernel
def checked(number):
    if number < 0:
        raise ValueError("negative")
    return number


@kernel
def wait_for_reply(flags, load):
    flags[0] = 1
    for step in range(2**34):
        if flags[load[step & 1]]:
            return True
        load[2] = step  # the arrays might overlap, so the flag is read again
    return False


def fresh(function):
    """The kernel as a new process would find it."""
    return kernel(function.__wrapped__)


def test_each_array_is_read_by_its_own_type_and_strides():
    table = np.arange(-12, 12).reshape(4, 6)
    read_only = table.copy()
    read_only.flags.writeable = False
    tables = [table, table.T, table[::-2, 1::2], table.astype(np.float64), read_only]
    tables += [table[:0], pickle.loads(pickle.dumps(table)), table.view(np.recarray)]
    for table in tables * 2:
        expected = sum(value * (10 * row + column + 1) for (row, column), value in np.ndenumerate(table))
        assert summed(table) == (expected, table.size)
    assert summed.left_to_numba_because == linker.why_unused()


def test_scalars_keep_their_values_and_come_back_as_python_numbers():
    narrow = np.int8(-128), np.uint8(255), np.int32(-5), np.uint64(2**64 - 1), np.float32(0.5), np.True_
    values = (-(2**63), 2**63 - 1, 0.1, True, False, None, narrow, (1, 2), ())
    expected = (*values[:6], (-128, 255, -5, 2**64 - 1, 0.5, True), (1, 2), ())
    assert repr(echo(values)) == repr(expected)
    assert [repr(echo(value)) for value in (1, True, 1.0, None, 1)] == ["1", "True", "1.0", "None", "1"]


def test_an_integer_beyond_a_word_does_not_wrap():
    assert echo(1) == 1
    assert fresh(echo)(2**63) == echo(2**63) == 2**63
    with pytest.raises((ValueError, OverflowError)):
        echo(2**64)


def test_nested_tuples_defaults_and_keywords():
    out = np.zeros(1)
    pair = Pair((out, (None, ())), 3)
    for arguments, keywords, expected in [((pair,), {}, 6), ((pair, 3), {}, 9), ((pair,), {"scale": 4}, 12)]:
        assert nested(*arguments, **keywords) is None
        assert out[0] == expected


def test_a_read_only_array_is_never_written():
    out = np.zeros(1)
    nested(Pair((out, (None, ())), 3))
    out.flags.writeable = False
    with pytest.raises(Exception, match="readonly"):
        nested(Pair((out, (None, ())), 4))
    assert out[0] == 6


def test_calls_leak_no_references():
    table = np.ones((2, 2))
    summed(table), summed(table.astype(int))
    before = sys.getrefcount(table), sys.getrefcount(table.dtype)
    for _ in range(100):
        summed(table), summed(table.astype(int))
    assert (sys.getrefcount(table), sys.getrefcount(table.dtype)) == before


def test_an_error_in_a_kernel_is_raised_whether_it_was_compiled_or_loaded():
    for function in (checked, fresh(checked)):
        with pytest.raises(ValueError, match="negative"):
            function(-1)
        assert function(1) == 1
        assert function.left_to_numba_because == linker.why_unused()


def test_a_kernel_releases_the_gil():
    flags, replies = np.zeros(2, np.int64), []
    thread = threading.Thread(target=lambda: replies.append(wait_for_reply(flags, np.ones(3, np.int64))))
    thread.start()
    while thread.is_alive() and not flags[0]:
        thread.join(0.001)
    flags[1] = 1
    thread.join()
    assert replies == [True]


def test_a_specialised_kernel_refuses_other_types_and_compiles_only_if_allowed(tmp_path, monkeypatch):
    monkeypatch.setenv("SEMIRING_CACHE_DIR", str(tmp_path))
    function, table = fresh(summed), np.ones((1, 1))
    with pytest.raises(NotCompiledError), allowing(Access.CACHED):
        specialised(function, table)
    specialised(function, table)
    table.flags.writeable = False
    with allowing(Access.CACHED):
        loaded = specialised(fresh(summed), table)
    assert loaded(table) == loaded(table.copy()) == (1, 1)
    with pytest.raises(TypeError):
        loaded(table.astype(int))


def test_other_arguments_and_results_are_left_to_numba():
    function, array = fresh(echo), np.arange(3)
    assert function(array) is array
    assert (linker.why_unused() or "result") in function.left_to_numba_because
    assert function(1j) == function(1j) == 1j
    assert "complex" in function.left_to_numba_because


def test_a_kernel_is_pickled_by_name():
    assert pickle.loads(pickle.dumps(checked)) is checked
