"""Running batches of sources: threads, Dask, progress, Ctrl-C and the memory budget."""

from semiring.backends.running.forking import guard_forks

guard_forks()
