"""Run notebooks without a browser: one assessment, or a batch of cases."""

import lazy_loader

# A report's notebook runs in another process, so this one need not wait for the engine's imports.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
