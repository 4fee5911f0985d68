"""The settings that many fits share."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import xarray as xr

from pycondext._arguments import choice, instance
from pycondext.engines import ENGINES, InlaOptions, probe
from pycondext.errors import ConvergenceWarning, EngineError, InputError, hushed, log
from pycondext.latent.mesh import Mesh
from pycondext.model.priors import Priors
from pycondext.model.spec import Model, as_model
from pycondext.posterior.fit import Fit
from pycondext.posterior.fitting import fit
from pycondext.studies.running.jobs import Runner

Models = Iterable[Model | int] | Model | int


def checked_models(models: Models) -> list[Model]:
    given = models if isinstance(models, Iterable) and not isinstance(models, str) else [models]
    result = list(dict.fromkeys(as_model(model) for model in given))
    if not result:
        raise InputError("models is empty: give numbers from 0 to 6, or cx.Model objects")
    return result


@dataclass(frozen=True)
class Fitter:
    engine: str
    mesh: Mesh | None
    priors: Priors | None
    inla: InlaOptions | None

    @classmethod
    def of(
        cls,
        engine: str,
        mesh: Mesh | None,
        priors: Priors | None,
        inla: InlaOptions | None,
        runner: Runner,
    ) -> "Fitter":
        """Check the settings once, and settle "auto" so that every fit has the same engine."""
        choice("engine", engine, ENGINES)
        for name, value, kind in (
            ("mesh", mesh, Mesh),
            ("priors", priors, Priors),
            ("inla", inla, InlaOptions),
        ):
            instance(name, value, kind, optional=True)
        if inla is not None and engine == "builtin":
            raise InputError("options for R-INLA need engine='inla'")
        if engine == "builtin" or (engine == "auto" and inla is None and not probe().works):
            log.info("These fits use the built-in engine. engine='inla' (--engine inla) uses R-INLA.")
            return cls("builtin", mesh, priors, None)
        if not runner.is_remote and not probe().works:
            raise EngineError(f"R-INLA cannot run: {probe().problem}")
        inla = inla or InlaOptions()
        # Each worker has one core.
        return cls(
            "inla", mesh, priors, replace(inla, threads=inla.threads or 1) if runner.is_parallel else inla
        )

    def __call__(self, episodes: xr.DataArray, model: Model) -> tuple[Fit, bool]:
        """The fit, and whether every search in it converged."""
        with hushed() as warnings:
            result = fit(
                episodes,
                model,
                engine="inla" if self.engine == "inla" else "builtin",
                mesh=self.mesh,
                priors=self.priors,
                inla=self.inla,
            )
        return result, not any(isinstance(warning, ConvergenceWarning) for warning in warnings)
