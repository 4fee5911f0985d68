"""Where values are tied at the bound on the mild side, such as dry days, for a model that censors them."""

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.margins.margins import Margins


def censoring(margins: Margins, field: xr.DataArray) -> xr.DataArray:
    """Where a value is at its site's floor, the Laplace value of the top of that atom at its date; else NaN.

    A Laplace value at or under that comes back as exactly the floor. With `lower`, where low values are the
    extremes, this is about the ceiling. Dropped sites are left out.
    """
    transform = margins._transform
    bound = transform.bounds.signed(transform.sign).floor

    def top(values: Array, sites: Array, terms: Array | None) -> Array:
        held = transform.sign * values <= bound[sites, None]
        if not held.any():
            return np.full(values.shape, np.nan)
        floor = transform.sign * np.nan_to_num(bound[sites, None]) + np.zeros(
            1 if terms is None else len(terms)
        )
        return np.where(held, transform.edge(floor, sites, terms), np.nan)

    return transform.apply(field, top).drop_attrs(deep=False)
