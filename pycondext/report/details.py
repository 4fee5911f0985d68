"""The fitted model itself: its curves, parameters, scores and mesh, with any bootstrap intervals."""

from functools import partial
from itertools import product

import pandas as pd
import xarray as xr

from pycondext import plots
from pycondext.plots.posterior import CURVES
from pycondext.plots.style import parameter_label
from pycondext.posterior.fit import Fit
from pycondext.report.page import CHART, MAP, SMALL, THIRD, Gallery, Section, Table, picture
from pycondext.report.words import Subject, counted, interval, number

_SCORES = {
    "waic": "WAIC",
    "p_waic": "Effective parameters (WAIC)",
    "dic": "DIC",
    "mean_cpo": "Mean CPO",
    "mean_log_cpo": "Mean log CPO",
    "log_marginal_likelihood": "Log marginal likelihood",
    "rmse": "RMSE of the fitted values",
}
_SUMMARIES = {
    "summary_answer_km": "how far, in km",
    "summary_answer_share": "how much, without the site itself",
}
_ENDS = ("", "_lower", "_upper")
_MOST_SUMMARIES = 24  # rows on the page; the file has them all


def details(subject: Subject, bootstrap: xr.Dataset | None) -> Section:
    fit, section = subject.fit, Section("model", "The fitted model")
    field = "Z⁰ is a Gaussian field that is zero at the conditioning site" if fit.model.residual else ""
    section.blocks.append(
        "Each site's values are put on a common Laplace scale. Given the value x at the conditioning site, "
        f"the others are {fit.model.formula}, where ε is noise{field and f' and {field}'}."
    )
    _curves(section, fit, bootstrap)
    _parameters(section, fit, bootstrap)
    if bootstrap is not None:
        _summaries(section, bootstrap)
    if names := list(fit.marginals["parameter"].values):
        small = len(names) not in (1, 2, 4)  # three to a row, unless two fill the rows better
        size = SMALL if small else (CHART[0], SMALL[1])
        pictures = [picture(partial(plots.marginals, fit, n), f"Posterior of {n}", size) for n in names]
        caption = "Where the prior lies flat under the posterior, the data have settled the value."
        section.blocks.append(Gallery("Posteriors against priors", caption, pictures, small))
    rows = [[label, number(fit.scores[name])] for name, label in _SCORES.items()]
    caption = (
        "For comparing models of the same episodes: lower WAIC and DIC and higher CPO are better. They "
        "describe the Gaussian model only, without the delta-Laplace step."
    )
    section.blocks.append(Table("Scores", caption, ["Score", "Value"], rows))
    scores = fit.scores.to_dataarray("score").to_dataframe("value")
    section.files["scores.csv"] = ("WAIC, DIC, CPO and the other scores.", scores)
    if fit.model.residual:
        shown = picture(partial(plots.mesh, fit), "The mesh, with the sites on it", MAP)
        caption = "The field Z⁰ lives on these triangles. The blue dots are the sites."
        section.blocks.append(Gallery("Mesh", caption, [shown]))
    return section


def _curves(section: Section, fit: Fit, bootstrap: xr.Dataset | None) -> None:
    section.files["curves.csv"] = ("α and γ, with 95% posterior bands.", fit.curves().to_dataframe())
    if bootstrap is not None:
        table = bootstrap[[name + end for name in CURVES for end in _ENDS]].to_dataframe()
        section.files["bootstrap_curves.csv"] = ("α and γ, with 95% bootstrap bands.", table)
    meanings = {}
    if fit.model.alpha != "one":
        meanings["alpha"] = "α is the part of the conditioning value that carries over to another place."
    if fit.model.gamma:
        meanings["gamma"] = "γ shifts the mean by the same amount however large the conditioning value is."
    if len(meanings) == 2:
        meanings["mean_at_threshold"] = (
            "α·u + γ is the mean when the conditioning value is at the threshold u."
        )
    size = THIRD if len(meanings) > 1 and fit.episodes.sizes["lag"] == 1 else CHART
    pictures = [
        picture(partial(plots.curves, fit, name, bootstrap=bootstrap), f"{name} against distance", size)
        for name in meanings
    ]
    bands = f"Bands are 95% {'posterior' if bootstrap is None else 'bootstrap'} intervals"
    bands += ", drawn for the first and last lags." if fit.episodes.sizes["lag"] > 1 else "."
    if pictures:
        section.blocks.append(
            Gallery(
                "The mean against distance", " ".join([*meanings.values(), bands]), pictures, size == THIRD
            )
        )


