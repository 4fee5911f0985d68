"""The flags that several commands take, each declared once."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import typer


def flag(name: str, metavar: str | None, text: str, section: str | None = None) -> Any:
    """The help gives each default in words, since many follow from the data."""
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel=section, show_default=False)


Text = str | None
Texts = list[str] | None
Whole = int | None
Real = float | None

Json = Annotated[bool, flag("--json", None, "Print the result as one JSON object.")]
Out = Annotated[Text, flag("--out", "DIR", "Write the results into this folder.")]
Seed = Annotated[int, flag("--seed", "N", "Seed of the random numbers. Default: 0.")]
Models = Annotated[Texts, flag("--model", "LIST", "The paper's models, such as 1,3,4. Default: 0-6.")]

_reading = partial(flag, section="Reading")
_margins = partial(flag, section="Margins")
_episodes = partial(flag, section="Episodes")
_form = partial(flag, section="Changes to the model")
_priors = partial(flag, section="Priors")
_engine = partial(flag, section="Engine")
_bootstrap = partial(flag, section="Bootstrap")
_parallel = partial(flag, section="Many fits")


@dataclass(frozen=True)
class Reading:
    data: Annotated[
        list[str],
        typer.Argument(
            metavar="DATA",
            help="NetCDF, GRIB, Zarr, CSV, Excel or Parquet, zipped or not: one file or several.",
        ),
    ]
    variable: Annotated[Text, _reading("--variable", "NAME", "The one to read, if there are several.")] = None
    months: Annotated[Text, _reading("--months", "LIST", "Keep these, such as 6,7,8 or 12-2.")] = None
    bbox: Annotated[Text, _reading("--bbox", "W,S,E,N", "Keep this region.")] = None
    thin: Annotated[Whole, _reading("--thin", "N", "Keep every Nth row and column, or station.")] = None
    coordinates: Annotated[Text, _reading("--coordinates", "FILE", "A table of site, lon and lat.")] = None
    xy_units: Annotated[Text, _reading("--xy-units", "km|m|degrees", "The unit of x and y.")] = None
    date_order: Annotated[Text, _reading("--date-order", "dmy|mdy|ymd", "For dates like 01/02/2024.")] = None
    decimal: Annotated[Text, _reading("--decimal", ".|,", "The decimal mark.")] = None
    encoding: Annotated[Text, _reading("--encoding", "NAME", "A text file's code page.")] = None
    sheet: Annotated[Text, _reading("--sheet", "NAME", "The sheet of a workbook.")] = None
    time_column: Annotated[Text, _reading("--time-column", "NAME", "A table's column of times.")] = None
    site_column: Annotated[Text, _reading("--site-column", "NAME", "A table's column of sites.")] = None


@dataclass(frozen=True)
class Marginal:
    """None leaves the choice to the command."""

    lower: Annotated[bool, _margins("--lower", None, "Take low values as the extremes.")] = False
    season: Annotated[
        bool | None,
        _margins("--season/--no-season", None, "Let the mean and spread follow the time of year."),
    ] = None
    trend: Annotated[
        Text, _margins("--trend", "linear|[NAME=]FILE", "Let them follow time, or a series by year or date.")
    ] = None
    anomalies: Annotated[bool, _margins("--anomalies", None, "Instead, remove the season and a trend.")] = (
        False
    )
    variance: Annotated[bool, _margins("--variance", None, "With --anomalies, the spread's season too.")] = (
        False
    )
    margin_quantile: Annotated[
        str, _margins("--margin-quantile", "Q|auto", "Where each site's Pareto tail starts. Default: 0.95.")
    ] = "0.95"
    shape: Annotated[
        Text, _margins("--shape", "site|pooled", "Each site's own tail shape, or a shared one.")
    ] = None
    bounds: Annotated[
        Text, _margins("--bounds", "LOW,HIGH", "What no value can pass, such as 0,100 or 0,none.")
    ] = None


@dataclass(frozen=True)
class Extremes(Marginal):
    quantile: Annotated[
        float, _episodes("--quantile", "Q", "The conditioning site's threshold. Default: 0.95.")
    ] = 0.95
    lags: Annotated[int, _episodes("--lags", "N", "Time steps in an episode. Default: 1.")] = 1
    run: Annotated[Whole, _episodes("--run", "N", "Quiet steps that end a cluster of exceedances.")] = None


@dataclass(frozen=True)
class Form:
    alpha: Annotated[Text, _form("--alpha", "one|spline|parametric", "The form of alpha.")] = None
    gamma: Annotated[bool | None, _form("--gamma/--no-gamma", None, "With or without gamma.")] = None
    beta: Annotated[Text, _form("--beta", "VALUE|estimate", "Fix beta in [0, 1), or estimate it.")] = None
    residual: Annotated[
        Text, _form("--residual", "subtract|condition|none", "How the residual is made 0 at the site.")
    ] = None
    zeta: Annotated[Real, _form("--zeta", "VALUE", "Smoothness, in (1, 2]. Default: 1.5.")] = None
    knots: Annotated[Whole, _form("--knots", "N", "Spline knots. Default: 15.")] = None
    anisotropy: Annotated[
        Text, _form("--anisotropy", "ANGLE,RATIO|estimate", "Degrees anticlockwise from east, and stretch.")
    ] = None
    covariate: Annotated[
        Texts, _form("--covariate", "NAME[=FILE]", "A coordinate such as year, or a column of FILE.")
    ] = None
    max_edge: Annotated[Real, _form("--max-edge", "KM", "The mesh's edge length among the sites.")] = None


@dataclass(frozen=True)
class Beliefs:
    length_scale: Annotated[
        Real, _priors("--length-scale", "KM", "Default: a quarter of the greatest distance from the site.")
    ] = None
    beta_bounded: Annotated[bool, _priors("--beta-bounded", None, "Keep beta below 1.")] = False
    prior: Annotated[Texts, _priors("--prior", "NAME=A[,B]", "Set a prior, such as range=100,0.5.")] = None
    fix: Annotated[Texts, _priors("--fix", "NAME=VALUE", "Hold a hyperparameter at a value.")] = None


@dataclass(frozen=True)
class Engine:
    engine: Annotated[Text, _engine("--engine", "auto|inla|builtin", "The default is given above.")] = None
    threads: Annotated[Whole, _engine("--threads", "N", "R-INLA's threads. Default: every core.")] = None
    cold_start: Annotated[bool, _engine("--cold-start", None, "Start R-INLA from its own values.")] = False
    inla_option: Annotated[
        Texts, _engine("--inla-option", "NAME=VALUE", "For inla(), such as control.inla/int.strategy=ccd.")
    ] = None


@dataclass(frozen=True)
class Analysis:
    """From the files to fits at conditioning sites."""

    reading: Reading
    extremes: Extremes
    form: Form
    beliefs: Beliefs
    engine: Engine
    site: Annotated[
        Texts, flag("--site", "LON,LAT|NAME", "The conditioning site. Repeat it for several.")
    ] = None
    spread: Annotated[Whole, flag("--spread", "N", "Instead of --site: N sites spread over the domain.")] = (
        None
    )


@dataclass(frozen=True)
class Resampling:
    bootstrap: Annotated[Whole, _bootstrap("--bootstrap", "N", "Add intervals from N refits.")] = None
    blocks: Annotated[
        Text, _bootstrap("--blocks", "season|year|cluster", "What is resampled. Default: season.")
    ] = None
    seed: Annotated[Whole, _bootstrap("--seed", "N", "Seed of the resampling. Default: 0.")] = None


@dataclass(frozen=True)
class Parallel:
    workers: Annotated[Whole, _parallel("--workers", "N", "Run on N local Dask workers.")] = None
    scheduler: Annotated[Text, _parallel("--scheduler", "ADDRESS", "Run on your own Dask cluster.")] = None
