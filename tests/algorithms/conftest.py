import pytest


@pytest.fixture(params=["python", "numpy", "flint", "numba"])
def backend(request):
    return request.param
