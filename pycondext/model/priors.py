"""The priors, as the user sets them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Any

from pycondext._arguments import choice, number, pair
from pycondext.errors import InputError

#: The values at which each hyperparameter may be fixed: lower bound, upper bound, bounds included.
_FIXABLE = {
    "noise_var": (0, inf, ""),
    "range": (0, inf, ""),
    "sigma": (0, inf, ""),
    "beta": (0, 1, "["),
    "rho": (-1, 1, ""),
    "alpha_range": (0, inf, ""),
    "alpha_power": (0, 2, "]"),
    "alpha_lag_range": (0, inf, ""),
    "alpha_lag_power": (0, 2, "]"),
}


@dataclass(frozen=True)
class Priors:
    """The priors. The defaults are the paper's, and a None in a pair follows from the data's extent.

    Parameters
    ----------
    length_scale : km; by default a quarter of the greatest distance from the conditioning site.
    noise_sd, sigma, rho : (a, p) with P(|value| > a) = p. Penalised-complexity priors.
    range : (a, p) with P(range < a) = p; a defaults to `length_scale`.
    beta : (mean, sd) of log β; by default (−log 2, 1), or (0, 1) of logit β if `beta_bounded`.
    beta_bounded : keep β below 1, as the theory asks.
    alpha_range, alpha_lag_range : (median, sd of the log) of λ and λ_t; the medians default to
        `length_scale` and the number of lags.
    alpha_power, alpha_lag_power : (mean, sd) of logit(κ/2) and logit(κ_t/2).
    spline_sigma, spline_range, spline_rho : the splines' Matérn prior and their correlation over lags;
        the range defaults to `length_scale`.
    covariate_sd : the prior sd of the effect of one sd of a covariate.
    fixed : hyperparameters held at a value, such as {"range": 200}.
    """

    length_scale: float | None = None
    noise_sd: tuple[float, float] = (0.1, 0.5)
    range: tuple[float | None, float] = (None, 0.5)
    sigma: tuple[float, float] = (1.0, 0.5)
    rho: tuple[float, float] = (0.5, 0.5)
    beta: tuple[float | None, float] = (None, 1.0)
    beta_bounded: bool = False
    alpha_range: tuple[float | None, float] = (None, 1.0)
    alpha_power: tuple[float, float] = (0.0, 1.0)
    alpha_lag_range: tuple[float | None, float] = (None, 1.0)
    alpha_lag_power: tuple[float, float] = (0.0, 1.0)
    spline_sigma: float = 0.5
    spline_range: float | None = None
    spline_rho: float = 0.75
    covariate_sd: float = 1.0
    fixed: Mapping[str, float] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        def check(name: str, value: Any, default: Any, bounds: tuple[float, float]) -> float | None:
            return None if value is None and default is None else number(name, value, *bounds)

        clean: dict[str, Any] = {}
        positive, real, unit = (0, inf), (-inf, inf), (0, 1)
        for name in ("length_scale", "spline_sigma", "spline_range", "spline_rho", "covariate_sd"):
            bounds = (-1, 1) if name == "spline_rho" else positive
            clean[name] = check(name, getattr(self, name), getattr(Priors, name), bounds)
        for names, labels, limits in (
            (("noise_sd", "range", "sigma"), ("level", "probability"), (positive, unit)),
            (("rho",), ("level", "probability"), (unit, unit)),
            (("alpha_range", "alpha_lag_range"), ("median", "sd"), (positive, positive)),
            (("beta", "alpha_power", "alpha_lag_power"), ("mean", "sd"), (real, positive)),
        ):
            for name in names:
                values = pair(f"the prior {name}", getattr(self, name), f"({', '.join(labels)})")
                clean[name] = tuple(
                    check(f"the {label} of the prior {name}", *rest)
                    for label, *rest in zip(labels, values, getattr(Priors, name), limits, strict=True)
                )
        choice("beta_bounded", self.beta_bounded, (True, False))
        if not isinstance(self.fixed, Mapping):
            raise InputError(f"fixed must map names to values, such as {{'range': 200}}, not {self.fixed!r}")
        clean["fixed"] = {}
        for name, value in self.fixed.items():
            choice("a fixed hyperparameter", name, tuple(_FIXABLE))
            clean["fixed"][name] = number(f"the fixed {name}", value, *_FIXABLE[name])
        for name, value in clean.items():
            object.__setattr__(self, name, value)
