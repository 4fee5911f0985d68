"""pycondext risk, against the known law of its data and against counts in them."""

import contextlib
import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

import pycondext as cx
from pycondext.cli import main
from pycondext.report.page import Picture
from tests.report.reading import numbers, row, words
from tests.report.risk_world import MEAN, NAMES, SD, WEIGHTS, YEAR, days, extreme, law_of_mean, record

QUICK = "--n 1000 --refits 0"
SHARES = WEIGHTS / WEIGHTS.sum()


def without_pictures(patch):
    for module in "margins", "risk.levels", "risk.events":
        patch.setattr(f"pycondext.report.{module}.picture", lambda *_: Picture("", ""))


@pytest.fixture(autouse=True)
def undrawn(monkeypatch):
    """tests/report/test_risk.py looks at the pictures."""
    without_pictures(monkeypatch)
    monkeypatch.setattr("pycondext.report.risk.write._EXAMPLES", 1000)


@pytest.fixture(scope="module")
def truth():
    return days(1_000_000, seed=1)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    path = tmp_path_factory.mktemp("small") / "heat.nc"
    record()[:1096].to_netcdf(path)
    return path


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    """The JSON and the folder of one run on a table of stations, with most flags."""
    home, out = tmp_path_factory.mktemp("risk"), io.StringIO()
    record().to_dataframe().reset_index().to_csv(home / "heat.csv", index=False)
    pd.DataFrame({"site": NAMES, "people": 1, "value": WEIGHTS})[::-1].to_csv(home / "w.csv", index=False)
    line = ["risk", str(home / "heat.csv"), f"--weights=value={home / 'w.csv'}", f"--out={home / 'a' / 'b'}"]
    line += ["--threshold=30", "--event=2010-06-01/2010-08-31", "--refits=8", "--n=4000", "--json"]
    line += ["--export=csv,climada", "--export=oasis", "--export-threshold=28"]
    with (
        pytest.MonkeyPatch.context() as patch,
        contextlib.redirect_stdout(out),
        pytest.raises(SystemExit) as stop,
    ):
        without_pictures(patch)
        main(line)
    assert stop.value.code == 0
    return json.loads(out.getvalue(), parse_constant=pytest.fail), home / "a" / "b"


def holds(figure, value, key="estimate"):
    return figure["lower"] <= value <= figure["upper"] and figure["lower"] < figure[key] < figure["upper"]


def level(result, name, period):
    return next(one for one in result["return_levels"][name] if one["period"] == period)


@pytest.mark.parametrize("period", [1, 10, 100])
def test_return_levels_are_the_true_ones(full, truth, period):
    chance, result = 1 / (YEAR * period), full[0]
    true = {"mean": law_of_mean(WEIGHTS).isf(chance), "max": np.quantile(truth.max(axis=1), 1 - chance)}
    for name, value in true.items():
        assert holds(level(result, name, period), value)
        assert level(result, name, period)["estimate"] == pytest.approx(value, abs=0.3 * SD)
    assert holds(level(result, "loss", period), WEIGHTS.sum() * true["mean"])
    for name, past in ("area", extreme(truth)), ("threshold", truth > 30):
        found = level(result, name, period)
        assert found["lower"] - 1e-9 <= np.quantile(past @ SHARES, 1 - chance) <= found["upper"] + 1e-9
    assert [one["extrapolated"] for one in result["return_levels"]["mean"]] == [False] * 8 + [True]


def test_chances_are_the_true_ones(full, truth):
    for found, past in (full[0], extreme(truth)), (full[0]["threshold"], truth > 30):
        anywhere = past[:, WEIGHTS > 0].any(axis=1)
        assert holds(found["probability"], anywhere.mean())
        assert holds(found["steps_a_year"], YEAR * anywhere.mean())
        assert holds(found["mean_share"], (past[anywhere] @ SHARES).mean())
    assert holds(full[0]["half_extreme"], 1 / (YEAR * np.mean(extreme(truth) @ SHARES >= 0.5)), "period")


