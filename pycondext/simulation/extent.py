"""How far and how long simulated episodes reach, without holding them."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pycondext._arguments import number
from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.fields.sites import site_coordinates, site_sizes
from pycondext.fields.values import variable
from pycondext.margins.laplace import laplace_value, quantile_of
from pycondext.simulation.levels import from_data_units
from pycondext.simulation.run import Run


def extent(run: Run, level: float | None, data_level: ArrayLike | None) -> xr.Dataset:
    law, n, lags = run.law, run.n, run.law.lags
    cut, settings = _cut(run, level, data_level)
    size, whole = site_sizes(law.episodes)
    weight = size / size.sum()
    hits, ever_hits = np.zeros((lags, law.n_sites)), np.zeros(law.n_sites)
    share, ever_share, duration = np.empty((n, lags)), np.empty(n), np.empty(n, int)
    for rows, values in run.blocks():
        above = values > cut
        hits += above.sum(axis=0)
        share[rows] = np.einsum("els,s->el", above, weight)
        if lags > 1:
            ever = above.any(axis=1)
            ever_hits += ever.sum(axis=0)
            ever_share[rows] = np.einsum("es,s->e", ever, weight)
            duration[rows] = above[:, :, run.anchor[rows[0]]].cumprod(axis=1).sum(axis=1)

    # Rounding can take a sum of weights just past 1.
    share, of = np.minimum(share, 1), f"share of the {whole} past the level"
    result = {
        "probability": variable(("lag", "site"), hits / n, "chance of passing the level"),
        "share": variable(("episode", "lag"), share, of),
        "mean_share": variable("lag", share.mean(axis=0), f"mean {of}"),
        "conditioning_value": variable("episode", run.x, "value at the conditioning site, Laplace scale"),
    }
    if lags > 1:
        result |= {
            "ever_probability": variable("site", ever_hits / n, "chance of passing the level at some lag"),
            "ever_share": variable("episode", np.minimum(ever_share, 1), f"{of} at some lag"),
            "mean_steps": variable("site", hits.sum(axis=0) / n, "mean time past the level", "steps"),
            "duration": variable(
                "episode", duration, "time that the conditioning site stays past the level", "steps"
            ),
        }
    settings |= {"share_of": whole} | ({"total_area_km2": float(size.sum())} if whole == "area" else {})
    return xr.Dataset(result, site_coordinates(law.episodes) | run.coordinates, run.attrs | settings)


def _cut(
    run: Run, level: float | None, data_level: ArrayLike | None
) -> tuple[Array | float, dict[str, object]]:
    """The level on the Laplace scale, and the attributes that record it."""
    if data_level is None:
        name = "level, a quantile (data_level takes the data's units),"
        cut = run.threshold if level is None else laplace_value(number(name, level, 0, 1))
        level = quantile_of(cut) if level is None else float(level)
        return cut, {"level": level, "level_description": f"each site's own {level:g} quantile"}
    if level is not None:
        raise InputError("give level or data_level, not both")
    cuts, margins = from_data_units(run.law, data_level), run.law.margins
    assert margins is not None
    given = np.asarray(data_level, dtype=float)
    words = f"{given.item():g} {margins.units}".strip() if given.size == 1 else "a level for each site"
    return cuts, {"level_description": words + (", as an anomaly" if margins.anomalies else "")}
