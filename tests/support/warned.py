import contextlib
import warnings

import pytest


@contextlib.contextmanager
def recording():
    """List the warnings of a block, without those that the garbage of other tests gives at any time."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        warnings.simplefilter("ignore", ResourceWarning)
        yield caught


@contextlib.contextmanager
def warns(category, match=None):
    """`pytest.warns`, for a test that looks at the list of warnings."""
    with pytest.warns(category, match=match) as caught:
        warnings.simplefilter("ignore", ResourceWarning)
        yield caught
