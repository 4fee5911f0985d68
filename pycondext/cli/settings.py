"""From flags to the library's settings. None of this needs the data, so a mistake is found at once."""

from dataclasses import fields
from typing import Any

from pycondext._arguments import choice, count
from pycondext._messages import listing
from pycondext.cli import console, flags, parsing
from pycondext.engines import ENGINES, InlaOptions, probe
from pycondext.errors import InputError
from pycondext.model.hyperparameters import Hyperparameters
from pycondext.model.priors import Priors
from pycondext.model.spec import Model
from pycondext.model.validation import MAX_LAGS

#: What --prior can set. The others have flags of their own.
PRIORS = [one.name for one in fields(Priors) if one.name not in ("length_scale", "beta_bounded", "fixed")]


def models(presets: list[int], form: flags.Form) -> list[Model]:
    """Each of the paper's models, with the changes that the flags make."""
    plain = {name: getattr(form, name) for name in ("alpha", "gamma", "zeta", "knots")}
    changes: dict[str, Any] = {name: value for name, value in plain.items() if value is not None}
    if form.residual is not None:
        choice("--residual", form.residual, ("subtract", "condition", "none"))
        changes["residual"] = None if form.residual == "none" else form.residual
    if form.beta == "estimate":
        changes["beta"] = "estimate"
    elif form.beta is not None:
        changes["beta"] = parsing.numbers("--beta", form.beta, "VALUE or estimate")[0]
    if form.anisotropy == "estimate":
        changes["anisotropy"] = "estimate"
    elif form.anisotropy is not None:
        changes["anisotropy"] = parsing.numbers("--anisotropy", form.anisotropy, "ANGLE,RATIO or estimate")
    changes["covariates"] = tuple(parsing.covariates(form.covariate))
    return [Model.preset(number, **changes) for number in presets]


def priors(beliefs: flags.Beliefs, chosen: list[Model], lags: int) -> Priors:
    given: dict[str, Any] = {}
    for name, text in parsing.assignments("--prior", beliefs.prior, "NAME=A or NAME=A,B").items():
        if name not in PRIORS:
            raise InputError(f"there is no prior {name!r}. --prior sets: {listing(PRIORS, len(PRIORS))}")
        is_pair = isinstance(getattr(Priors, name), tuple)
        values = parsing.numbers(f"--prior {name}", text, "two numbers A,B" if is_pair else "one number")
        given[name] = values if is_pair else values[0]
    fixed = {
        name: parsing.numbers(f"--fix {name}", text, "one number")[0]
        for name, text in parsing.assignments("--fix", beliefs.fix, "NAME=VALUE").items()
    }
    result = Priors(beliefs.length_scale, beta_bounded=beliefs.beta_bounded, fixed=fixed, **given)
    if beliefs.beta_bounded and all(model.beta != "estimate" for model in chosen):
        raise InputError("--beta-bounded needs a model that estimates beta: 4, 5, or --beta estimate")
    for model in chosen:
        # This refuses to fix what the model does not have, whatever the length scale turns out to be.
        Hyperparameters(model, result, count("--lags", lags, 1, MAX_LAGS), length_scale=1.0)
    return result


def engine(given: flags.Engine, default: str) -> dict[str, Any]:
    """The arguments `engine` and `inla` of a fit. Any of R-INLA's options asks for R-INLA."""
    tuned = given.threads is not None or given.cold_start or bool(given.inla_option)
    options = InlaOptions(given.threads, given.cold_start, parsing.inla_arguments(given.inla_option))
    if given.engine is not None:
        choice("--engine", given.engine, ENGINES)
    if tuned and given.engine == "builtin":
        raise InputError("--threads, --cold-start and --inla-option are for R-INLA, not --engine builtin")
    name = "inla" if tuned else given.engine or default
    if name == "inla":
        with console.step("Starting R"):
            found = probe()
        if not found.works:
            raise InputError(f"R-INLA cannot run: {found.problem}. {found.remedy}. Or use --engine builtin.")
    return {"engine": name, "inla": options if tuned else None}


def bootstrap(given: flags.Resampling, runner: flags.Parallel) -> dict[str, Any] | None:
    """The arguments of `cx.bootstrap`, if it is wanted."""
    if given.bootstrap is None:
        refuse("without --bootstrap N", **vars(given), **vars(runner))
        return None
    from pycondext.studies.resampling import REPLICATES  # slow to import, and a plain fit has no need

    blocks = "season" if given.blocks is None else given.blocks
    choice("--blocks", blocks, ("season", "year", "cluster"))
    n, seed = count("--bootstrap", given.bootstrap, *REPLICATES), count("--seed", given.seed or 0, 0)
    return {"n": n, "blocks": blocks, "seed": seed} | parallel(runner)


def refuse(when: str, **given: Any) -> None:
    """A flag that would be ignored is a mistake."""
    for name, value in given.items():
        if value is not None:
            raise InputError(f"--{name.replace('_', '-')} has no effect {when}")


def parallel(given: flags.Parallel) -> dict[str, Any]:
    if given.workers is not None:
        count("--workers", given.workers)
        if given.scheduler is not None:
            raise InputError("give --workers or --scheduler, not both")
    return {"workers": given.workers, "scheduler": given.scheduler}