def test_events_are_those_of_the_record_with_their_true_periods(full):
    result, mean = full[0], record().to_pandas() @ SHARES
    worst, summer = mean.nlargest(10), mean["2010-06-01":"2010-08-31"].nlargest(1)
    pairs = zip([*result["worst_events"], result["event"]], [*worst.items(), *summer.items()], strict=True)
    for found, (day, value) in pairs:
        assert (found["time"], found["value"]) == (f"{day:%Y-%m-%d}", pytest.approx(value, abs=1e-4))
        assert holds(found, 1 / (YEAR * law_of_mean(WEIGHTS).sf(value)), "period")
    assert result["notes"] == []
    assert (result["n_sites"], result["n_steps"], round(result["n_years"])) == (6, 7305, 20)


def test_the_page_and_its_tables_say_what_the_json_does(full):
    result, folder = full
    page, table = folder / "report.html", pd.read_csv(folder / "return_levels.csv", index_col=[0, 1])
    for cell, name in zip(row(page, "100 years"), result["return_levels"], strict=True):
        figures = [level(result, name, 100)[key] for key in ("estimate", "lower", "upper")]
        scale = 100 if name in ("area", "threshold") else 1
        assert cell == pytest.approx(
            scale * np.array(figures[: 1 if figures[1] == figures[2] else 3]),
            abs=0.051 if name in ("mean", "max") else 0.51,
        )
        columns = ["return_level", "return_level_lower", "return_level_upper"]
        assert table.loc[(name, 100), columns].tolist() == pytest.approx(figures, rel=1e-5)
    said = re.search(r"somewhere above 30\? (.*?) This counts", words(page))[1]
    rate = result["threshold"]["steps_a_year"]
    assert said.startswith("one day in")
    assert numbers(said) == pytest.approx(
        [1 / rate["estimate"], 95, 1 / rate["upper"], 1 / rate["lower"]], rel=0.05
    )
    assert "weights, which add up to 100" in words(page)


def test_the_folder_holds_what_the_page_lists(full, truth):
    result, folder = full
    listed = set(re.findall(r'<dt><a href="(.*?)"', (folder / "report.html").read_text(encoding="utf-8")))
    assert {one.name for one in folder.iterdir()} == listed | {"report.html", "catalogue.sites.csv"}
    assert set(result["files"]) == {"report", "model", "catalogue", "csv", "climada", "oasis"}
    assert all(Path(one).exists() for one in result["files"].values())
    assert isinstance(cx.load(folder / "fit.nc"), cx.RegionFit)
    with xr.open_dataset(folder / "catalogue.nc") as events:
        assert float(events["frequency"].sum()) == pytest.approx(YEAR, rel=1e-3)
        often = float(events["frequency"].where(events["intensity"].max("site") > 28).sum())
    assert often == pytest.approx(YEAR * np.mean(truth.max(axis=1) > 28), rel=0.2)


def ensemble():
    members = [record(pd.date_range("2001-01-01", "2002-12-31"), seed) for seed in range(3)]
    return xr.concat(members, pd.Index([1, 2, 3], name="member"))


def rain():
    return (record()[:2191] - 22).clip(0).assign_attrs(units="mm")


def undated():
    return record()[:1800].drop_vars("time").rename(time="replicate")


def stepped(step, n):
    return lambda: record(pd.date_range("2001-01-01", periods=n, freq=step))


