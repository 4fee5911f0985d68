"""The settings and versions that it takes to repeat a fit."""

from collections.abc import Mapping
from typing import Any

import matplotlib

from pycondext._messages import listing
from pycondext.episodes.labels import months_in_words
from pycondext.fields.sites import describe_site
from pycondext.margins.margins import stored
from pycondext.report.page import Facts, Section
from pycondext.report.words import Subject, counted, number

_EPISODE_ATTRIBUTES = {
    "units": "Units",
    "step": "Time step",
    "n_steps": "Steps in the record",
    "run": "Declustering run",
    "cluster_gap": "Quiet steps that end a cluster",
    "n_exceedances": "Exceedances",
    "n_clusters": "Clusters",
    "crs": "Projection",
}


def record(subject: Subject, settings: Mapping[str, Any]) -> Section:
    fit, attrs = subject.fit, subject.fit.episodes.attrs
    data = {
        "Conditioned on": "; ".join(describe_site(fit.episodes, site) for site in subject.anchors),
        "Extremes": "low values" if subject.lower else "high values",
        "Anomalies": "season and trend removed" if subject.anomalies else "not taken by pycondext",
        "Threshold": f"quantile {subject.quantiles[0]:g}, or u = {float(fit.episodes['threshold']):.4f}",
        "Episodes × lags × sites": " × ".join(f"{n:,}" for n in fit.episodes.shape),
        "Missing values": f"{float(fit.episodes.isnull().mean()):.1%}",
        **{label: _text(attrs[name]) for name, label in _EPISODE_ATTRIBUTES.items() if attrs.get(name)},
    }
    if months := months_in_words(attrs):
        data["Months"] = months
    if "n_years" in attrs:
        data["Years of data"] = f"{number(attrs['n_years'])}, of {attrs['steps_per_year']:,.6g} steps each"
        data["Years of data"] += ", not counting gaps"
    if fit.margins:
        quantile = fit.margins.parameters.attrs["quantile"]
        data["Margins"] = f"ranks, with a generalised Pareto tail past quantile {quantile:g}"
        if (dropped := stored(fit.margins)["dropped"]).any():
            names = listing(describe_site(dropped, int(site)) for site in dropped.values.nonzero()[0])
            data["Sites dropped"] = f"{names}: constant, or with too few values in the tail"
    details = {name: value for name, value in fit.details.items() if name != "warnings"}
    model = {
        "Model": str(fit.model),
        "Specification": repr(fit.model),
        "Priors": repr(fit.priors),
        "Mesh": f"{counted(len(fit.mesh.nodes), 'node')}, {counted(len(fit.mesh.triangles), 'triangle')}",
        "Engine": f"{fit.engine}, {details.pop('seconds'):.1f} s, {'' if fit.converged else 'not '}converged",
    }
    if "inla_options" in details:
        seconds = sum(details.pop("inla_seconds"))  # one for each call of inla()
        model["R-INLA"] = f"{seconds:.1f} s, with {details.pop('inla_options')}"
    versions = details | {"matplotlib": matplotlib.__version__}
    blocks = [Facts("Run", {str(name): _text(value) for name, value in settings.items()})] if settings else []
    blocks += [Facts("Data", data), Facts("Fit", model)]
    blocks.append(Facts("Software", {name: _text(value) for name, value in versions.items()}))
    return Section("settings", "Settings and versions", [*blocks])


def _text(value: Any) -> str:
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
