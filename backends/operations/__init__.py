"""The primitives: each chooses a backend, or works on the layouts, and hides how entries are stored."""