def _parameters(section: Section, fit: Fit, bootstrap: xr.Dataset | None) -> None:
    table = pd.concat(
        [one.to_dataframe() for one in (fit.hyperparameters, fit.anisotropy) if one is not None]
    )
    effects = fit.effects.to_dataframe()
    columns, prefixes = ["Parameter", "Estimate", "95% posterior"], [""]
    caption = "The posterior intervals take the episodes as independent."
    if bootstrap is not None:
        columns, prefixes = [*columns, "95% bootstrap"], ["", "bootstrap_"]
        for end in ("lower", "upper"):
            table[f"bootstrap_{end}"] = bootstrap[end].to_series()
            effects[f"bootstrap_{end}"] = bootstrap[f"effect_{end}"].values if len(effects) else []
        blocks = counted(int(bootstrap.attrs["n_blocks"]), "block")
        by = "" if bootstrap.attrs["blocks"] == "block" else f" by {bootstrap.attrs['blocks']},"
        caption += (
            f" The bootstrap's do not: they come from {bootstrap.sizes['replicate']:,} refits to {blocks} "
            f"of episodes,{by} drawn with replacement. Quote those."
        )

    def cells(label: str, estimate: float, row: pd.Series) -> list[str]:
        return [label, number(estimate), *(interval(row[f"{p}lower"], row[f"{p}upper"]) for p in prefixes)]

    rows = [cells(parameter_label(name), row["mode"], row) for name, row in table.iterrows()]
    rows += [cells(f"Effect of {name}", row["mean"], row) for name, row in effects.iterrows()]
    for name, value in fit.priors.fixed.items():
        rows.append([parameter_label(name), number(value), *["fixed"] * len(prefixes)])
    section.blocks.append(Table("Parameters", caption, columns, rows))
    section.files["hyperparameters.csv"] = ("Each hyperparameter, with its intervals.", table)
    if len(effects):
        section.files["effects.csv"] = ("The covariates' effects.", effects)
        shown = picture(partial(plots.effects, fit), "Covariate effects", (4.7, 1.3 + 0.4 * len(effects)))
        caption = "The change in the mean for one unit of each covariate, with its posterior interval."
        section.blocks.append(Gallery("Covariates", caption, [shown]))


def _summaries(section: Section, bootstrap: xr.Dataset) -> None:
    """The intervals of whatever `summary=` asked the bootstrap for."""
    names = [
        n for n in map(str, bootstrap.data_vars) if n.startswith("summary") and f"{n}_upper" in bootstrap
    ]
    rows: list[tuple[str, float, float, float]] = []
    for name in sorted(names, key=lambda name: bootstrap[name].size):
        array, title = bootstrap[name], _SUMMARIES.get(name, name.removeprefix("summary_"))
        axes = [[f"{str(d).removeprefix('summary_')} {v}" for v in array[d].values] for d in array.dims]
        labels = [", ".join([title, *place]) if array.size > 1 else title for place in product(*axes)]
        rows += zip(labels, *(bootstrap[name + end].values.ravel() for end in _ENDS), strict=True)
    if not rows:
        return
    table = pd.DataFrame(rows, columns=["summary", "estimate", "lower", "upper"])
    section.files["bootstrap_summaries.csv"] = ("The bootstrap's summaries, with 95% intervals.", table)
    shown = [[label, number(value), interval(*ends)] for label, value, *ends in rows[:_MOST_SUMMARIES]]
    caption = "The quantities that the bootstrap was asked to compute for each refit."
    caption += " The rest are in bootstrap_summaries.csv." * (len(rows) > len(shown))
    section.blocks.append(
        Table("Bootstrap summaries", caption, ["Summary", "Estimate", "95% bootstrap"], shown)
    )
