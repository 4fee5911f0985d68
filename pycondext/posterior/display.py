"""A `Fit` as text and as HTML, from its public attributes."""

from html import escape
from textwrap import fill
from typing import Any

import pandas as pd

from pycondext._messages import figures
from pycondext.episodes.labels import about_months


def _parts(fit: Any) -> tuple[list[str], list[pd.DataFrame]]:
    (n, lags, n_sites), scores = fit.episodes.shape, fit.scores
    lines = [
        str(fit.model),
        f"{n:,} episodes × {lags} lag{'s' * (lags > 1)} × {n_sites:,} sites, "
        f"{len(fit.mesh.nodes):,} mesh nodes; engine {fit.engine}, {fit.seconds:.1f} s",
        f"WAIC {float(scores.waic):,.1f}, DIC {float(scores.dic):,.1f}, "
        f"mean CPO {float(scores.mean_cpo):.3f}, RMSE {float(scores.rmse):.3f}",
    ]
    if months := about_months(fit.episodes.attrs):
        lines.append(months)
    if fit.priors.fixed:
        lines.append("fixed: " + ", ".join(f"{name} = {value:g}" for name, value in fit.priors.fixed.items()))
    results = (fit.hyperparameters[["mode", "mean", "sd", "lower", "upper"]], fit.effects, fit.anisotropy)
    tables = [result.to_dataframe().rename_axis(None) for result in results if result is not None]
    names = {"lower": "2.5%", "upper": "97.5%"}
    return lines, [
        table.rename(columns=names, index={"range": "range (km)"}) for table in tables if len(table)
    ]


def text(fit: Any) -> str:
    lines, tables = _parts(fit)
    blocks = [table.to_string(float_format=figures) for table in tables]
    return "\n\n".join(["\n".join(lines), *blocks, *(fill(f"Note: {note}", 100) for note in fit.notes)])


def html(fit: Any) -> str:
    lines, tables = _parts(fit)
    head = f"<p><strong>{escape(lines[0])}</strong><br>{'<br>'.join(map(escape, lines[1:]))}</p>"
    notes = "".join(f"<p><em>Note:</em> {escape(note)}</p>" for note in fit.notes)
    return f"<div>{head}{''.join(table.to_html(float_format=figures) for table in tables)}{notes}</div>"
