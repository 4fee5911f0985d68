"""The folder of model data. Vulnerability, which says what an intensity costs, is the user's to add."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pycondext import __version__
from pycondext._messages import listing
from pycondext._tables import write_csv
from pycondext._types import Array
from pycondext.errors import InputError, warn
from pycondext.risk.exports.folders import atomic_folder
from pycondext.risk.exports.labels import event_ids, event_table, event_times, meaning
from pycondext.risk.exports.oasis.areas import write_areas
from pycondext.risk.exports.oasis.footprint import bin_edges, bin_table, write_footprint
from pycondext.risk.exports.oasis.occurrence import occurrence_counts, timeline_years, write_occurrence
from pycondext.risk.exports.source import Intensity

# Oasis would read these in place of the new footprint, or apply them to the new events.
_RIVALS = ("footprint.bin.z", "footprint.parquet", "footprint_chunk", "footprint_lookup.bin", "periods.bin")


def write_oasis(
    events: xr.Dataset,
    intensity: Intensity,
    path: Path,
    threshold: float | None,
    bins: Any,
    years: int | None,
    rng: np.random.Generator,
) -> None:
    frequency, times = events["frequency"].values.astype(float), event_times(events)
    with atomic_folder(path) as folder:
        if rivals := [name for name in _RIVALS if (path / name).exists()]:
            raise InputError(
                f"{path} holds {listing(rivals)} of an earlier model, which Oasis would mix with this one. "
                "Move that away, or choose another folder."
            )
        write_areas(intensity, folder)
        years = timeline_years(frequency, years)
        edges = bin_edges(intensity, bins, threshold)
        _write_bins(edges, folder, path)
        write_footprint(intensity, edges, threshold, folder)
        counts = occurrence_counts(frequency, years, _severity(intensity), rng)
        write_occurrence(counts, years, times, folder, rng)
        _write_events(events, frequency, counts, folder)
        about = {
            "source": f"pycondext {__version__}",
            "variable": str(intensity.values.attrs.get("long_name", intensity.name)),
            "units": intensity.units,
            "lower": intensity.lower,
            "threshold": threshold,
            "number_of_periods": years,
            "number_of_intensity_bins": edges.size - 1,
            "events": frequency.size,
            "events_in_the_timeline": int(np.count_nonzero(counts)),
            **meaning(events),
        }
        (folder / "catalogue.json").write_text(json.dumps(about, indent=2) + "\n")


def _write_bins(edges: Array, folder: Path, target: Path) -> None:
    written, earlier = (place / "intensity_bin_dict.csv" for place in (folder, target))
    bin_table(edges).to_csv(written, index=False, lineterminator="\n")
    if (
        earlier.is_file()
        and any(target.glob("vulnerability*"))
        and earlier.read_bytes() != written.read_bytes()
    ):
        warn(
            f"The intensity bins have changed, so the vulnerability in {target} no longer fits them. "
            "Make it again, or keep the bins fixed by giving their edges as bins=."
        )


def _write_events(events: xr.Dataset, frequency: Array, counts: Array, folder: Path) -> None:
    ids = event_ids(events).astype("<i4")
    (folder / "events.bin").write_bytes(ids.tobytes())
    tables = {"events": {"event_id": ids}, "event_rates": {"EventIds": ids, "Event_rates": frequency}}
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    write_csv(event_table(events).assign(occurrences=counts), folder / "event_dict.csv")


def _severity(intensity: Intensity) -> Array:
    """Each event's sum over the sites, which stands in for its unknown loss."""
    return np.concatenate([np.nansum(block, axis=1, dtype=float) for _, block in intensity.blocks()])
