"""Path algorithms, each written once over a semiring. All take the keyword arguments in `Options`."""

import lazy_loader

# The names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
