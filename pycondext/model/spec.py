"""Which model to fit."""

from dataclasses import dataclass, replace
from html import escape
from numbers import Integral
from typing import Any, Literal

from pycondext._arguments import choice, count, number, pair
from pycondext.errors import InputError

MAX_ANISOTROPY = 20
_PRESETS: list[dict[str, Any]] = [
    {"alpha": "one", "gamma": False},
    {"alpha": "spline", "gamma": False},
    {"alpha": "one", "gamma": True},
    {"alpha": "spline", "gamma": True},
    {"alpha": "spline", "gamma": True, "beta": "estimate"},
    {"alpha": "spline", "gamma": False, "beta": "estimate"},
    {"alpha": "spline", "gamma": True, "residual": None},
]


@dataclass(frozen=True)
class Model:
    """X = x·α + γ + x^β·Z⁰ + ε, given the value x at the conditioning site. The default is model 3.

    Parameters
    ----------
    alpha : "one", a "spline" in distance and lag, or "parametric": exp(−(h/λ)^κ − (t/λ_t)^κ_t).
    gamma : whether the mean has a second spline that does not grow with x.
    beta : a fixed value in [0, 1), or "estimate".
    residual : how Z⁰ is made zero at the conditioning site: "subtract" its value there, or
        "condition" on it. None leaves Z⁰ out.
    zeta : the Matérn field's smoothness ζ = ν + 1, in (1, 2].
    knots : the number of spline knots.
    anisotropy : (angle, ratio), or "estimate". Dependence reaches `ratio` times as far along `angle`
        (degrees anticlockwise from east) as across it.
    covariates : names of numeric coordinates of the episodes, along `site` or `episode`.

    >>> print(Model.preset(5))
    model 5: X = x·α + x^β·Z⁰ + ε
    """

    alpha: Literal["one", "spline", "parametric"] = "spline"
    gamma: bool = True
    beta: float | Literal["estimate"] = 0.0
    residual: Literal["subtract", "condition"] | None = "subtract"
    zeta: float = 1.5
    knots: int = 15
    anisotropy: tuple[float, float] | Literal["estimate"] | None = None
    covariates: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        choice("alpha", self.alpha, ("one", "spline", "parametric"))
        choice("gamma", self.gamma, (True, False))
        choice("residual", self.residual, ("subtract", "condition", None))
        names = (self.covariates,) if isinstance(self.covariates, str) else self.covariates
        if not isinstance(names, tuple | list) or not all(isinstance(name, str) for name in names):
            raise InputError("covariates must be names of coordinates of the episodes, such as ('depth',)")
        clean: dict[str, Any] = {
            "zeta": number("zeta", self.zeta, 1, 2, "]"),
            "knots": count("knots", self.knots, 3, 100),
            "covariates": tuple(dict.fromkeys(names)),
        }
        if self.beta != "estimate":
            clean["beta"] = number("beta, unless it is 'estimate',", self.beta, 0, 1, "[")
        if self.anisotropy not in (None, "estimate"):
            angle, ratio = pair("anisotropy, unless it is 'estimate',", self.anisotropy, "(angle, ratio)")
            clean["anisotropy"] = (
                number("the angle of anisotropy", angle) % 180,
                number("the ratio of anisotropy", ratio, 1, MAX_ANISOTROPY, "[]"),
            )
        for name, value in clean.items():
            object.__setattr__(self, name, value)
        if self.residual is None and self.beta != 0:
            raise InputError("beta scales the residual field, so it has no meaning with residual=None")
        if self.residual is None and self.alpha == "one" and not self.gamma:
            raise InputError("alpha='one' without gamma or a residual leaves nothing that varies in space")

    @classmethod
    def preset(cls, number: int, **changes: Any) -> "Model":
        """One of the paper's models 0 to 6, with any field changed."""
        if not isinstance(number, Integral) or isinstance(number, bool) or not 0 <= number < len(_PRESETS):
            raise InputError(f"unknown model {number!r}: the models are numbered 0 to 6")
        return replace(cls(**_PRESETS[number]), **changes)

    @property
    def name(self) -> str:
        """The nearest preset and what differs from it, such as "model 4, zeta=2"."""

        def differences(preset: int) -> list[str]:
            usual = vars(Model.preset(preset))
            return [f"{key}={_shown(value)}" for key, value in vars(self).items() if value != usual[key]]

        # Ties go to model 3, the default.
        nearest = min((3, 1, 4, 5, 2, 0, 6), key=lambda preset: len(differences(preset)))
        return ", ".join([f"model {nearest}", *differences(nearest)])

    @property
    def formula(self) -> str:
        terms = ["x" if self.alpha == "one" else "x·α", *["γ"] * self.gamma]
        terms += [f"δ·{name}" for name in self.covariates]
        if self.residual is not None:
            terms.append({0: "", "estimate": "x^β·"}.get(self.beta, f"x^{self.beta}·") + "Z⁰")
        return "X = " + " + ".join([*terms, "ε"])

    def __str__(self) -> str:
        return f"{self.name}: {self.formula}"

    def _repr_html_(self) -> str:
        return f"<p><strong>{escape(self.name)}</strong>: {escape(self.formula)}</p>"


def _shown(value: object) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_shown, value))})"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def as_model(model: Model | int) -> Model:
    return model if isinstance(model, Model) else Model.preset(model)
