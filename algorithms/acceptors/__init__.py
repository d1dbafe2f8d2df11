"""Finite automata without values: their arcs, the patterns that describe them, and their product."""
