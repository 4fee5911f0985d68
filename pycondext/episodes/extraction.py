"""Cutting a field on the Laplace scale into extreme episodes."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from pycondext._types import Array
from pycondext.episodes import memory, spells
from pycondext.episodes.arguments import (
    as_steps,
    check_laplace_scale,
    laplace_threshold,
    requested_sites,
)
from pycondext.episodes.decluster import cluster_labels, episode_starts
from pycondext.errors import InputError, log, warn
from pycondext.fields.notes import keeps_warnings
from pycondext.fields.sites import Site, describe_site, locate
from pycondext.fields.timeline import Timeline, in_time_order
from pycondext.fields.values import as_field, counted
from pycondext.margins.laplace import usual_quantiles

MIN_EPISODES = 5

_REASONS = {
    "gap": "would span a gap in the record",
    "end": "would run past its end",
    "overlap": "began inside the episode before",
}


@keeps_warnings
def extract_episodes(
    laplace: xr.DataArray,
    site: Site | Sequence[Site] | None = None,
    *,
    sites: Sequence[Site] | None = None,
    quantile: float = 0.95,
    lags: int = 1,
    run: int | None = None,
) -> xr.DataArray:
    """The field whenever the conditioning site exceeds a Laplace `quantile`, as (episode, lag, site).

    `site` is (lon, lat), a name or a position. A list in `sites` pools the episodes of several.

    By default every exceedance is an episode. With `run`, exceedances form one cluster until that many steps
    pass without one, and an episode is the `lags` steps from a cluster's first. `run` defaults to `lags` when
    that is above 1. No episode spans a gap in time or overlaps another of the same conditioning site.

    Each episode has its start `time` and the labels `year`, `season` and `cluster`, and in an ensemble its
    `member`. Without dates there is no year or season. The attributes say which site was chosen, how many
    clusters were found and left out, and how long the record and its spells are.
    """
    field = as_field(laplace, "extract_episodes")
    threshold = laplace_threshold(quantile)
    lags = as_steps(lags, "lags")
    # A run of 0 makes each exceedance a cluster of its own.
    run = as_steps(run, "run") if run is not None else lags if lags > 1 else 0
    chosen = _choose(field, requested_sites(site, sites))
    positions = np.array(list(chosen))
    check_laplace_scale(field, positions)

    # A time with no value anywhere is padding, and counts as a gap.
    rows = in_time_order(field)
    rows = rows[~np.isnan(field.values).all(axis=1)[rows]]
    timeline = Timeline.of(field["time"][rows], field.attrs.get("months"))
    if run and not timeline.dated:
        raise InputError(
            "lags and run need dates. This field has none, so its rows count as independent replicates."
        )
    if run and timeline.stride.min() < 0.5:
        raise InputError(
            f"lags and run need evenly spaced times. The usual step is one of {timeline.step!r}, but "
            f"{field.indexes['time'][rows[timeline.stride.argmin()]]} comes much sooner. Resample the field."
        )
    stretch = timeline.stretch
    above = field.values[np.ix_(rows, positions)] > threshold  # (row, conditioning site)
    found = [episode_starts(np.flatnonzero(column), stretch, lags, run) for column in above.T]
    opens = np.zeros_like(above)
    left_out: Counter[str] = Counter()
    for column, (starts, reasons) in enumerate(found):
        opens[starts, column] = True
        left_out.update(reasons)
    start, which = np.nonzero(opens)  # (episode,), in order of time

    pooled = len(positions) > 1
    place = "; ".join(describe_site(field, position) for position in chosen)
    account = _account(int(above.sum()), len(start), left_out, run, quantile)
    if len(start) < MIN_EPISODES:
        advice = "a lower quantile, a shorter run, fewer lags" if run else "a lower quantile"
        raise InputError(
            f"Too few episodes at {place}: {account}, and a fit needs at least {MIN_EPISODES}. "
            f"Use {advice} or a longer record, or another site."
        )
    if not opens.any(axis=0).all():
        idle = "; ".join(
            describe_site(field, position) for position in positions[~opens.any(axis=0)].tolist()
        )
        warn(f"Some conditioning sites give no episodes: {idle}.")
    distance = max(chosen.values())
    where = f"{len(positions)} sites, at most" if pooled else f"{place},"
    log.info("Conditioning on %s %.1f km from the request: %s.", where, distance, account)

    events = np.flatnonzero(above.any(axis=1))
    lull = run or (memory.lull(above) if timeline.dated else 1)
    # Episodes of different sites can overlap, and must then be resampled together.
    cluster = cluster_labels(events, stretch, max(lull, lags - 1) if pooled else lull)
    coords: dict[Any, Any] = {name: c.variable for name, c in field.coords.items() if "time" not in c.dims}
    coords |= {
        "lag": np.arange(lags),
        "threshold": threshold,
        "conditioning_site": ("episode", positions[which]) if pooled else positions[0],
        "cluster": ("episode", np.unique(cluster[np.searchsorted(events, start)], return_inverse=True)[1]),
    }
    for name in ("time", "member"):
        if name in field.coords and field[name].dims == ("time",):
            coords[name] = ("episode", field[name].values[rows[start]])
    attrs = field.attrs | {
        "scale": "laplace",
        "quantile": float(quantile),
        "run": run,
        "step": timeline.step,
        "n_steps": len(rows),
        "cluster_gap": lull,
        "site_description": place,
        "site_distance_km": distance,
        "n_exceedances": int(above.sum()),
        "n_clusters": len(start) + left_out.total() if run else int(cluster[-1]) + 1,
        **{f"n_left_out_{reason}": left_out[reason] for reason in _REASONS},
    }
    if timeline.dated:
        coords |= {"year": ("episode", timeline.year[start])}
        coords |= {"season": ("episode", timeline.seasons(events)[start])}
        attrs |= _of_the_record(timeline)
        _warn_if_sparse(timeline)
        quantiles = np.array(usual_quantiles(threshold))
        attrs["spells"] = spells.as_attribute(field, rows, stretch, positions, quantiles)
    values = field.values[rows[start[:, None] + np.arange(lags)]]
    return xr.DataArray(values, dims=("episode", "lag", "site"), coords=coords, name="laplace", attrs=attrs)


def _of_the_record(timeline: Timeline) -> dict[str, float | Array | None]:
    # Steps longer than a month are stamped in some months only, and stand for the others too.
    whole_year = timeline.monthly and timeline.step != "month"
    return {
        "steps_per_year": timeline.steps_per_year,
        "n_years": timeline.n_years,
        "record_months": np.arange(1, 13) if whole_year else np.unique(timeline.month),
    }


def _warn_if_sparse(timeline: Timeline) -> None:
    if (gaps := np.mean(np.diff(timeline.stretch) > 0)) > 0.5:
        warn(
            f"A gap follows {gaps:.0%} of the record's times. Rates and return periods take a year to have "
            f"{timeline.steps_per_year:,.6g} steps ({timeline.step}), and the missing ones to be like the "
            "rest. steps_per_year= in cx.regional_risk sets another number."
        )


def _choose(field: xr.DataArray, requests: list[Any]) -> dict[int, float]:
    """The position of each conditioning site, with its distance in km from what was asked for."""
    chosen = {int(position): float(km) for position, km in (locate(field, request) for request in requests)}
    if len(chosen) < len(requests):
        warn(f"The {len(requests)} requests lead to only {len(chosen)} different sites. Each is used once.")
    return chosen


def _account(n_exceedances: int, n_episodes: int, left_out: Counter[str], run: int, quantile: float) -> str:
    text = f"{counted(n_exceedances, 'exceedance')} of the {quantile:g} quantile"
    if run:
        text += f" in {counted(n_episodes + left_out.total(), 'cluster')} (run={run})"
    reasons = ", ".join(f"{left_out[key]} that {words}" for key, words in _REASONS.items() if left_out[key])
    return f"{text} give {counted(n_episodes, 'episode')}" + (reasons and f", leaving out {reasons}")
