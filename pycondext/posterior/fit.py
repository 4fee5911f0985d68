"""The result of a fit."""

import os
from functools import cached_property
from typing import Any, Literal, TypeVar

import xarray as xr
from numpy.typing import ArrayLike

from pycondext._arguments import choice
from pycondext._types import Seed
from pycondext.fields.sites import Site
from pycondext.latent.mesh import Mesh
from pycondext.margins.dating import At
from pycondext.margins.margins import Margins
from pycondext.model.priors import Priors
from pycondext.model.spec import Model
from pycondext.posterior import curves, display, prediction, sampling, scores, storage, summaries
from pycondext.posterior.caveats import notes
from pycondext.posterior.law.law import PaperLaw
from pycondext.posterior.state import State
from pycondext.simulation import anywhere, episodes, extent
from pycondext.simulation.law import law_of
from pycondext.simulation.run import Run

Result = TypeVar("Result", xr.Dataset, xr.DataArray)


class Fit:
    """A fitted model, from `cx.fit` or `cx.load`. Values are on the Laplace scale and lengths in km."""

    def __init__(self, state: State, margins: Margins | None) -> None:
        self._state = state
        self._laws: dict[str, PaperLaw] = {}
        design, posterior = state.design, state.posterior
        #: "inla" or "builtin".
        self.engine: str = posterior.engine
        #: Whether the search found the mode. If not, `notes` says why.
        self.converged: bool = not posterior.problem
        #: Caveats in plain words, and the warnings that reading, the margins and fitting gave.
        self.notes: list[str] = notes(state, margins)
        self.model: Model = design.model
        self.priors: Priors = design.priors
        self.mesh: Mesh = design.mesh
        self.episodes: xr.DataArray = design.episodes
        self.margins: Margins | None = margins
        #: The time that the fit took.
        self.seconds: float = posterior.details["seconds"]
        #: The versions and engine options that made the fit.
        self.details: dict[str, Any] = posterior.details

    @property
    def raw(self) -> Any:
        """R-INLA's own result as an rpy2 list; None from the built-in engine and after `cx.load`."""
        raw = self._state.posterior.raw
        return raw() if raw else None

    @property
    def _label(self) -> dict[str, Any]:
        label = {"engine": self.engine, "model": self.model.name, "converged": int(self.converged)}
        return label | ({"notes": " ".join(self.notes)} if self.notes else {})

    def _labelled(self, result: Result) -> Result:
        return result.assign_attrs(self._label)

    @cached_property
    def hyperparameters(self) -> xr.Dataset:
        """Over `parameter`: mode, mean, sd, lower, median, upper (95%), internal_mode and internal_sd."""
        return self._labelled(summaries.hyperparameters(self._state.design, self._state.posterior))

    @cached_property
    def marginals(self) -> xr.Dataset:
        """Over (parameter, point): each hyperparameter's `value`, `density` and `prior_density`."""
        return self._labelled(summaries.marginals(self._state.design, self._state.posterior))

    @cached_property
    def effects(self) -> xr.Dataset:
        """Over `covariate`: the mean, sd, lower and upper (95%) of the effect of one unit."""
        return self._labelled(summaries.effects(self._state.design, self._state.posterior))

    @cached_property
    def anisotropy(self) -> xr.Dataset | None:
        """The angle and ratio with 95% intervals, if they were estimated."""
        covariance, estimate = self._state.anisotropy_covariance, self.model.anisotropy
        if covariance is None or not isinstance(estimate, tuple):
            return None
        return self._labelled(summaries.anisotropy(*estimate, covariance))

    @cached_property
    def scores(self) -> xr.Dataset:
        """waic, p_waic, dic, p_dic, mean_cpo, mean_log_cpo, log_marginal_likelihood and rmse.

        They come from closed forms on both engines. R-INLA's own figures stand beside them as `inla_*`.
        """
        state = self._state
        return self._labelled(scores.scores(state.design, state.posterior, state.score_sums))

    @cached_property
    def pointwise(self) -> xr.Dataset:
        """Over (episode, lag, site): fitted_mean and fitted_sd, and cpo and pit where there is a value."""
        state = self._state
        return self._labelled(scores.pointwise(state.design, state.posterior, state.values["noise_var"]))

    def curves(self, distance: ArrayLike | None = None) -> xr.Dataset:
        """Over (lag, distance): alpha, gamma and mean_at_threshold (α·u + γ), with _sd, _lower, _upper."""
        return self._labelled(curves.curves(self._state, distance))

    def predict(self, sites: Any, *, noise: bool = False) -> xr.Dataset:
        """The observed episodes at new places: mean, sd, lower and upper (95%) over (episode, lag, site).

        `sites` are (lon, lat) pairs, a mapping of names to pairs, or a DataFrame or xarray object with
        lon and lat, and with the model's site covariates. For data without lon and lat, give x and y.
        The sd is that of the smooth surface; `noise=True` gives that of a new measurement.
        """
        return self._labelled(prediction.predict(self._state, sites, noise))

    def sample(
        self, n: int = 1000, *, seed: Seed = None, distance: ArrayLike | None = None, fields: bool = False
    ) -> xr.Dataset:
        """Joint posterior draws over (chain, draw), as ArviZ takes them.

        They hold the hyperparameters, α and γ at `distance`, and the covariates' effects. `fields=True`
        adds each episode's residual field Z⁰ at the sites.
        """
        return self._labelled(sampling.sample(self._state, n, seed, distance, fields))

    def simulate(
        self,
        n: int,
        *,
        quantile: float | None = None,
        value: float | None = None,
        site: Site | None = None,
        residuals: Literal["gaussian", "delta-laplace"] = "gaussian",
        uncertainty: bool = True,
        scale: Literal["laplace", "data"] = "laplace",
        at: At = None,
        seed: Seed = None,
    ) -> xr.DataArray:
        """New episodes (episode, lag, site), in the form that `cx.fit` takes.

        Parameters
        ----------
        quantile : the conditioning site is above this quantile; by default the fit's own.
        value : or it is at exactly this Laplace value.
        site : another conditioning site. By default the fit's own, or a random one of a pooled fit's.
        residuals : "gaussian" is the paper's model. "delta-laplace" matches the far field better.
        uncertainty : whether the parameters are drawn from their posterior, or held at the mode.
        scale : "data" gives the data's units, and `attrs["anomalies"]` says whether they are anomalies.
        at : for margins with a season or trend, the date of those units, or a year for its whole season, in
            which each episode gets a `time`. By default the record's last year.
        """
        return episodes.simulate(
            law_of(self, residuals), n, scale, quantile, uncertainty, seed, value, site, at=at
        )

    def extent(
        self,
        n: int = 10_000,
        *,
        level: float | None = None,
        data_level: ArrayLike | None = None,
        quantile: float | None = None,
        value: float | None = None,
        site: Site | None = None,
        residuals: Literal["gaussian", "delta-laplace"] = "delta-laplace",
        uncertainty: bool = True,
        at: At = None,
        seed: Seed = None,
    ) -> xr.Dataset:
        """Where, and for how long, the episodes of `simulate` pass a level. It never holds them all.

        `level` is a quantile of each site's own distribution, by default `quantile`. `data_level` is
        instead in the data's units: one number, or one for each site, matched by label if it has any. The
        other arguments are those of `simulate`, but the residuals are delta-Laplace by default.

        Returns
        -------
        probability (lag, site) : each site's chance of passing the level.
        share (episode, lag), mean_share (lag) : how much of the domain passes it, the conditioning site
            included. `attrs["share_of"]` is "area" where the sites have areas, and else "sites".
            `attrs["level_description"]` is for titles.
        other_share (episode, lag), mean_other_share (lag) : the same without the conditioning site.
        conditioning_value (episode) : on the Laplace scale.
        ever_probability (site), ever_share, ever_other_share (episode) : with several lags, at any of them.
        mean_steps (site) : with several lags, the mean number of them past the level.
        duration (episode) : with several lags, the time remaining: the steps in a row from lag 0 that the
            conditioning site is past the level. The greatest value, the number of lags, means at least that
            long. `attrs["observed_median_spell"]` is the length of a whole spell in the record.
        """
        run = Run(law_of(self, residuals), n, quantile, uncertainty, seed, value, site)
        return extent.extent(run, level, data_level, at)

    def simulate_anywhere(
        self,
        n: int,
        *,
        quantile: float | None = None,
        region: Any = None,
        residuals: Literal["gaussian", "delta-laplace"] = "delta-laplace",
        uncertainty: bool = True,
        scale: Literal["laplace", "data"] = "laplace",
        at: At = None,
        seed: Seed = None,
    ) -> xr.DataArray:
        """Weighted fields (episode, site) over a region, given that some site in it is above `quantile`.

        Every average must use the coordinate `weight`, which sums to 1. `attrs["probability"]` is the chance
        of such a field at one time step. `region` is a box (west, south, east, north), a shapely polygon or
        a mask over the sites; by default the whole domain. The other arguments are those of `simulate`.
        """
        law = law_of(self, residuals)
        return anywhere.simulate_anywhere(
            law, n, region, scale, at=at, quantile=quantile, uncertainty=uncertainty, seed=seed
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one NetCDF file that `cx.load` opens without R. A failure leaves an earlier file whole."""
        storage.write(path, self._state, self.margins, self.hyperparameters.merge(self.scores))

    def __repr__(self) -> str:
        return display.text(self)

    def _repr_html_(self) -> str:
        return display.html(self)


@law_of.register
def _law(fit: Fit, residuals: str | None = None) -> PaperLaw:
    kind = "delta-laplace" if residuals is None else residuals
    choice("residuals", kind, PaperLaw.kinds)
    if kind not in fit._laws:
        fit._laws[kind] = PaperLaw(fit._state, kind, fit.margins, fit._label)
    law = fit._laws[kind]
    law.take_margins(fit.margins)  # a user may have set them since
    return law
