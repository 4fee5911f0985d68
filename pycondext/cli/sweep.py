"""pycondext sweep"""

from functools import partial
from typing import TYPE_CHECKING, Any

import typer

from pycondext.cli import console, flags, parsing

if TYPE_CHECKING:
    import xarray as xr

    from pycondext.model.spec import Model


def sweep(
    context: typer.Context,
    analysis: flags.Analysis,
    parallel: flags.Parallel,
    model: flags.Models = None,
    out: flags.Out = None,
    as_json: flags.Json = False,
) -> None:
    """Fit models at each of many conditioning sites.

    The engine is the built-in one. --out keeps each fit as it ends, so that the same command resumes after
    an interruption, and then writes sweep.nc, sweep.csv and pictures.
    """
    from pycondext.cli import output, settings
    from pycondext.cli.pipeline import Pipeline
    from pycondext.fields.sites import describe_site
    from pycondext.studies import sweeps

    pipeline = Pipeline(analysis, parsing.model_numbers(model or ["0-6"]))
    folder = None if out is None else output.checked_folder(out, "sweep.nc", "sweep.csv")
    how = settings.parallel(parallel) | settings.engine(analysis.engine, default="builtin")

    field = pipeline.with_covariates(pipeline.laplace()[0])
    with console.step("Fitting") as counter:
        result = sweeps.sweep(
            field,
            pipeline.sites,
            pipeline.models,
            mesh=pipeline.mesh(field),
            priors=pipeline.priors,
            store=None if folder is None else folder / "fits",
            progress=counter,
            **pipeline.extraction,
            **how,
        )
    places = [describe_site(result, i) for i in range(result.sizes["site"])]
    if as_json:
        sites = [{"site": place} | _at_site(result.isel(site=i)) for i, place in enumerate(places)]
        console.result_as_json(result.attrs | {"n_sites": field.sizes["site"], "sites": sites})
    else:
        console.result(_text(result.assign_coords(site=places)))
    if folder is not None:
        table = output.fits_frame(result.assign_coords(site=places), "site", "model")
        files = {"sweep.nc": result.assign_attrs(command=context.obj), "sweep.csv": table}
        with console.step("Drawing the maps"):
            output.save(folder, files | _pictures(result, pipeline.models))


def _at_site(one: "xr.Dataset") -> dict[str, Any]:
    from pycondext.cli.output import fits_by_model
    from pycondext.fields.grid import place_names

    facts = {name: one[name].item() for name in (*place_names(one), "n_episodes", "best_model")}
    return facts | {"models": fits_by_model(one)}


def _pictures(result: "xr.Dataset", models: list["Model"]) -> dict[str, Any]:
    """The best models, and the curves and hyperparameters of the one that is best most often."""
    from pycondext import plots

    winners = result["best_model"].values.tolist()
    model = max(models, key=lambda one: winners.count(one.name))
    pictures = {
        "best_model.png": partial(plots.sweep_best, result),
        "curves.png": partial(plots.sweep_curves, result, model=model),
    }
    for name in result["mode"].sel(model=model.name).dropna("parameter", how="all")["parameter"].values:
        pictures[f"{name}.png"] = partial(plots.sweep_map, result, str(name), model=model)
    return pictures


def _text(result: "xr.Dataset") -> str:
    import pandas as pd

    from pycondext.cli.output import text_table

    rows, trouble = [], []
    for i, place in enumerate(result["site"].values):
        one = result.isel(site=i)
        best = one["best_model"].item()
        modes = one["mode"].sel(model=best).to_series().dropna().to_dict() if best else {}
        rows.append({"episodes": one["n_episodes"].item(), "lowest WAIC": best or "-"} | modes)
        for model, failure in one["failure"].to_series()[~one["converged"].values].items():
            trouble.append(
                f"{model} at {place} " + (f"failed: {failure}" if failure else "did not converge.")
            )
    table = pd.DataFrame(rows, result["site"].values).rename(columns={"range": "range (km)"})
    head = f"{result['converged'].size} fits; engine {result.attrs['engine']}. Each site's best model:\n"
    return "\n".join([head, text_table(table), *[""] * bool(trouble), *trouble])
