"""Encodings that turn a semiring product into ordinary integer matrix products."""
