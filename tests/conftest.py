"""How Hypothesis tests run: seeded and thinned out by default, and at length with --random-seconds."""

import gc
import random
import shlex
import signal
import time
from collections import defaultdict

import pytest
from hypothesis import HealthCheck, is_hypothesis_test, settings
from hypothesis.internal.conjecture import providers

from tests.support.kernels import load_nothing

# A shell starts a background job with SIGINT ignored, and the tests of Ctrl-C would then wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "random", settings.get_profile("seeded"), derandomize=False, max_examples=200, print_blob=True
)
settings.register_profile("quick", settings.get_profile("seeded"), max_examples=20)
settings.load_profile("seeded")

QUICK_CASES = 3


@pytest.fixture(autouse=True)
def _same_choices_in_any_order():
    """Keep what `auto` chooses in a test from depending on the kernels that other tests have loaded."""
    with pytest.MonkeyPatch.context() as patch:
        load_nothing(patch)
        # Tiny graphs take the way of large ones, so that brute force checks blocks and orders of sources too.
        patch.setattr("semiring.backends.sweeps.interface._SMALL_SWEEP", 0)
        yield


def pytest_addoption(parser):
    parser.addoption(
        "--random-seconds",
        type=float,
        help="run only the Hypothesis tests, on many examples and in an order that --hypothesis-seed "
        "decides, and start no test after this many seconds",
    )


def pytest_configure(config):
    seconds, seed = config.getoption("--random-seconds"), config.getoption("--hypothesis-seed")
    if seconds is not None:
        if seed is None:
            raise pytest.UsageError(
                "--random-seconds needs --hypothesis-seed, so that a failure can be repeated"
            )
        settings.load_profile("random")
        config.pluginmanager.register(RandomRun(seconds, seed))
        return
    if config.getoption("markexpr") == "not slow":
        settings.load_profile("quick")
    # Hypothesis also draws constants from the library's modules that happen to be imported. The examples
    # would then depend on the order of the tests, and no setting turns that off.
    if hasattr(providers, "_local_constants"):
        providers._get_local_constants = lambda: providers._local_constants


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Leave a parametrised Hypothesis test a few quick cases, and one on each backend. The rest are slow.

    The flint backend hands most work on to the python backend, so its cases count as repeats.
    """
    if config.getoption("--random-seconds") is not None:
        return
    cases = defaultdict(list)
    for item in items:
        if item.get_closest_marker("slow_on_numba") and backend_of(item) == "numba":
            item.add_marker(pytest.mark.slow)
        if is_hypothesis_test(getattr(item, "obj", None)) and not item.get_closest_marker("slow"):
            cases[item.nodeid.partition("[")[0]].append(item)
    for name, repeats in cases.items():
        random.Random(name).shuffle(repeats)
        repeats.sort(key=lambda item: backend_of(item) == "flint")
        firsts = {backend_of(item): item for item in reversed(repeats) if backend_of(item) != "flint"}
        quick = list(dict.fromkeys([*firsts.values(), *repeats]))
        for item in quick[max(QUICK_CASES, len(firsts)) :]:
            item.add_marker(pytest.mark.slow)


def backend_of(item):
    return str(item.callspec.params.get("backend")) if hasattr(item, "callspec") else None


def pytest_sessionstart():
    gc.set_threshold(50_000)  # importing, collecting and compiling make many objects that last


def pytest_collection_finish():
    gc.freeze()


class RandomRun:
    """A plugin that runs as many Hypothesis tests as the time allows. Each seed starts with other tests."""

    def __init__(self, seconds, seed):
        self.seed = seed
        self.deadline = time.monotonic() + seconds

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items):
        items[:] = [item for item in items if is_hypothesis_test(getattr(item, "obj", None))]
        random.Random(self.seed).shuffle(items)  # every worker of xdist must find the same order

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self):
        if time.monotonic() > self.deadline:
            pytest.skip("the time for random examples is used up")

    def pytest_terminal_summary(self, terminalreporter):
        for report in terminalreporter.getreports("failed"):
            options = f"--random-seconds=600 --hypothesis-seed={self.seed}"
            terminalreporter.write_line(f"To repeat: pytest {options} {shlex.quote(report.nodeid)}")