@pytest.mark.parametrize(
    ("make", "flags", "summary", "period", "steps"),
    [
        (ensemble, "", "in 3 members of an ensemble: 6 years", "1 year", 365),
        (undated, "--steps-per-year 90", "1,800 steps at 6 sites: 20 years", "1 year", 90),
        (stepped("MS", 1200), "", "1,200 months at 6 sites, from 2001-01 to 2100-12:", "5 years", 60),
        (stepped("h", 9000), "--periods 0.02", "9,000 hours at 6 sites", "0.02 years", 175),
        (stepped("10min", 1500), "", "1,500 steps of 10 minutes at 6 sites", "1 day", 144),
        (rain, "", "2,191 days at 6 sites", "1 year", 365),
        (lambda: -record()[:2191], "--lower", "extreme lows: heat", "1 year", 365),
    ],
    ids=["ensemble", "undated", "monthly", "hourly", "short", "rain", "lower"],
)
def test_each_kind_of_record_passes_its_level_as_often_as_is_said(run, make, flags, summary, period, steps):
    make().to_netcdf("data.nc")
    outcome = run(f"risk data.nc {flags} {QUICK} --out out")
    assert outcome.status == 0, outcome.err
    text, sign = " ".join(outcome.out.split()), -1 if "--lower" in flags else 1
    assert summary in text and summary in words(Path("out/report.html"))
    assert not re.search(r"\b(nan|inf|None)\b", text + words(Path("out/report.html")))
    values = sign * make().values.reshape(-1, 6)
    printed = numbers(re.search(rf"^  {period}  (.*)", outcome.out, re.MULTILINE)[1])
    for series, shown in zip((values.mean(axis=1), values.max(axis=1)), printed, strict=False):
        low, high = stats.poisson(len(series) / steps).interval(0.95)
        assert max(low, 1) <= np.sum(series > sign * shown) <= high
    worst = numbers(re.search(r"the regional mean was (\S+)", text)[1].rstrip("."))[0]
    assert sign * worst == pytest.approx(values.mean(axis=1).max(), abs=0.051)


def test_a_season_is_found_and_a_trend_is_pointed_out_or_modelled(run):
    field = record()
    years = np.arange(len(field))[:, None] / YEAR
    (field + 0.15 * years - 5 * np.cos(2 * np.pi * years)).to_netcdf("warm.nc")
    plain = run(f"risk warm.nc {QUICK} --json").json
    assert "follows the season" in " ".join(plain["margins"]) and "pooled" in " ".join(plain["margins"])
    assert numbers(re.search("risen by (.*?) a decade", plain["notes"][0])[1]) == [
        pytest.approx(1.5, abs=0.2)
    ]

    def chance(year):  # of a mean past 35 °C, at one step
        dates = year - 2001 + np.arange(365) / 365
        return law_of_mean().sf(35 - 0.15 * dates + 5 * np.cos(2 * np.pi * dates)).mean()

    flags = "--trend linear --at 2020 --versus 2010 --event-value 35 --n 3000 --refits 5 --json --out out"
    result = run(f"risk warm.nc {flags}").json
    change = result["change"]
    assert "The figures are for the climate of 2020." in words(Path("out/report.html"))
    assert not any("risen" in note for note in result["notes"])
    assert holds(change["then"], 1 / (YEAR * chance(2010)), "period")
    assert holds(change["now"], 1 / (YEAR * chance(2020)), "period")
    assert holds(change["probability_ratio"], chance(2020) / chance(2010))
    assert holds(change["intensity_change"], 1.5)
    said = re.search(r"chance changed\? (\S+) times.*size changed\? \+(\S+)", words(Path("out/report.html")))
    assert float(said[1]) == pytest.approx(change["probability_ratio"]["estimate"], rel=0.05)
    assert float(said[2]) == pytest.approx(change["intensity_change"]["estimate"], abs=0.051)


def test_spells_count_once(run):
    field = record()
    field.copy(data=np.repeat(field.values, 4, axis=0)[: len(field)]).to_netcdf("spells.nc")
    result = run(f"risk spells.nc {QUICK} --json --out out --event-is spell").json
    assert numbers(result["event_is"]) == [pytest.approx(4, rel=0.4)]
    assert level(result, "mean", 1)["estimate"] == pytest.approx(law_of_mean().isf(4 / YEAR), abs=0.2 * SD)
    with xr.open_dataset("out/catalogue.nc") as events:
        assert float(events["frequency"].sum()) == pytest.approx(YEAR / 4, rel=0.4)


