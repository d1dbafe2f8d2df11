"""Descriptions of the parameters that many algorithms share, written once and copied into each docstring."""

import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])

_TEXTS = {
    "graph": """
graph : Graph or graph-like
    A `~semiring.graphs.Graph`, or anything that `~semiring.graphs.as_graph` converts, such as a NetworkX
    graph, a sparse matrix or a list of edges.
""",
    "sources": """
sources : iterable of vertices, optional
    The vertices at which paths start. By default, all of them.
""",
    "options": """
**options
    The options that every graph algorithm takes. They are listed under Other Parameters.

Other Parameters
----------------
weight : hashable or callable, default "weight"
    The edge attribute that holds the weights of another library's graph, or a function that gives them.
weighted : bool, default True
    If false, every edge has length 1.
strengths : bool, default False
    If true, the weights are strengths: the length of an edge is 1 / weight, and weight 0 means no edge.
tolerance : float, optional
    The relative difference within which two lengths tie. By default it is 1e-10 for floats that look
    computed, and 0 for all other weights.
zero_cycles : {"raise", "infinitesimal"}, default "raise"
    What to do when a cycle of length 0 would make a count infinite. With "infinitesimal", an edge on such a
    cycle is longer than nothing and shorter than any other edge.
backend : str, optional
    The name of the backend. By default it is that of `~semiring.backends.use_backend`, or else "auto".
workers : int, optional
    The number of threads. By default there is one for each core.
progress : bool or callable, optional
    True shows a progress bar. A function is called with the number of sources done and their total.
client : dask.distributed.Client, optional
    A cluster to run on.
memory : int or str, optional
    The most that the result may take, in bytes or as text such as "2GB".
seed : int or numpy.random.Generator, optional
    Fixes the choices of a randomised method.
""",
}
_PLACEHOLDER = re.compile(r"^( *)%\((\w+)\)s$", re.MULTILINE)


def shared_docs(function: _Function) -> _Function:
    """Replace each line of the form ``%(name)s`` in a function's docstring by the shared text of that name.

    ``%(options)s`` starts a new section, so it must come last among the parameters.
    """
    if function.__doc__ is not None:  # python -OO drops docstrings
        function.__doc__ = _PLACEHOLDER.sub(
            lambda line: textwrap.indent(_TEXTS[line[2]].strip(), line[1]), function.__doc__
        )
    return function
