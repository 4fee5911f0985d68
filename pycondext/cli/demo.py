"""pycondext demo"""

import shlex
from typing import TYPE_CHECKING, Annotated

import typer

from pycondext.cli import console, flags

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from pycondext.posterior.fit import Fit

_DISTANCES = (50, 100, 200)
_THIN = 2  # for the regional model, to keep the demo quick


def demo(
    context: typer.Context,
    engine: Annotated[str, flags.flag("--engine", "auto|inla|builtin", "Default: builtin.")] = "builtin",
    seed: flags.Seed = 0,
    out: Annotated[str, flags.flag("--out", "DIR", "Default: pycondext-demo.")] = "pycondext-demo",
) -> None:
    """Ask both questions of a simulated sea, and compare with the truth.

    How far do extremes spread from one site, and how often is any part of the region extreme?
    It writes the report of the first, and the data as sea.nc, on which to try the other commands.
    """
    from pycondext.cli import output, settings
    from pycondext.cli.pipeline import on_laplace_scale
    from pycondext.episodes.extraction import extract_episodes
    from pycondext.model.example import example_sea
    from pycondext.posterior.fitting import fit
    from pycondext.report.write import write_report

    folder = output.checked_folder(out, "report.html", "fit.nc", "sea.nc")
    how = settings.engine(flags.Engine(engine), default="builtin")
    with console.step("Simulating a sea"):
        sea = example_sea(seed)
    lon, lat = sea.attrs["site"]
    console.result(
        f"These data are simulated: {sea.sizes['time']:,} summer days of sea temperature at "
        f"{sea.sizes['site']} cells,\nwhose hot days at {lon},{lat} follow model 3 with known parameters.\n"
    )
    console.result("1. How do extremes spread from that site?\n")
    laplace, margins = on_laplace_scale(sea, flags.Extremes(anomalies=True))
    episodes = extract_episodes(laplace, (lon, lat))
    with console.step("Fitting model 3"):
        result = fit(episodes, 3, margins=margins, **how)
    console.result(
        f"{result.model}; {len(episodes)} episodes; engine {result.engine}, {result.seconds:.1f} s\n"
    )
    console.result(output.text_table(_beside_truth(result, sea)))
    console.result("\nThe intervals take the fitted margins as exact, so they are a little narrow.\n")
    console.result("2. How often is any part of the region extreme?\n")
    with console.step("Fitting the regional model"):
        console.result(_beside_counts(sea, seed))
    again = ["pycondext", "risk", str(folder / "sea.nc"), "--trend", "linear", "--out", str(folder / "risk")]
    console.result(f"\nFor return levels, a catalogue and the risk report:\n  {shlex.join(again)}\n")
    with console.step("Writing the report"):
        output.save(folder, {"sea.nc": output.for_maps(sea)})
        report = write_report(result, folder, settings={"command": context.obj, "data": "simulated"})
    console.result(f"Report: {report}")


def _beside_counts(sea: "xr.DataArray", seed: int) -> str:
    from pycondext.checks.counts import check_counts
    from pycondext.cli.output import text_table
    from pycondext.errors import hushed
    from pycondext.margins.margins import fit_margins
    from pycondext.reading.read import read
    from pycondext.regional.fitting import fit_region

    with hushed():  # the table shows any disagreement
        field = read(sea, thin=_THIN)
        model = fit_region(field, margins=fit_margins(field, season=True, trend="linear", shape="pooled"))
        check = check_counts(model, 0.95, seed=seed).squeeze("quantile")
    days = len(field) / len(set(field["time"].dt.year.values))
    table = (days * check[["data", "model"]]).to_dataframe()[["data", "model"]]
    table.index, table.columns = (
        ["any site", "a tenth of the sites", "half of the sites"],
        ["counted", "model"],
    )
    return (
        f"regional model; {field.sizes['site']} of the cells; days a summer in their hottest 5%\n\n"
        + text_table(table, dict.fromkeys(table, "{:.1f}"))
    )


def _beside_truth(fit: "Fit", sea: "xr.DataArray") -> "pd.DataFrame":
    import numpy as np
    import pandas as pd

    rows = {}
    for name, row in fit.hyperparameters[["mode", "lower", "upper"]].to_dataframe().iterrows():
        rows["range (km)" if name == "range" else name] = [sea.attrs[f"true_{name}"], *row]
    for distance in _DISTANCES:
        curves = fit.curves(distance).squeeze()
        truth = np.exp(-((distance / sea.attrs["true_alpha_range"]) ** sea.attrs["true_alpha_power"]))
        estimates = [float(curves[name]) for name in ("alpha", "alpha_lower", "alpha_upper")]
        rows[f"alpha at {distance} km"] = [truth, *estimates]
    return pd.DataFrame.from_dict(rows, orient="index", columns=["truth", "estimate", "2.5%", "97.5%"])
