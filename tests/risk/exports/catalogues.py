"""Catalogues made by hand, on each kind of site, and their figures by direct sums."""

import numpy as np
import pyproj
import xarray as xr

NAMES = ["Hobart", "=1+1", 'St "Ann", Isle', "Ōma\nNorth", "frequency?"]


def sites(kind):
    if kind == "stations":
        return {"site": NAMES, "lon": [-10.2, -8.9, -7.3, -6.25, -8.2], "lat": [51.9, 53.7, 52.6, 53.4, 55.3]}
    row, col = np.indices((4, 5)).reshape(2, -1)
    sea = ~(((row == 1) & (col >= 3)) | ((row == 2) & (col == 2)))
    row, col = row[sea], col[sea]
    lat = -40 - 0.5 * row
    places = {
        "grid": {"lon": 147 + 0.5 * col, "lat": lat},
        "dateline": {"lon": 179 + 0.5 * col, "lat": lat},
        "plane": {"x": 10.0 * col, "y": 10.0 * row},
    }
    if kind == "projected":
        lon, lat = pyproj.Proj("EPSG:3035")(5e6 + 2e4 * col, 4e6 + 2e4 * row, inverse=True)
        places[kind] = {"lon": lon, "lat": lat}
    return {"row": row, "col": col, **places[kind]}


def made(kind="grid", n=60, *, centre=20.0, lower=False, calendar=None, dtype=float, seed=0):
    """The more severe an event, the rarer it is."""
    rng = np.random.default_rng(seed)
    coords = {name: ("site", values) for name, values in sites(kind).items()}
    severity = rng.uniform(0, 9, n)
    excess = severity[:, None] + rng.normal(size=(n, len(coords["lon" if "lon" in coords else "x"][1])))
    values = (centre - excess if lower else centre + excess).astype(dtype)
    if calendar:
        days = xr.date_range("2031-12-01", periods=91, calendar=calendar, use_cftime=calendar != "standard")
        coords["time"] = ("event", np.asarray(days)[np.resize([89, 0, 60, 60, 30, 90], n)])
    variables = {
        "intensity": (("event", "site"), values, {"units": "degC", "long_name": "warmth"}),
        "frequency": ("event", 40 * np.exp(-severity) / n),
    }
    return xr.Dataset(variables, coords, {"lower": lower, "event_is": "one day"})


def return_levels(values, frequency, periods):
    """(site, period): the highest value that is reached at least once a period, by brute force."""
    rate = np.einsum("e,eks->ks", frequency, values[:, None] >= values[None])
    return np.stack([np.where(rate >= 1 / period, values, -np.inf).max(axis=0) for period in periods], -1)
