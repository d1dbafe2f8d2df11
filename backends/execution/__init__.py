"""Running batches of sources: threads, Dask, progress, Ctrl-C and the memory budget."""
