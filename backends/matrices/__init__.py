"""The `Matrix` class: making one, indexing it and showing it."""
