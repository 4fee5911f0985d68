"""The result of a regional fit."""

import os
from typing import Any, Literal

import numpy as np
import xarray as xr

from pycondext._types import Seed
from pycondext.errors import InputError
from pycondext.fields.regions import region_sites
from pycondext.fields.sites import Site, site_coordinates
from pycondext.margins.dating import At
from pycondext.margins.margins import Margins
from pycondext.regional import compound, display, storage
from pycondext.regional.core.dependence import Dependence
from pycondext.regional.core.likelihood import Pull
from pycondext.regional.law import RegionLaw, observed_episodes
from pycondext.regional.record import Record
from pycondext.simulation import anywhere, episodes, extent
from pycondext.simulation.law import law_of
from pycondext.simulation.run import Run

Scale = Literal["laplace", "data"]


class RegionFit:
    """A regional model, from `cx.fit_region` or `cx.load`.

    Its simulations take the arguments of `Fit`'s, with `variable` in place of `residuals`: of several
    variables, the one that is conditioned on. Results are then a Dataset by name. The model has no posterior,
    so `uncertainty` has no effect; `cx.bootstrap` gives intervals.
    """

    def __init__(
        self,
        record: Record,
        dependence: Dependence,
        pull: Pull,
        notes: list[str],
        seconds: float,
        observed: xr.DataArray | None = None,
    ) -> None:
        #: Those of the one variable, or a mapping by name.
        self.margins: Margins | dict[str, Margins] = (
            dict(record.margins) if record.several else record.joint_margins
        )
        #: Caveats in plain words, with every warning that reading, the margins and the fit gave.
        self.notes: list[str] = list(notes)
        #: Whether the search for the curves ended at their best values.
        self.converged: bool = dependence.curves.converged
        #: The time that the fit took.
        self.seconds: float = seconds
        label = {"model": "regional model", "converged": int(self.converged)}
        label |= {"notes": " ".join(notes)} if notes else {}
        self._pull = pull
        self._law = RegionLaw(
            record, dependence, observed_episodes(record) if observed is None else observed, label
        )

    def correlation(self, site: Site, *, variable: str | None = None) -> Any:
        """Over (lag, site): the correlation of the normal scores with those at `site`."""
        law = self._law.given(variable, site)
        values = law.dependence.correlation.with_all(law.anchors).astype(float)
        values[0, law.anchors] = 1
        coords = site_coordinates(law.episodes) | {
            "lag": np.arange(law.lags),
            "conditioning_site": law.anchors[0],
        }
        result = xr.DataArray(values.reshape(law.lags, -1), coords, ("lag", "site"), "correlation")
        return law.split(result)

    def simulate(
        self,
        n: int,
        *,
        quantile: float | None = None,
        value: float | None = None,
        site: Site | None = None,
        variable: str | None = None,
        uncertainty: bool = True,
        scale: Scale = "laplace",
        at: At = None,
        seed: Seed = None,
    ) -> Any:
        """New episodes (episode, lag, site), given that `site` is extreme; by default a random one."""
        law = self._law.given(variable, site)
        return law.split(episodes.simulate(law, n, scale, quantile, uncertainty, seed, value, at=at))

    def extent(
        self,
        n: int = 10_000,
        *,
        level: float | None = None,
        data_level: Any = None,
        quantile: float | None = None,
        value: float | None = None,
        site: Site | None = None,
        variable: str | None = None,
        uncertainty: bool = True,
        at: At = None,
        seed: Seed = None,
    ) -> xr.Dataset:
        """Where, and for how long, the episodes of `simulate` pass a level, as in `Fit.extent`."""
        law = self._law.given(variable, site)
        return law.split(
            extent.extent(Run(law, n, quantile, uncertainty, seed, value), level, data_level, at)
        )

    def simulate_anywhere(
        self,
        n: int,
        *,
        quantile: float | None = None,
        region: Any = None,
        variable: str | None = None,
        uncertainty: bool = True,
        scale: Scale = "laplace",
        at: At = None,
        seed: Seed = None,
    ) -> Any:
        """Weighted fields, given that some site of `region` is extreme: in `variable`, or by default in any.

        Every average must use the coordinate `weight`. With lags, the fields are (episode, lag, site).
        """
        law, among = self._law, None
        if variable is not None:
            among = np.intersect1d(law.of_variable(variable)[0].anchors, region_sites(law.episodes, region))
            if not among.size:
                raise InputError(f"the region holds no site of {variable}")
        conditions = {"quantile": quantile, "uncertainty": uncertainty, "seed": seed}
        return law.split(anywhere.simulate_anywhere(law, n, region, scale, at=at, among=among, **conditions))

    def compound(
        self, n: int = 10_000, *, quantile: float | None = None, region: Any = None, seed: Seed = None
    ) -> xr.Dataset:
        """The chances that several variables pass `quantile` at one step, each somewhere in `region`.

        Returns
        -------
        probability (variable) : that this variable does.
        both, either : that all of them do, and that any does.
        conditional (variable, given) : that one does, given that the other does.
        Each has its Monte Carlo error as `*_se`, and the record's own figure as `*_counted`.
        """
        return compound.chances(self._law, n, quantile, region, seed)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one NetCDF file, with the record in it. A failure leaves an earlier file whole."""
        storage.write(path, self._law, {"pull": self._pull, "notes": self.notes, "seconds": self.seconds})

    def __repr__(self) -> str:
        return display.text(self._law, self._pull, self.notes)

    def _repr_html_(self) -> str:
        return display.html(self._law, self._pull, self.notes)


def facts(fit: RegionFit) -> dict[str, str]:
    """The lines of its display, by label."""
    return display.facts(fit._law, fit._pull)


@law_of.register
def _law(fit: RegionFit, residuals: str | None = None) -> RegionLaw:
    if residuals not in (None, *RegionLaw.kinds):
        raise InputError(
            f"residuals={residuals!r} is a choice in the paper's model. The regional model has none"
        )
    return fit._law
