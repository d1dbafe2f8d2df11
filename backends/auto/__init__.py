"""The cost models by which `auto` chooses a backend."""
