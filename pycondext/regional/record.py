"""The record behind a regional fit: its fields, their margins, and which rows follow each other."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr
from scipy.special import ndtri

from pycondext._types import Array
from pycondext.fields.sites import site_xy
from pycondext.fields.timeline import Timeline
from pycondext.margins.floors import censoring
from pycondext.margins.margins import Margins
from pycondext.margins.refitting import refit
from pycondext.regional.core.scores import Scores, fields_to_normal, to_normal
from pycondext.regional.variables import JointMargins, stack

_BLOCK = 100_000  # values at a time


@dataclass(frozen=True)
class Record:
    #: By name, in the data's units, at the same times and without the sites that the margins dropped.
    fields: dict[str, xr.DataArray]
    margins: dict[str, Margins]
    quantile: float
    lags: int
    #: (time,): labels that change at each gap, and between blocks that count as independent.
    stretch: Array
    block: Array

    @classmethod
    def of(
        cls, fields: dict[str, xr.DataArray], margins: dict[str, Margins], quantile: float, lags: int
    ) -> "Record":
        first = next(iter(fields.values()))
        timeline = Timeline.of(first["time"], first.attrs.get("months"))
        # Steps that come too soon are as uneven as those that come too late.
        stretch = timeline.stretch + np.cumsum(timeline.stride < 0.5)
        return cls(fields, margins, quantile, lags, stretch, timeline.blocks())

    @property
    def several(self) -> bool:
        return len(self.fields) > 1

    @cached_property
    def field(self) -> xr.DataArray:
        return stack(self.fields)

    @cached_property
    def joint_margins(self) -> Margins:
        return JointMargins(self.margins, self.fields) if self.several else next(iter(self.margins.values()))

    @cached_property
    def laplace(self) -> xr.DataArray:
        return stack({name: self.margins[name].to_laplace(field) for name, field in self.fields.items()})

    @cached_property
    def scores(self) -> Scores:
        laplace = self.laplace.values
        values, furthest = np.empty(laplace.shape, np.float32), -ndtri(0.01 / len(laplace))
        step = 1 + _BLOCK // laplace.shape[1]
        for rows in (slice(start, start + step) for start in range(0, len(laplace), step)):
            # A value at the end of a fitted tail would otherwise outweigh all the rest.
            values[rows] = fields_to_normal(laplace[rows]).clip(-furthest, furthest)
        floor, dry = self._floors()
        if floor is not None:
            values[dry] = floor[dry]
        starts = np.flatnonzero(self.stretch[self.lags - 1 :] == self.stretch[: len(values) - self.lags + 1])
        variable = np.repeat(np.arange(len(self.fields)), [one.sizes["site"] for one in self.fields.values()])
        runs, threshold = starts[:, None] + np.arange(self.lags), float(ndtri(self.quantile))
        xy = site_xy(self.laplace)
        return Scores(values, dry, floor, runs, self.block, xy, variable, len(self.fields), threshold)

    def _floors(self) -> tuple[Array, Array] | tuple[None, None]:
        """Both (time, site): the score under which a value would be dry, and where it is."""
        if not any({"floor", "ceiling"} & set(one.parameters) for one in self.margins.values()):
            return None, None
        parts = [
            censoring(self.margins[name], field).values.astype(np.float32)
            for name, field in self.fields.items()
        ]
        if all(np.isnan(part).all() for part in parts):
            return None, None
        floor, rows = np.hstack(parts), np.arange(len(self.block))
        dry = np.isfinite(floor)
        for column, known in zip(floor.T, dry.T, strict=True):
            # The floor moves slowly with the season, so the dry steps nearby give it at the wet ones.
            column[:] = np.interp(rows, rows[known], to_normal(column[known])) if known.any() else -np.inf
        return floor, dry

    def resampled(self, rows: Array) -> "Record":
        """These rows, which may repeat, with margins fitted to them."""
        fields = {name: field.isel(time=rows) for name, field in self.fields.items()}
        margins = {name: refit(self.margins[name], field) for name, field in fields.items()}
        stretch = np.cumsum(np.append(True, (np.diff(rows) != 1) | (np.diff(self.stretch[rows]) != 0)))
        return replace(self, fields=fields, margins=margins, stretch=stretch, block=self.block[rows])
