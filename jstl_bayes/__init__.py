"""Jolly-Seber models for tagging studies in which tags fall off and animals are recycled.

The public names are listed in ``__init__.pyi``. Each is imported on first use, so that
``import jstl_bayes`` loads neither PyMC nor numba.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
