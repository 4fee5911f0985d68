"""The design: all that an engine needs, with nothing that is particular to one."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr
from scipy import sparse

from pycondext._types import Array
from pycondext.errors import InputError
from pycondext.latent.matern import Matern
from pycondext.latent.mesh import Mesh
from pycondext.model import validation
from pycondext.model.hyperparameters import Hyperparameters, Values
from pycondext.model.mean import Mean
from pycondext.model.priors import Priors
from pycondext.model.spec import Model


@dataclass(frozen=True)
class Places:
    """Where the model is evaluated: the sites, or new places."""

    xy: Array  # (place, 2) km
    covariates: Array  # (place, covariate along site)
    weights: sparse.csr_array  # (place, node): A_S


def stretch(anisotropy: tuple[float, float] | None) -> Array:
    """The map `xy @ stretch` to a plane where dependence is isotropic. It keeps areas."""
    if anisotropy is None:
        return np.eye(2)
    angle, root = np.radians(anisotropy[0]), np.sqrt(anisotropy[1])
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]) * [1 / root, root]


class Design:
    """Episodes, a model, priors and a mesh. An *anchor* is a conditioning site's position along site."""

    def __init__(
        self, episodes: xr.DataArray, model: Model, priors: Priors | None = None, mesh: Mesh | None = None
    ) -> None:
        if model.anisotropy == "estimate":
            raise ValueError("a design needs its anisotropy as numbers")
        self.episodes, self.model = validation.checked_episodes(episodes), model
        self.n_episodes, self.lags, self.n_sites = self.episodes.shape
        self.threshold = float(self.episodes["threshold"])
        self.anchor_of = validation.conditioning_sites(self.episodes)  # (episode,)
        self.anchors = np.unique(self.anchor_of)
        self.x = self.episodes.values[np.arange(self.n_episodes), 0, self.anchor_of]
        #: The values in the likelihood: all that are present but the conditioning values.
        self.observed = np.isfinite(self.episodes.values)
        self.observed[np.arange(self.n_episodes), 0, self.anchor_of] = False

        if (size := 2 * self.lags * (model.knots + 1)) > validation.MAX_COEFFICIENTS:
            raise InputError(
                f"{size:,} spline coefficients are over the limit of {validation.MAX_COEFFICIENTS:,}; "
                "use fewer knots= (--knots) or lags= (--lags)"
            )
        self._xy = np.column_stack([self.episodes["x"], self.episodes["y"]]).astype(float)
        by_site, _ = self._covariates = validation.covariates(self.episodes, model.covariates)
        self.site_covariates = list(by_site)
        self._measure(priors or Priors())
        self.mesh = mesh or Mesh.around(self.episodes)
        self.sites = self.places(self._xy, np.reshape(list(by_site.values()), (-1, self.n_sites)).T)

    def _measure(self, priors: Priors) -> None:
        """Set what depends on the model's distances."""
        assert self.model.anisotropy != "estimate"
        self._stretch = stretch(self.model.anisotropy)
        #: The greatest distance from a conditioning site to a site.
        self.reach = max(float(self.distance(anchor).max()) for anchor in self.anchors)
        if self.reach == 0:
            raise InputError("all the sites are at one place")
        length_scale = priors.length_scale or self.reach / 4
        self.priors = replace(priors, length_scale=length_scale)
        self.hyperparameters = Hyperparameters(self.model, priors, self.lags, length_scale)
        self.mean = Mean(self.model, priors, self.x, self.lags, self.reach, length_scale, *self._covariates)

    def places(self, xy: Array, covariates: Array) -> Places:
        return Places(xy, covariates, self.mesh.weights(xy))

    @cached_property
    def matern(self) -> Matern:
        # Barycentric weights survive a linear map, so anisotropy only moves the nodes.
        return Matern(self.mesh.nodes @ self._stretch, self.mesh.triangles, self.model.zeta)

    def distance(self, anchor: int, xy: Array | None = None) -> Array:
        """From the anchor to the sites, or to `xy`, as the model measures it."""
        return np.hypot(*(((self._xy if xy is None else xy) - self._xy[anchor]) @ self._stretch).T)

    def features(self, anchor: int, places: Places | None = None, limit: float = np.inf) -> Array:
        """Φ (place, feature), with distances past `limit` taken as `limit`."""
        places = places or self.sites
        distance = np.minimum(self.distance(anchor, places.xy), limit)
        return self.mean.features(distance, places.covariates - self.sites.covariates[anchor])

    def offset(self, values: Values, places: Places | None = None) -> Array:
        """(episode, lag, place): x times α without its spline."""
        xy = (places or self.sites).xy
        alpha = np.stack([self.mean.base_alpha(values, self.distance(anchor, xy)) for anchor in self.anchors])
        result = alpha[np.searchsorted(self.anchors, self.anchor_of)]
        result *= self.x[:, None, None]
        return result

    def response(self, values: Values) -> Array:
        """(episode, lag, site): the data less the offset, and 0 where nothing is observed."""
        result = self.offset(values)
        np.subtract(self.episodes.values, result, out=result)
        result[~self.observed] = 0
        return result

    def field_variance(self, values: Values) -> Array:
        """(episode,): sigma²·x^(2β)."""
        return values["sigma"] ** 2 * self.x ** (2 * values["beta"])

    def stretched(self, angle: float, ratio: float) -> "Design":
        """With that anisotropy and the same priors. It shares the checked data and the sites' weights."""
        other = copy(self)
        vars(other).pop("matern", None)
        other.model = replace(self.model, anisotropy=(angle, ratio))
        Design._measure(other, self.priors)
        return other

    def with_episodes(self, episodes: xr.DataArray) -> "Design":
        return Design(episodes, self.model, self.priors, self.mesh)
