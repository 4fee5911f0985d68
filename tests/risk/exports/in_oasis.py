"""Run by Oasis's Python: its converters, its lookup and a ground-up loss, on each export in jobs.json.

The kernel's programs are piped here, because `oasislmf model run` also opens a port for its progress bar.
"""

import json
import shutil
import subprocess
from pathlib import Path

import pandas as pd
from oasislmf.manager import OasisManager
from oasislmf.pytools.converters.csvtobin.manager import csvtobin

MANUAL = (Path(__file__).parents[3] / "docs" / "exports.md").read_text(encoding="utf-8")
LOOKUP = json.loads(MANUAL.split("```json")[1].split("```")[0])

KERNEL = """
mkdir -p work/losses
summarypy --create-summarypy-files -t gul
evepy 1 1 | gulmc -S0 -L0 -a0 | summarypy -t gul -1 work/losses/P1.bin
eltpy -i work/losses/P1.bin -m events.csv
aalpy -K losses -a annual.csv
"""


def converted(model, folder):
    """Oasis's own binaries of the export's CSV files, with its validation on."""
    about = json.loads((model / "catalogue.json").read_text())
    folder.mkdir()
    csvtobin(model / "events.csv", folder / "events.bin", "eve")
    csvtobin(
        model / "occurrence.csv",
        folder / "occurrence.bin",
        "occurrence",
        no_of_periods=about["number_of_periods"],
    )
    csvtobin(
        model / "footprint.csv",
        folder / "footprint.bin",
        "footprint",
        idx_file_out=folder / "footprint.idx",
        max_intensity_bin_idx=about["number_of_intensity_bins"],
        no_intensity_uncertainty=True,
        zip_files=False,
        decompressed_size=False,
        no_validation=False,
    )
    return {file.name: file.read_bytes() == (model / file.name).read_bytes() for file in folder.iterdir()}


def add_vulnerability(model, damage):
    """Each intensity bin does its damage with certainty."""
    ratios = sorted({0.0, *damage, 1.0})
    bins = {
        "bin_index": range(1, len(ratios) + 1),
        "bin_from": ratios,
        "bin_to": ratios,
        "interpolation": ratios,
    }
    pd.DataFrame(bins).assign(damage_type=0).to_csv(model / "damage_bin_dict.csv", index=False)
    csvtobin(model / "damage_bin_dict.csv", model / "damage_bin_dict.bin", "damagebin", no_validation=False)
    rows = [(1, i, ratios.index(ratio) + 1, 1) for i, ratio in enumerate(damage, 1)]
    columns = ["vulnerability_id", "intensity_bin_id", "damage_bin_id", "probability"]
    pd.DataFrame(rows, columns=columns).to_csv(model / "vulnerability.csv", index=False)


def answer(job, run):
    model = shutil.copytree(job["path"], run / "static")
    same_bytes = converted(model, run / "converted")
    add_vulnerability(model, job["damage"])
    LOOKUP["step_definition"]["area"]["parameters"]["nearest_neighbor_max_distance"] = job["metres"]
    (model / "lookup.json").write_text(json.dumps(LOOKUP))
    assets = pd.DataFrame({"Longitude": job["lon"], "Latitude": job["lat"], "BuildingTIV": job["value"]})
    fixed = {
        "PortNumber": "P",
        "AccNumber": "A",
        "CountryCode": "AU",
        "LocPerilsCovered": "WTC",
        "LocCurrency": "AUD",
    }
    assets.assign(LocNumber=assets.index.map("L{:04}".format), **fixed).to_csv(
        run / "location.csv", index=False
    )
    inputs = run / "input"
    OasisManager().generate_files(
        oed_location_csv=str(run / "location.csv"),
        lookup_config_json=str(model / "lookup.json"),
        oasis_files_dir=str(inputs),
        lookup_multiprocessing=False,
        intermediary_csv=True,
    )
    for name in "events.bin", "occurrence.bin", "event_rates.csv":
        shutil.copy(model / name, inputs)
    items = pd.read_csv(inputs / "items.csv")
    items[["item_id"]].assign(summary_id=1, summaryset_id=1).to_csv(
        inputs / "gulsummaryxref.csv", index=False
    )
    subprocess.run(["bash", "-eo", "pipefail", "-c", KERNEL], cwd=run, check=True)
    by_event = pd.read_csv(run / "events.csv").query("SampleType == 1")
    keys = pd.read_parquet(inputs / "keys.parquet")
    return {
        "same_bytes": same_bytes,
        "areas": dict(zip(keys["LocID"].tolist(), keys["AreaPerilID"].tolist(), strict=True)),
        "by_event": by_event[["EventId", "EventRate", "MeanLoss"]].values.tolist(),
        "annual_loss": float(pd.read_csv(run / "annual.csv").query("SampleType == 1")["MeanLoss"].item()),
    }


jobs = json.loads(Path("jobs.json").read_text())
answers = {name: answer(job, Path(f"run{i}").absolute()) for i, (name, job) in enumerate(jobs.items())}
Path("answers.json").write_text(json.dumps(answers))
