"""A regional fit as text and as HTML."""

from html import escape
from textwrap import fill

import numpy as np

from pycondext.fields.values import counted
from pycondext.regional.core.likelihood import Pull
from pycondext.regional.core.tuning import PULLS
from pycondext.regional.law import RegionLaw


def facts(law: RegionLaw, pull: Pull) -> dict[str, str]:
    record, scores, result = law.source, law.dependence.scores, {}
    for k, (name, field) in enumerate(record.fields.items()):
        margins, own = record.margins[name], scores.variable == k
        words = [counted(field.sizes["site"], "site"), f"the {'lowest' if margins.lower else 'highest'}"]
        words[-1] += f" {100 * (1 - record.quantile):.4g}%" + ", as anomalies" * margins.anomalies
        dry = 0 if scores.dry is None else scores.dry[:, own].mean()
        shares = {"missing": np.isnan(scores.values[:, own]).mean(), "dry": dry}
        words += [f"{share:.1%} {kind}" for kind, share in shares.items() if share]
        result[name + (margins.units and f" ({margins.units})")] = "; ".join(words)
    form = "fitted to the extremes" if pull == PULLS[-1] else "pulled toward a Gaussian copula's"
    extremes, fresh = np.median(np.diff(scores.extremes[1])), law.dependence.fresh
    return result | {
        "Record": f"{counted(len(scores.values), 'step')}, with {extremes:,.0f} "
        f"extremes at a typical site; {counted(record.lags, 'lag')}",
        "Dependence": "a Gaussian copula's"
        if pull == PULLS[0]
        else f"{form} (pull {pull[0]:g}, {pull[1]:g})",
        "New events": f"{1 - fresh:.0%} observed and {fresh:.0%} fresh, by variance",
    }


def text(law: RegionLaw, pull: Pull, notes: list[str]) -> str:
    lines = "\n".join(f"  {label}: {words}" for label, words in facts(law, pull).items())
    return "\n\n".join([f"Regional model\n{lines}", *(fill(f"Note: {note}", 100) for note in notes)])


def html(law: RegionLaw, pull: Pull, notes: list[str]) -> str:
    rows = "".join(f"<tr><th>{escape(k)}</th><td>{escape(v)}</td></tr>" for k, v in facts(law, pull).items())
    remarks = "".join(f"<p><em>Note:</em> {escape(note)}</p>" for note in notes)
    return f"<div><table><caption>Regional model</caption>{rows}</table>{remarks}</div>"