def test_a_box_and_geojson_choose_the_same_sites_and_an_event_may_be_a_file(run, small):
    ring = [[-11, 51], [-9, 51], [-9, 52.4], [-11, 52.4], [-11, 51]]
    feature = {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [ring]}}
    Path("south.json").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    (event := record()[-2:, ::-1] + 1000).assign_attrs(units="degC").to_netcdf("event.nc")
    box, shape = (
        run(f"risk {small} --region={region} --event event.nc {QUICK} --json").json
        for region in ("-11,51,-9,52.4", "south.json")
    )
    assert box == shape and box["n_sites"] == 2
    assert box["worst_events"][0]["value"] == pytest.approx(
        record().values[:1096, :2].mean(1).max(), abs=1e-4
    )
    assert box["event"]["value"] == pytest.approx(event.values[:, -2:].mean(1).max(), abs=1e-3)
    assert box["event"]["beyond"] and box["event"]["period"] > 100
    assert box["probability"]["lower"] is None


def test_an_event_may_lack_a_few_sites_and_the_others_are_named_by_place(run, small):
    event = record()[:1].copy(data=np.full((1, 6), 28.0))
    event.where(event["site"] != "Shannon").to_netcdf("gap.nc")
    result = run(f"risk {small} --event gap.nc {QUICK} --json").json
    assert result["event"]["value"] == pytest.approx(28, abs=0.3)
    assert any("no value at 1 of the region's 6 sites" in note for note in result["notes"])
    record()[:1096].drop_vars("site").to_netcdf("nameless.nc")
    event[:, :4].drop_vars("site").to_netcdf("part.nc")
    outcome = run(f"risk nameless.nc --event part.nc {QUICK}")
    assert outcome.status == 2 and "2 of the 6: (9.3°W, 52.8°N), (8.4°W, 52.8°N)" in outcome.err


def test_an_ordinary_event_is_given_as_a_share_of_days_and_kept_off_the_chart(run, small, monkeypatch):
    ax = Figure().add_subplot()

    def picture(draw, description, *_):
        if description == "Return levels: Regional mean":
            draw(ax=ax)
        return Picture("", "")

    monkeypatch.setattr("pycondext.report.risk.levels.picture", picture)
    out = run(f"risk {small} --event-value 20 {QUICK} --out out").out
    assert ax.lines and ax.get_xlim()[0] > 0.3
    said = re.search(r"How rare is the event\? not rare: (\d+)% of days", out)
    assert float(said[1]) == pytest.approx(100 * np.mean(record().values[:1096].mean(1) >= 20), abs=4)
    assert "same units" not in out


def test_other_units_sampled_weights_and_earlier_exports_are_pointed_out(run, small):
    lat, lon = np.arange(51.05, 53.5, 0.1), np.arange(-10.95, -8, 0.1)
    xr.DataArray(np.ones((lat.size, lon.size)), {"lat": lat, "lon": lon}, name="people").to_netcdf("fine.nc")
    Path("out").mkdir()
    Path("out/climada.nc").touch()
    flags = "--event-value 300 --threshold=-5 --weights fine.nc --region=-11,51,-9,52.4 --out out --json"
    outcome = run(f"risk {small} {QUICK} {flags}")
    notes = " ".join(outcome.json["notes"])
    assert "The event, 300.0, lies outside" in notes and "The threshold, −5.0, lies outside" in notes
    assert f"add up to 2.000, and all those given in the region to {20 * 14}" in notes
    assert "still holds climada.nc of an earlier run" in outcome.err


def test_the_flags_of_reading_settle_a_table_of_weights_too(run, small):
    pd.DataFrame({"site": NAMES, "value": "1,500"}).to_csv("w.csv", index=False)
    line = f"risk {small} --weights w.csv {QUICK}"
    assert "--decimal" in run(line).err
    assert "add up to 9,000" in run(f"{line} --decimal .").out


def test_exports_say_what_they_hold(run, small):
    assert run(f"risk {small} --anomalies {QUICK} --export csv,climada --out out").status == 0
    assert set(pd.read_csv("out/catalogue.sites.csv")["long_name"]) == {"heat, as anomalies"}
    assert xr.load_dataset("out/climada.nc")["intensity"].long_name == "heat, as anomalies"


