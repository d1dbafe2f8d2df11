"""The sweep primitives: from a batch of sources, along the edges of a sparse graph."""
