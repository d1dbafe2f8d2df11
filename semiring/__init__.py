"""Path problems written once over a semiring."""

__version__ = "0.1.0"
