"""Microgrid resilience analysis: will the power stay on?"""

import lazy_loader

__version__ = "0.3.0"

# pandas and numba take seconds to import, so each name in __init__.pyi loads on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
