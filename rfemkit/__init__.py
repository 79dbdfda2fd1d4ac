"""The random finite element method. Built-in parts are in `rfemkit_plugins`.

The names in `__init__.pyi` load on first use, so the command line starts without NumPy or numba.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
