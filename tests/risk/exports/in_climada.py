"""Run by CLIMADA's Python: what CLIMADA makes of each file in jobs.json. Nothing here downloads data."""

import io
import json
from contextlib import chdir, redirect_stdout
from pathlib import Path

import numpy as np
from climada.engine import ImpactCalc
from climada.entity import Exposures, ImpactFunc, ImpactFuncSet
from climada.hazard import Hazard


def answer(job):
    hazard = Hazard.from_xarray_raster(job["path"], "HZ", "units")
    hazard.check()
    assets = Exposures(
        lon=job["lon"], lat=job["lat"], value=job["value"], data={"impf_HZ": [1] * len(job["lon"])}
    )
    assets.assign_centroids(hazard, threshold=0.6)
    centroid = assets.gdf["centr_HZ"].values
    intensity, damage = np.array(job["curve"])
    curve = ImpactFunc("HZ", 1, intensity=intensity, mdd=damage, paa=np.ones_like(damage))
    impact = ImpactCalc(assets, ImpactFuncSet([curve]), hazard).impact(assign_centroids=False)

    def levels(**options):
        table = hazard.local_exceedance_intensity(job["periods"], **job["options"], **options)[0]
        return table.drop(columns="geometry").values[centroid].tolist()

    return {
        "annual_impact": float(impact.aai_agg),
        "levels": levels(method="stepfunction"),
        "interpolated_levels": levels(),
        "centroids": hazard.centroids.size,
        "stored": hazard.intensity.nnz,
        "frequency": hazard.frequency.tolist(),
        "event_id": hazard.event_id.tolist(),
        "event_name": hazard.event_name,
        "dates": hazard.get_event_date(),
    }


def printed(job):
    with chdir(job["folder"]), redirect_stdout(io.StringIO()) as output:
        exec(job["code"], {})
    return output.getvalue()


jobs = json.loads(Path("jobs.json").read_text())
answers = {name: printed(job) if "code" in job else answer(job) for name, job in jobs.items()}
Path("answers.json").write_text(json.dumps(answers))