def test_the_report_carries_the_warnings_of_reading_and_of_the_margins(run):
    field = record()[:1096].copy()
    field[40:, 0], field[100:110, 1], field[500, 3] = np.nan, -9999, MEAN + 15 * SD
    field.to_netcdf("odd.nc")
    pd.DataFrame({"site": [*NAMES, "Dublin"], "people": [1] * 6 + [94]}).to_csv("w.csv", index=False)
    outcome = run(f"risk odd.nc --weights w.csv {QUICK} --out out")
    page, given = words(Path("out/report.html")), re.findall("Warning: (.*)", outcome.err)
    assert any("Valentia" in one for one in given) and any("9999" in one for one in given)
    assert all(" ".join(one.split()) in page for one in given)
    assert "and all those given to 100" in page
    assert "worst single value is 65.0 °C (2002-05-16), at Shannon" in page


def test_scattered_days_and_a_record_without_its_worst_are_pointed_out(run):
    rng, field = np.random.default_rng(0), record()
    kept = (rng.random(len(field)) < 0.3) & (field.values.mean(axis=1) < law_of_mean().isf(0.02))
    field[kept].to_netcdf("scattered.nc")
    notes = " ".join(run(f"risk scattered.nc {QUICK} --json").json["notes"])
    said = float(re.search(r"(\d+)% of the record's days are followed by a gap", notes)[1])
    assert said == pytest.approx(100 * np.mean(np.diff(np.flatnonzero(kept)) > 1), abs=1)
    assert "expects to pass the record's worst regional mean" in notes


def test_levels_unlike_the_record_are_pointed_out(run):
    record().to_netcdf("days.nc")
    notes = " ".join(run(f"risk days.nc {QUICK} --extremal-index 0.2 --json").json["notes"])
    said = re.search("the regional mean reached (.*?) separate events.*? too mild", notes)
    value, count = numbers(said[1])
    days_past = np.sum(record().values.mean(axis=1) >= value - 0.001)
    assert days_past / 2 < count <= days_past


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--region 0,0,1,1", "no site"),
        ("--region 1,2,3", "WEST,SOUTH,EAST,NORTH"),
        ("--region few.csv", "cannot be read as GeoJSON"),
        ("--weights few.csv", "no value for 5 of the 6"),
        ("--weights none.csv", "none.csv"),
        ("--event 1990-01-01", "not in the record"),
        ("--event 2001-02-03T12", "nearest steps are 2001-02-03 and 2001-02-04"),
        ("--event 2001-02-03/2001-02-01", "ends before it begins"),
        ("--event 35", "--event-value"),
        ("--event kelvin.nc", "'K'"),
        ("--event 2001-01-01 --event-value 3", "not both"),
        ("--versus 2001", "--trend"),
        ("--trend ~warming.csv", "no file '~warming.csv'"),
        ("--threshold nan", "--threshold"),
        ("--periods 10,-1", "--periods"),
        ("--refits 2", "--refits"),
        ("--export shapefile", "--export"),
        ("--export csv --export-threshold 3", "--export-threshold"),
        ("--export csv,oasis --export-threshold 500", "No value is above"),
    ],
)
def test_bad_input_gives_one_error_and_writes_nothing(run, small, flags, cause):
    Path("few.csv").write_text("site,value\nShannon,3\n")
    record()[:2].assign_attrs(units="K").to_netcdf("kelvin.nc")
    outcome = run(f"risk {small} {QUICK} {flags} --out new/out")
    assert (outcome.status, outcome.out, outcome.err.count("Error:")) == (2, "", 1)
    assert cause in outcome.err.partition("Error:")[2]
    assert sorted(one.name for one in Path().iterdir()) == ["few.csv", "kelvin.nc"]


def test_a_late_failure_leaves_an_earlier_report_whole(run, small):
    Path("out").mkdir()
    for name in "report.html", "fit.nc":
        Path("out", name).write_text("earlier")
    assert run(f"risk {small} {QUICK} --export climada --export-threshold 500 --out out").status == 2
    assert {one.name: one.read_text() for one in Path("out").iterdir()} == dict.fromkeys(
        ["report.html", "fit.nc"], "earlier"
    )


def test_data_without_dates_need_the_length_of_a_year(run):
    undated().to_netcdf("rows.nc")
    outcome = run("risk rows.nc")
    assert outcome.status == 2 and "--steps-per-year" in outcome.err
