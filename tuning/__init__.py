"""Tune a solver with SMAC, in a study that stores every run and can be stopped and resumed at any time.

The public names are listed in `__init__.pyi`, and each is imported on first use. Everything else may change.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
