"""Turning a scalar Python function into a branch-free program that NumPy or LLVM can run on many values.

The function is called on symbols, once for each way through its ifs. The program holds every captured value
as a constant, so it is also a cache key that no edit can leave stale. `guards` tells when tracing a
function again would give the same program.
"""

from semiring.backends.tracing.program import NotCompiledError as NotCompiledError
from semiring.backends.tracing.program import Program as Program
from semiring.backends.tracing.program import Step as Step
from semiring.backends.tracing.program import UntraceableError as UntraceableError
from semiring.backends.tracing.program import evaluate as evaluate
from semiring.backends.tracing.tracer import trace as trace
