"""A pytest plugin for NetworkX's own tests: it records each outcome and the calls that we completed."""

import json
from collections.abc import Iterator
from pathlib import Path

import pytest

from semiring.frontends import networkx_backend

_completed = []
_tests = {}


def _counted(name, function):
    def exhaust(iterator):
        yield from iterator
        _completed.append(name)

    def call(*args, **kwargs):
        result = function(*args, **kwargs)
        if isinstance(result, Iterator):
            return exhaust(result)
        _completed.append(name)
        return result

    return call


def pytest_configure():
    for name in networkx_backend.__all__:
        setattr(networkx_backend, name, _counted(name, getattr(networkx_backend, name)))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.when == "call":
        name = item.path.name + item.nodeid[item.nodeid.index("::") :]
        _tests[name] = {"outcome": report.outcome, "calls": _completed.copy()}
    _completed.clear()
    return report


def pytest_unconfigure():
    Path("tests.json").write_text(json.dumps(_tests))
