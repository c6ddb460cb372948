"""Selectors: scikit-learn estimators that learn from a feature table and a cost table which algorithm to run.

The public names are listed in `__init__.pyi`, and each is imported on first use. Everything else may change.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
