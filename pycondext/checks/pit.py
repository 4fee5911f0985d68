"""The histogram of the probability integral transform."""

import numpy as np
import xarray as xr

from pycondext._arguments import count, instance
from pycondext.fields.values import variable
from pycondext.posterior.fit import Fit


def pit_histogram(fit: Fit, bins: int = 20) -> xr.Dataset:
    """Where each value falls in its prediction from all the others. It is flat if the model is right.

    A hump means that the predictions are too wide, and a U that they are too narrow. Like WAIC, it
    describes the Gaussian model between neighbouring sites, and says nothing of the far field.

    Returns
    -------
    count, density (pit) : over all lags. The density of a flat histogram is 1.
    lag_density (lag, pit) : NaN at a lag without values.
    pit, left, right (pit) : coordinates, the bins' centres and edges.
    """
    instance("fit", fit, Fit)
    pit, edges = fit.pointwise["pit"].values, np.linspace(0, 1, count("bins", bins, 2, 1000) + 1)
    counts = np.stack([np.histogram(lag[np.isfinite(lag)], edges)[0] for lag in pit.swapaxes(0, 1)])
    with np.errstate(invalid="ignore"):
        by_lag = bins * counts / counts.sum(axis=1, keepdims=True)
    variables = {
        "count": variable("pit", counts.sum(axis=0), "number of values"),
        "density": variable("pit", bins * counts.sum(axis=0) / counts.sum(), "density"),
        "lag_density": variable(("lag", "pit"), by_lag, "density"),
    }
    coords = {
        "pit": variable("pit", (edges[:-1] + edges[1:]) / 2, "probability integral transform"),
        "left": ("pit", edges[:-1]),
        "right": ("pit", edges[1:]),
        "lag": np.arange(len(counts)),
    }
    return xr.Dataset(variables, coords, fit.pointwise.attrs)
