"""Compiled sums, forwards and backwards, over the tight arcs that a search found."""
