import pytest


@pytest.fixture(params=["python", "numpy", "flint", pytest.param("numba", marks=pytest.mark.slow)])
def backend(request):
    """Each width of number needs its own compiled kernels, so the quick run has one test for those."""
    return request.param


@pytest.fixture
def spy(monkeypatch):
    """Record the arguments and result of each call to a function of a module."""

    def watch(module, name):
        calls, function = [], getattr(module, name)

        def recorded(*arguments):
            calls.append((*arguments, function(*arguments)))
            return calls[-1][-1]

        monkeypatch.setattr(module, name, recorded)
        return calls

    return watch
