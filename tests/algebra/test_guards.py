"""A function is traced once while nothing changes, and every kind of change takes effect at once."""

import math
import sys
import types

import numpy as np
import pytest

from semiring import LogSumExp, Matrix, Semiring
from semiring.backends.tracing import evaluate, trace, tracer

FLOAT = np.dtype(np.float64)

# Each program defines f, and is followed by a change after which f(2, 3) is different.
GUARDED = [
    ("K = 1\ndef f(a, b): return a + K * b", "K = 2"),
    ("K = 0.0\ndef f(a, b): return a / (b * K)", "K = -0.0"),
    ("def f(a, b): return max(a, b)", "max = min"),
    ("def f(a, b): return a + b", "f.__code__ = (lambda a, b: a * b).__code__"),
    ("def f(a, b, k=1): return a + k", "f.__defaults__ = (2,)"),
    ("def f(a, b, *, k=1): return a + k", "f.__kwdefaults__['k'] = 2"),
    ("f = (lambda k: lambda a, b: a + k)(1)", "f.__closure__[0].cell_contents = 2"),
    ("K = 1\ndef g(x): return K * x\ndef f(a, b): return g(a)", "K = 2"),
    ("K = 1\ndef f(a, b): return sum(K * x for x in (a, b))", "K = 2"),
    ("K = ([1],)\ndef f(a, b): return a + K[0][-1]", "K[0][0] = 2"),
    ("K = [1]\ndef f(a, b): return a + K[-1]", "K.append(2)"),
    ("K = {}\ndef f(a, b): return a + K.get('k', 1)", "K['k'] = 2"),
    ("def f(a, b): return a + f.k\nf.k = 1", "f.k = 2"),
    ("def f(a, b): return a + settings.k", "settings.k = 2"),
    ("def g(m): return m.k\ndef f(a, b): return a + g(settings)", "settings.k = 2"),
    ("class S:\n k = 1\n def f(self, a, b): return a + self.k\nf = S().f", "S.k = 2"),
    ("class S:\n k = 1\n def f(self, a, b): return a + self.k\nf = S().f", "f.__self__.k = 2"),
    ("class S:\n k = 1\n def f(self, a, b): return a + self.k\nf = S().f", "f.__self__.__dict__ = {'k': 2}"),
    ("K = 1\nclass S:\n def __call__(s): return K\n def f(s, a, b): return a + s()\nf = S().f", "K = 2"),
]
UNGUARDED = [
    ("K = np.ones(1)\ndef f(a, b): return a + K[0]", "K[0] = 2"),
    ("class K: k = 1\ndef f(a, b): return a + K.k", "K.k = 2"),
    ("def f(a, b): return a + getattr(settings, 'k')", "settings.k = 2"),
    ("K = 1\ndef f(a, b): return a + globals()['K']", "K = 2"),
    ("def f(a, b):\n import user_settings as s\n return a + s.k", "settings.k = 2"),
    ("def f(a, b): return a + settings.__dict__['k']", "settings.k = 2"),
    ("K = 1\nclass S:\n k = property(lambda s: K)\n def f(s, a, b): return a + s.k\nf = S().f", "K = 2"),
    (
        "K = 1\nclass S:\n def __getattr__(s, n): return K\n def f(s, a, b): return a + s.k\nf = S().f",
        "K = 2",
    ),
    ("class S(list):\n def f(s, a, b): return a + s[0]\nf = S([1]).f", "f.__self__[0] = 2"),
]


@pytest.fixture
def traces(monkeypatch):
    """A list that gains an item whenever a function is really traced."""
    calls, explore = [], tracer._explore
    monkeypatch.setattr(tracer, "_explore", lambda *arguments: calls.append(1) or explore(*arguments))
    return calls


@pytest.mark.parametrize(("program", "change"), GUARDED + UNGUARDED)
def test_a_change_is_never_missed(program, change, traces, monkeypatch):
    settings = types.ModuleType("user_settings")
    settings.k = 1
    monkeypatch.setitem(sys.modules, "user_settings", settings)
    scope = {"np": np, "settings": settings, "__name__": "user"}

    def traced_and_called():
        a, b = np.float64(2), np.float64(3)
        with np.errstate(all="ignore"):
            return evaluate(trace(scope["f"], FLOAT), [a, b])[0], scope["f"](a, b)

    exec(program, scope)
    before = traced_and_called()
    assert traced_and_called() == before
    assert len(traces) == (1 if (program, change) in GUARDED else 2)
    exec(change, scope)
    traced, called = traced_and_called()
    assert traced == called != before[0]


def test_small_products_trace_once_and_follow_a_captured_value(traces):
    toll = 0.0
    semiring = Semiring.define(
        "tolls", add=min, mul=lambda a, b: a + b + toll, zero=math.inf, one=0.0, dtype="float64"
    )
    a = Matrix(np.ones((8, 8)), semiring, "numpy")
    assert (a @ a)[0, 0] == 2
    traces.clear()
    assert (a @ a)[0, 0] == 2 and not traces
    toll = 5.0
    assert (a @ a)[0, 0] == 7 and len(traces) == 1


def test_a_subclass_with_its_own_arithmetic_does_not_get_the_built_in_product():
    class Viterbi(LogSumExp):
        def add(self, a, b):
            return max(a, b)

    a = Matrix(np.zeros((8, 8)), Viterbi())
    assert (a @ a)[0, 0] == 0
