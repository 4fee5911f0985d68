"""pycondext inspect, against facts that are put into the file."""

import numpy as np
import pandas as pd
import xarray as xr

from tests.reading.records import cells, network


def test_it_says_how_a_file_was_understood(run):
    data = network().assign_attrs(title="Gauges").drop_isel(time=[3, 10, 11, 12])
    data["v"].attrs["units"] = "mm"
    data["v"][5, 2], data["v"][6, 0], data["v"][:, 3] = 21.5, -9999, np.nan
    data["v"][:4, 1] = 0
    data.to_netcdf("a.nc")
    found = run("inspect a.nc --json").json
    assert (found["variable"], found["units"], found["sites"]["count"]) == ("v", "mm", 3)
    assert [found["times"][key] for key in ("count", "step", "gaps")] == [16, "day", 2]
    assert found["times"]["longest_gap"] == ["2021-01-14", "2021-01-18"]
    assert (found["values"]["missing"], found["values"]["zero"]) == (1 - 47 / 48, 4 / 47)
    assert found["values"]["median"] == np.nanmedian(data["v"].where(data["v"] >= 0))
    assert [found["largest"][0][key] for key in ("value", "time", "lon")] == [21.5, "2021-01-11", 1.27]
    text = run("inspect a.nc").out
    for words in ("21.5  2021-01-11  c (1.27°E, 50.94°N)", "as missing: -9999", "no values: d"):
        assert words in text


def test_a_sparse_record_gives_both_its_worth_and_its_span(run):
    days = pd.date_range("2001", "2005")
    kept = (np.random.default_rng(0).random(days.size) < 0.4) | days.is_year_start
    network(days[kept]).to_netcdf("a.nc")
    assert f"{kept.sum() / 365.25:.4g} years' worth of steps, spread over 4 years" in run("inspect a.nc").out


def test_ensembles_replicates_and_refusals(run):
    xr.concat([cells(), cells() + 100], "member").to_netcdf("members.nc")
    found = run("inspect members.nc --bbox=10,44,11,45 --json").json
    assert (found["times"]["members"], found["times"]["gaps"], found["sites"]["count"]) == (2, 0, 9)
    assert (found["largest"][0]["member"], found["smallest"][0]["member"]) == (1, 0)
    cells().drop_vars("time").rename(time="replicate").to_netcdf("rows.nc")
    assert "20 independent replicates" in run("inspect rows.nc").out
    assert run("inspect rows.nc --variable u").status == 2
