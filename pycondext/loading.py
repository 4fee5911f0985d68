"""Opening a saved model of either kind."""

import os
from typing import Any

from pycondext import _saved
from pycondext.posterior import storage as paper
from pycondext.posterior.fit import Fit
from pycondext.regional import storage as regional
from pycondext.regional.fit import RegionFit


def load(path: str | os.PathLike[str]) -> Any:
    """The `Fit` or `RegionFit` that `save` wrote. It needs no R, whichever engine made the fit."""
    return _saved.read(path, _rebuild)


def _rebuild(settings: _saved.Settings, groups: _saved.Groups) -> Fit | RegionFit:
    if settings.get("kind") != "regional":
        return Fit(*paper.rebuild(settings, groups))
    level, slope = settings["pull"]
    return RegionFit(
        *regional.rebuild(settings, groups), (level, slope), settings["notes"], settings["seconds"]
    )
