"""A graph that is prepared once, and then answers routes, counts and changes."""
