"""From the files on the command line to episodes."""

from typing import Any

import xarray as xr

from pycondext._arguments import count, number
from pycondext.cli import flags, parsing
from pycondext.cli.console import step
from pycondext.episodes.arguments import laplace_threshold
from pycondext.episodes.extraction import extract_episodes
from pycondext.errors import InputError
from pycondext.fields.spread import spread_sites
from pycondext.latent.mesh import Mesh
from pycondext.margins.anomalies import anomalies
from pycondext.margins.margins import Margins, fit_margins
from pycondext.reading.covariates import add_covariate
from pycondext.reading.files import paths_of
from pycondext.reading.read import read


class Pipeline:
    """Making one checks its flags. The data are read only when asked for."""

    def __init__(
        self,
        reading: flags.Reading,
        extremes: flags.Extremes,
        form: flags.Form,
        sites: list[str] | None,
        spread: int | None,
    ) -> None:
        if (sites is None) == (spread is None):
            raise InputError("give either --site=LON,LAT (or a station's name) or --spread N")
        #: The conditioning sites, or how many to spread.
        self.sites: Any = [parsing.site(text) for text in sites] if sites else count("--spread", spread)
        laplace_threshold(extremes.quantile)
        number("--margin-quantile", extremes.margin_quantile, 0.5, 1, "[")
        if extremes.run is not None:
            count("--run", extremes.run)
        if form.max_edge is not None:
            number("--max-edge", form.max_edge, 0)
        self.extraction: dict[str, Any] = {n: getattr(extremes, n) for n in ("quantile", "lags", "run")}
        self._extremes, self._max_edge = extremes, form.max_edge
        self._covariates = {name: file for name, file in parsing.covariates(form.covariate).items() if file}
        for file in self._covariates.values():
            paths_of(file)
        self._options = dict(vars(reading))
        self._files = self._options.pop("data")
        if reading.months is not None:
            self._options["months"] = parsing.months(reading.months)
        if reading.bbox is not None:
            self._options["bbox"] = parsing.numbers("--bbox", reading.bbox, "WEST,SOUTH,EAST,NORTH")

    def laplace(self) -> tuple[xr.DataArray, Margins]:
        with step("Reading the data"):
            field = read(self._files, **self._options)
        return on_laplace_scale(field, self._extremes)

    def episodes(self) -> tuple[xr.DataArray, Margins]:
        field, margins = self.laplace()
        sites = spread_sites(field, self.sites) if isinstance(self.sites, int) else self.sites
        return self.with_covariates(extract_episodes(field, sites=sites, **self.extraction)), margins

    def with_covariates(self, array: xr.DataArray) -> xr.DataArray:
        for name, file in self._covariates.items():
            array = add_covariate(array, name, file)
        return array

    def mesh(self, array: xr.DataArray) -> Mesh | None:
        return None if self._max_edge is None else Mesh.around(array, self._max_edge)


def on_laplace_scale(field: xr.DataArray, extremes: flags.Extremes) -> tuple[xr.DataArray, Margins]:
    if extremes.anomalies:
        with step("Removing the season and the trend"):
            field = anomalies(field)
    with step("Fitting the margins"):
        margins = fit_margins(field, quantile=extremes.margin_quantile, lower=extremes.lower)
        return margins.to_laplace(field), margins
