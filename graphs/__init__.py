"""Graphs with exact weights: made from edges, converted from other libraries, read, written or generated."""

import lazy_loader

# The names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
