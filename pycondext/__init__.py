"""Spatial and space-time conditional extremes.

Names load on first use, so that `pycondext --help` does not wait for SciPy and xarray. They are listed in
`__init__.pyi`, where type checkers and editors see them too.
"""

import lazy_loader

__version__ = "0.2.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
