"""A matplotlib picture of each result.

Every function draws on `ax` if it is given and on a new figure if not, and returns what it drew on.
"""

from pycondext.plots.agreement import check_counts, chi, chi_directions, pit_histogram, ring_shares
from pycondext.plots.extent import area_share, duration, exceedance_map
from pycondext.plots.maps import episode, mesh, prediction, site_map
from pycondext.plots.margins import level_map, margin_map, site_levels, tail_quantiles, threshold_stability
from pycondext.plots.posterior import curves, effects, marginals
from pycondext.plots.risk import return_levels
from pycondext.plots.studies import bootstrap, comparison, cross_validation
from pycondext.plots.sweeps import sweep_best, sweep_curves, sweep_map

__all__ = [
    "area_share",
    "bootstrap",
    "check_counts",
    "chi",
    "chi_directions",
    "comparison",
    "cross_validation",
    "curves",
    "duration",
    "effects",
    "episode",
    "exceedance_map",
    "level_map",
    "margin_map",
    "marginals",
    "mesh",
    "pit_histogram",
    "prediction",
    "return_levels",
    "ring_shares",
    "site_levels",
    "site_map",
    "sweep_best",
    "sweep_curves",
    "sweep_map",
    "tail_quantiles",
    "threshold_stability",
]
