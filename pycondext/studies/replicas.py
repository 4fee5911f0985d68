"""A model fitted again to resampled blocks of its data."""

from copy import copy
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pycondext._types import Array
from pycondext.episodes.labels import block_labels
from pycondext.errors import EngineError, InputError, hushed, warn
from pycondext.fields.matching import over_sites
from pycondext.fields.sites import site_coordinates
from pycondext.fields.timeline import in_time_order
from pycondext.fields.values import as_field
from pycondext.margins import refitting
from pycondext.margins.drift.calendar import are_dates
from pycondext.margins.margins import Margins
from pycondext.posterior import estimates
from pycondext.posterior.fit import Fit
from pycondext.regional.fitting import refit
from pycondext.simulation.law import Law, law_of
from pycondext.studies.blocks import Blocks
from pycondext.studies.fitter import Fitter
from pycondext.studies.running.attempt import Failure

_FEW_SEASONS = 6


def with_record(law: Law, field: xr.DataArray | None) -> Law:
    """The law of a model that keeps no record, with the one that it was fitted to."""
    if field is None:
        return law
    if law.record is not None:
        raise InputError("field= is for a fit of the paper's model. A regional model keeps its own record")
    if law.margins is None:
        raise InputError("field= needs the margins, and this fit has none. Pass margins= to cx.fit")
    field = as_field(field, "field=")
    places = xr.DataArray(np.arange(field.sizes["site"]), site_coordinates(field), "site")
    field = field.isel(time=in_time_order(field), site=over_sites("field", places, law.episodes))
    if "record_months" in law.episodes.attrs and are_dates(field["time"].values):
        # The margins may cover more of the year than the fit does.
        field = field.isel(time=np.isin(field["time"].dt.month, law.episodes.attrs["record_months"]))
    with hushed():  # whatever is wrong with the field shows in the comparison below
        record = law.margins.to_laplace(field)
    again, own = record.values[_rows_of(law.episodes, field)], law.episodes.isel(lag=0).values
    if (abs(again - own) > 0.1).any():
        raise InputError(
            "field= must be the data that the margins were fitted to, in the same units, and anomalies if "
            "those were: on the Laplace scale it does not give the fit's episodes"
        )
    law = copy(law)
    law.field, law.record = field, record
    return law


def _rows_of(episodes: xr.DataArray, field: xr.DataArray) -> Array:
    """The row of the field at which each episode starts."""
    if "time" not in episodes.coords:
        raise InputError("field= needs episodes with their times, as extract_episodes gives them")
    keys = [name for name in ("member", "time") if name in episodes.coords and name in field.coords]
    known, wanted = (
        pd.MultiIndex.from_arrays([np.broadcast_to(one[key].values, one["time"].shape) for key in keys])
        for one in (field, episodes)
    )
    rows = known.get_indexer(wanted) if known.is_unique else np.full(len(wanted), -1)
    if (rows < 0).any():
        raise InputError(f"field= lacks the times of {(rows < 0).sum()} of the fit's {len(rows)} episodes")
    return rows


class RegionReplicas:
    """Margins and dependence are fitted together to whole blocks of the record."""

    refitted = "margins and dependence"

    def __init__(self, model: Any, law: Law, blocks: str = "season") -> None:
        assert law.record is not None
        self._model, self.blocks = model, Blocks.of_record(law.record, law.threshold, blocks)

    def model(self, drawn: Array) -> Any:
        return refit(self._model, self.blocks.rows(drawn))

    def law(self, drawn: Array) -> Law:
        return law_of(self.model(drawn))


class PaperReplicas:
    """Whole blocks of episodes. With a record, its blocks are drawn, and the margins are fitted again too."""

    def __init__(self, fit: Fit, law: Law, blocks: str = "season", fitter: Fitter | None = None) -> None:
        self.fitter = fitter or Fitter("builtin", fit.mesh, fit.priors, None)
        self.specification, self._residuals = estimates.original_model(fit), law.residuals
        self._episodes, self._margins, self._field = fit.episodes, fit.margins, law.field
        self.refitted = "dependence" if law.field is None else "margins and dependence"
        if law.record is None:
            self.blocks = Blocks.of_episodes(fit.episodes, blocks)
            self._members = self.blocks.members
            return
        self.blocks = Blocks.of_record(law.record, law.threshold, blocks)
        label = self.blocks.label[_rows_of(fit.episodes, law.record)]
        self._members = [np.flatnonzero(label == k) for k in range(len(self.blocks.members))]
        # The episodes can crowd into a few of the record's blocks.
        crowded = Blocks(np.unique(label, return_inverse=True)[1], blocks)
        self.blocks.effective = min(self.blocks.effective, crowded.effective)

    def data(self, drawn: Array) -> tuple[xr.DataArray, Margins | None]:
        """The replicate's episodes and margins."""
        episodes = self._episodes[np.concatenate([self._members[k] for k in drawn])]
        if self._field is None or self._margins is None:
            return episodes, self._margins
        margins = refitting.refit(self._margins, self._field[self.blocks.rows(drawn)])
        episodes = episodes.copy(data=margins.to_laplace(self._margins.from_laplace(episodes)).values)
        x = episodes.values[np.arange(len(episodes)), 0, episodes["conditioning_site"].values]
        return episodes[x > float(episodes["threshold"])], margins

    def model(self, drawn: Array) -> Fit:
        episodes, margins = self.data(drawn)
        fit, converged = self.fitter(episodes, self.specification)
        if not converged:
            raise EngineError("the fit did not converge")
        fit.margins = margins
        return fit

    def law(self, drawn: Array) -> Law:
        law = law_of(self.model(drawn), self._residuals)
        if self._field is not None and law.margins is not None:
            law.field = self._field[self.blocks.rows(drawn)]
            law.record = law.margins.to_laplace(law.field)
        return law


Replicas = RegionReplicas | PaperReplicas


def replicas_of(model: Any, law: Law) -> Replicas:
    """In the blocks that suit the data: seasons, or clusters where the episodes span few of them."""
    if not isinstance(model, Fit):
        return RegionReplicas(model, law)
    if law.record is not None:
        return PaperReplicas(model, law)
    episodes = model.episodes
    if "season" in episodes.coords and block_labels(episodes, "season").max() + 1 >= _FEW_SEASONS:
        return PaperReplicas(model, law)
    if "cluster" not in episodes.coords:
        raise InputError("intervals need episodes from extract_episodes. refits=0 gives the figures without")
    return PaperReplicas(model, law, "cluster")


def successes(results: list[Any]) -> list[Any]:
    """The results of the refits that did not fail. It is an error if half did."""
    failures = [one for one in results if isinstance(one, Failure)]
    lead = f"{len(failures)} of {len(results)} refits failed"
    if 2 * len(failures) >= len(results):
        raise failures[0].error(lead)
    if failures:
        warn(f"{lead} and are left out, which can narrow the intervals. The first: {failures[0].reason}")
    return [one for one in results if not isinstance(one, Failure)]
