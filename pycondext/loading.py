"""Opening a saved model of either kind."""

import os

from pycondext.posterior import storage
from pycondext.posterior.fit import Fit


def load(path: str | os.PathLike[str]) -> Fit:
    """Open a file written by `Fit.save`. It needs no R, whichever engine made the fit."""
    return Fit(*storage.read(path))
