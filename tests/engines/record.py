"""Record small R-INLA fits of the simulated sea: `python -m tests.engines.record`, with R-INLA installed.

They let the tests hold the built-in engine to R-INLA where there is no R. Each file has its own episodes and
mesh, so it stays valid when the sea, the margins or the default mesh change. R-INLA starts cold, and so
takes nothing from the built-in engine.
"""

import json
from pathlib import Path

import numpy as np
import xarray as xr

import pycondext as cx
from pycondext.engines.inla import bridge

FOLDER = Path(__file__).with_name("recorded")
#: The model's number, its changes, the lags and R-INLA's int.strategy.
CASES = {
    "model3": (3, {}, 1, "eb"),
    "model4-condition": (4, {"residual": "condition"}, 1, "eb"),
    "spacetime3": (3, {}, 2, "eb"),
    "model3-ccd": (3, {}, 1, "ccd"),
}
_DIMS = ("episode", "lag", "site")


def read(name):
    """What R-INLA gave, and the arguments of `cx.fit` that it was given."""
    recorded = xr.Dataset.from_dict(json.loads((FOLDER / f"{name}.json").read_text()))
    recorded = recorded.map(lambda values: values.astype(float) if values.dtype == object else values)
    return recorded, _arguments(name, recorded)


def _arguments(name, data):
    number, changes, _, _ = CASES[name]
    mesh = cx.Mesh(data.nodes.values, data.triangles.values)
    return {"episodes": data.laplace, "model": cx.Model.preset(number, **changes), "mesh": mesh}


def _inputs(lags):
    sea = cx.anomalies(cx.example_sea(lags=lags, summers=8))
    sea = sea.isel(site=((sea["row"] % 4 == 0) & (sea["col"] % 2 == 0)).values)
    episodes = cx.extract_episodes(cx.fit_margins(sea).to_laplace(sea), sea.attrs["site"], lags=lags)
    episodes = episodes[: 20 // lags]
    mesh = cx.Mesh.around(episodes, max_edge=120)
    coords = {name: ("site", episodes[name].values.round(2)) for name in "xy"}
    coords |= {name: episodes[name].item() for name in ("threshold", "conditioning_site")}
    arrays = {
        "laplace": (_DIMS, episodes.values.astype(float).round(4)),
        "nodes": (("node", "axis"), mesh.nodes.round(2)),
        "triangles": (("triangle", "corner"), mesh.triangles),
    }
    return xr.Dataset(arrays, coords | {"lag": np.arange(lags)})


def own(fit, *path):
    """Numbers straight from R-INLA's result."""
    result = fit.raw
    for name in path:
        result = result.rx2(name)
    return bridge.from_r(result)


def results(fit):
    """In the layout of `agreement.assert_matches`, but with R-INLA's own CPO, PIT and coefficients' sd."""
    curves = fit.curves(np.linspace(0, float(fit.curves().distance[-1]), 8).round(1)[:-1])
    data = xr.merge(
        [fit.hyperparameters[["internal_mode", "internal_sd"]], curves[["alpha", "gamma"]], fit.scores],
        combine_attrs="drop",
    )
    for name in ("fitted_mean", "fitted_sd"):
        data[name] = (_DIMS, fit.pointwise[name].values)
    for name in ("cpo", "pit"):
        data[name] = (_DIMS, own(fit, "cpo", name).reshape(fit.episodes.shape))
    for name in ("mean", "sd") if fit._state.design.mean.size else ():
        data[f"coefficient_{name}"] = ("coefficient", own(fit, "summary.random", "coefficient", name))
    if (posterior := fit._state.posterior).points is not None:
        data["points"], data["weights"] = (
            (("point", "parameter"), posterior.points),
            ("point", posterior.weights),
        )
    return data


def _record(name):
    *_, lags, strategy = CASES[name]
    inputs = _inputs(lags)
    options = cx.InlaOptions(1, cold_start=True, arguments={"control.inla": {"int.strategy": strategy}})
    fit = cx.fit(**_arguments(name, inputs), inla=options)
    assert fit.converged, fit.notes
    content = inputs.merge(results(fit).round(5)).to_dict()
    content["attrs"] = {name: fit.details[name] for name in ("R", "INLA", "inla_options")}
    text = json.dumps(content, separators=(",", ":")).replace("NaN", "null")
    (FOLDER / f"{name}.json").write_text(
        text.replace('},"', '},\n"').replace('},\n"data"', '},"data"') + "\n"
    )


if __name__ == "__main__":
    for case in CASES:
        _record(case)
