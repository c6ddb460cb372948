"""Measure what tuning and selection are worth, and report it.

The public names are listed in `__init__.pyi`, and each is imported on first use. Everything else may change.
"""

import lazy_loader

# No export may share its name with a module of this package, which would replace it once imported.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
