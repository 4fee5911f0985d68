"""pycondext compare"""

from typing import TYPE_CHECKING, Annotated

import typer

from pycondext.cli import console, flags, parsing
from pycondext.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

#: The printed columns: heading and format.
_COLUMNS = {
    "waic": ("WAIC", "{:,.1f}"),
    "waic_difference": ("from best", "{:,.1f}"),
    "waic_difference_se": ("se", "{:,.1f}"),
    "waic_difference_season_se": ("se by season", "{:,.1f}"),
    "mean_cpo": ("mean CPO", "{:.4f}"),
    "cv_rmse": ("CV RMSE", "{:.4f}"),
    "seconds": ("seconds", "{:.1f}"),
}


def compare(
    context: typer.Context,
    analysis: flags.Analysis,
    parallel: flags.Parallel,
    model: flags.Models = None,
    region: Annotated[
        flags.Text, flags.flag("--region", "W,S,E,N|QUADRANT", "Hold out these sites. Default: south-east.")
    ] = None,
    folds: Annotated[
        flags.Whole,
        flags.flag("--folds", "N", "With --lags: forecast the later lags in N folds. Default: 7."),
    ] = None,
    no_cross_validation: Annotated[
        bool, flags.flag("--no-cross-validation", None, "Skip the refits that it takes.")
    ] = False,
    seed: flags.Seed = 0,
    out: flags.Out = None,
    as_json: flags.Json = False,
) -> None:
    """Fit several models and compare their scores.

    The engine is the built-in one. --out writes comparison.nc and comparison.csv.
    """
    from pycondext._arguments import count
    from pycondext.cli import output, settings
    from pycondext.cli.pipeline import Pipeline
    from pycondext.studies import comparison

    pipeline = Pipeline(analysis, parsing.model_numbers(model or ["0-6"]))
    if no_cross_validation:
        settings.refuse("with --no-cross-validation", region=region, folds=folds)
    if folds is not None:
        count("--folds", folds, 2)
        if region is not None or analysis.extremes.lags == 1:
            raise InputError("--folds forecasts the later lags, so it needs --lags and no --region")
    held_out, seed = parsing.region(region), count("--seed", seed, 0)
    folder = None if out is None else output.checked_folder(out, "comparison.nc", "comparison.csv")
    how = settings.parallel(parallel) | settings.engine(analysis.engine, default="builtin")

    episodes, _ = pipeline.episodes()
    with console.step("Fitting") as counter:
        result = comparison.compare(
            episodes,
            pipeline.models,
            cross_validate=not no_cross_validation,
            region=held_out,
            folds=folds,
            seed=seed,
            mesh=pipeline.mesh(episodes),
            priors=pipeline.priors,
            progress=counter,
            **how,
        )
    if as_json:
        best = result["best_model"].item()
        console.result_as_json(result.attrs | {"best_model": best, "models": output.fits_by_model(result)})
    else:
        console.result(_text(result))
    if folder is not None:
        files = {"comparison.nc": result.assign_attrs(command=context.obj)}
        output.save(folder, files | {"comparison.csv": output.fits_frame(result, "model")})


def _text(result: "xr.Dataset") -> str:
    from pycondext.cli.output import text_table

    attrs, frame = result.attrs, result.drop_dims("parameter").to_dataframe()
    table = frame.filter(list(_COLUMNS)).rename(columns={name: c[0] for name, c in _COLUMNS.items()})
    blocks = result["waic_difference_season_se"].attrs["blocks"]
    table = table.rename(columns={"se by season": f"se by {blocks}"})
    lines = [
        f"{attrs['n_episodes']:,} episodes at {attrs['n_sites']:,} sites; engine {attrs['engine']}\n",
        text_table(table, dict(_COLUMNS.values()) | {"se by row": "{:,.1f}"}),
        f"\nLowest WAIC: {result['best_model'].item()}.",
    ]
    if "held_out" in attrs:
        lines.append(f"Cross-validation held out {attrs['held_out']}.")
    for name, row in frame[~frame["converged"]].iterrows():
        lines.append(f"{name} failed: {row['failure']}" if row["failure"] else f"{name} did not converge.")
    return "\n".join(lines)
