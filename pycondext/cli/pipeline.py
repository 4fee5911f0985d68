"""From the files on the command line to episodes."""

import os
from typing import Any

import xarray as xr

from pycondext._arguments import choice, count, number
from pycondext._files import expanded
from pycondext.cli import flags, parsing, settings
from pycondext.cli.console import step
from pycondext.episodes.arguments import laplace_threshold
from pycondext.episodes.extraction import extract_episodes
from pycondext.errors import InputError
from pycondext.fields.spread import spread_sites
from pycondext.latent.mesh import Mesh
from pycondext.margins.anomalies import anomalies
from pycondext.margins.drift.series import read_series
from pycondext.margins.margins import Margins, fit_margins
from pycondext.margins.seasonality import has_season
from pycondext.reading.covariates import add_covariate
from pycondext.reading.files import paths_of
from pycondext.reading.read import read


class ReadStep:
    """Making one checks its flags."""

    def __init__(self, given: flags.Reading) -> None:
        self._options = dict(vars(given))
        self._files = self._options.pop("data")
        if given.months is not None:
            self._options["months"] = parsing.months(given.months)
        if given.bbox is not None:
            self._options["bbox"] = parsing.numbers("--bbox", given.bbox, "WEST,SOUTH,EAST,NORTH")

    def read(self, **changes: Any) -> xr.DataArray:
        with step("Reading the data"):
            return read(self._files, **self._options | changes)


class MarginStep:
    """Making one checks its flags, and reads the trend's series.

    `shape` is the command's default. With `find_season`, the data decide unless a flag does.
    """

    def __init__(self, given: flags.Marginal, shape: str = "site", find_season: bool = False) -> None:
        if given.variance and not given.anomalies:
            raise InputError(
                "--variance has no effect without --anomalies. With --season the spread has one already"
            )
        if given.anomalies and (given.season or given.trend or given.bounds):
            raise InputError(
                "--anomalies leaves nothing for --season, --trend or --bounds, which are for measurements"
            )
        quantile: Any = given.margin_quantile
        if quantile != "auto":
            quantile = parsing.numbers("--margin-quantile", str(quantile), "a probability or auto")[0]
            number("--margin-quantile", quantile, 0.5, 1, "[")
        choice("--shape", shape := shape if given.shape is None else given.shape, ("site", "pooled"))
        self._given, self._find_season = given, find_season and given.season is None and not given.anomalies
        self._options = {"quantile": quantile, "lower": given.lower, "shape": shape}
        self._options |= {"trend": _trend(given.trend), "bounds": _bounds(given.bounds)}

    def fit(self, field: xr.DataArray) -> tuple[xr.DataArray, Margins]:
        """The field that the margins are of, as anomalies if those were asked for, and the margins."""
        if self._given.anomalies:
            with step("Removing the season and the trend"):
                field = anomalies(field, variance=self._given.variance)
        with step("Fitting the margins"):
            season = has_season(field, self._given.lower) if self._find_season else bool(self._given.season)
            return field, fit_margins(field, season=season, **self._options)

    def on_laplace_scale(self, field: xr.DataArray) -> tuple[xr.DataArray, Margins]:
        field, margins = self.fit(field)
        return margins.to_laplace(field), margins


class Pipeline:
    """Making one checks its flags. The data are read only when asked for."""

    def __init__(self, given: flags.Analysis, presets: list[int]) -> None:
        extremes, form, sites, spread = given.extremes, given.form, given.site, given.spread
        self.models = settings.models(presets, form)
        self.priors = settings.priors(given.beliefs, self.models, extremes.lags)
        if (sites is None) == (spread is None):
            raise InputError("give either --site=LON,LAT (or a station's name) or --spread N")
        #: The conditioning sites, or how many to spread.
        self.sites: Any = [parsing.site(text) for text in sites] if sites else count("--spread", spread)
        laplace_threshold(extremes.quantile)
        self._margins = MarginStep(extremes)
        if extremes.run is not None:
            count("--run", extremes.run)
        if form.max_edge is not None:
            number("--max-edge", form.max_edge, 0)
        self.extraction: dict[str, Any] = {n: getattr(extremes, n) for n in ("quantile", "lags", "run")}
        self._max_edge = form.max_edge
        self._covariates = {name: file for name, file in parsing.covariates(form.covariate).items() if file}
        for file in self._covariates.values():
            paths_of(file)
        self._reading = ReadStep(given.reading)

    def laplace(self) -> tuple[xr.DataArray, Margins]:
        return self._margins.on_laplace_scale(self._reading.read())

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


def on_laplace_scale(field: xr.DataArray, given: flags.Marginal) -> tuple[xr.DataArray, Margins]:
    return MarginStep(given).on_laplace_scale(field)


def _trend(text: str | None) -> Any:
    if text is None or text == "linear":
        return text
    file, name = parsing.named_file(text)
    if name is not None:
        return read_series(file, name)
    if not os.path.lexists(expanded(text)):
        raise InputError(
            f"--trend takes linear, or a file with a series by year or date. There is no file {text!r}"
        )
    return read_series(text)


def _bounds(text: str | None) -> tuple[float | None, ...] | None:
    """
    >>> _bounds("0,none"), _bounds(",100")
    ((0.0, None), (None, 100.0))
    """
    if text is None:
        return None
    ends = [
        (None,) if end.strip().lower() in ("", "none") else parsing.floats(end) for end in text.split(",")
    ]
    if len(ends) != 2 or not all(ends):
        raise InputError(f"--bounds takes LOW,HIGH, with none for no bound, not {text!r}")
    return ends[0] + ends[1]
