"""Zones, dates, units, angles, names, members and replicates in tables: a random record in a random form."""

import shutil
import subprocess
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pycondext.errors import InputError, PycondextWarning
from pycondext.reading.read import read
from pycondext.reading.tables.angles import angle
from tests.reading.layouts import Network

SEEDS = st.integers(0, 999)
NAMES = ["Cork", "Cork Airport", "Málaga"]
few = settings(max_examples=8)


def rows_of(network):
    return pd.DataFrame(network.rows(), columns=["site", "lon", "lat", "date", "value"])


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    def write(tables):
        folder = tmp_path_factory.mktemp("tables")
        for name, table in tables.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(
                table if isinstance(table, str) else table.to_csv(index=False), "utf-8"
            )
        return [folder / name for name in tables]

    return write


ZONES = {"+01:00": 1, "-0330": -3.5, " UTC+10": 10, " PST": -8, "Z": 0}
WITH_ZONE = {
    "stamp": lambda rows, zone: rows.assign(date=rows.date.dt.strftime("%Y-%m-%dT%H:%M") + zone),
    "column": lambda rows, zone: rows.assign(tz_cd=zone),
    "header": lambda rows, zone: rows.rename(columns={"date": f"Time ({zone.strip()})"}),
    "clock": lambda rows, zone: rows.assign(
        date=rows.date.dt.date, time=rows.date.dt.strftime("%H:%M") + zone
    ),
}


@few
@given(SEEDS, st.permutations(list(ZONES)), st.sampled_from(list(WITH_ZONE)))
def test_hourly_files_with_their_own_offsets_meet_in_utc(files, seed, zones, form):
    network, tables = Network.random(seed, NAMES, freq="h"), {}
    for (name, rows), zone in zip(rows_of(network).groupby("site"), zones, strict=False):
        tables[name] = WITH_ZONE[form](rows.assign(date=rows.date + pd.Timedelta(hours=ZONES[zone])), zone)
    network.check(read(files(tables)))


def test_daily_values_stay_on_their_own_day_whatever_the_offsets():
    network = Network.random(0, NAMES, "2021-01-01 09:00")
    rows = rows_of(network)
    network.check(read(rows.assign(utc_offset=rows.site.map(dict(zip(NAMES, [10, 9.5, -8], strict=True))))))


def test_the_hour_that_a_named_zone_repeats():
    network = Network.random(0, NAMES, "2021-10-30 20:00", "h")
    rows = rows_of(network)
    zoned = rows.date.dt.tz_localize("UTC").dt.tz_convert("Europe/Rome")
    network.check(read(rows.assign(date=zoned)))
    network.check(read(rows.assign(date=zoned.dt.tz_localize(None), timezone="Europe/Rome")))
    with pytest.raises(InputError, match="impossible offset"):
        read(rows.assign(date=rows.date.dt.strftime("%Y-%m-%d %H:00-%H:59")))


@pytest.mark.parametrize(
    ("freq", "style"),
    [
        *(("MS", style) for style in ("%Y%m", "%Y-%m", "%m/%Y", "%b %Y", "%B-%Y", "%YM%m", "%Y %b")),
        *(("D", style) for style in ("%Y%j", "%Y-%j")),
        *(("h", style) for style in ("%Y%m%d%H", "%Y%m%d_%H%M", "%d%b%Y:%H:%M:%S")),
        ("YS", "%Y"),
    ],
)
def test_more_spellings_of_dates(files, freq, style):
    network = Network.random(0, NAMES, "1999-01-01", freq)
    table = network.table.set_axis(network.table.index.strftime(style))
    paths = files({"a": table.to_csv(index_label="year" if freq == "YS" else "date" if freq == "D" else "")})
    network.check(read(paths, coordinates=network.places))


def test_six_digits_that_could_be_days():
    network = Network.random(0, NAMES, "2020-01-01", "MS", periods=3)
    rows = rows_of(network).assign(date=lambda rows: rows.date.dt.strftime("%y%m%d"))
    with pytest.raises(InputError, match="YYYYMM or YYMMDD"):
        read(rows)
    with pytest.warns(PycondextWarning, match="two digits"):
        network.check(read(rows, date_order="ymd"))
    assert read(rows.rename(columns={"date": "yyyymm"})).time.dt.year.values.tolist() == [2001, 2002, 2003]


CHANGES = [("°C", "degF", 1.8, 32), ("mm", "in", 1 / 25.4, 0), ("m/s", "km/h", 3.6, 0), ("hPa", "Pa", 100, 0)]


@few
@given(SEEDS, st.sampled_from(CHANGES), st.sampled_from(["Unit", "value_units", "header", "row", "wide"]))
def test_a_change_of_unit_is_undone(files, seed, change, form):
    first, second, scale, offset = change
    network = Network.random(seed, NAMES)
    rows = rows_of(network).drop(columns=["lon", "lat"])
    later = rows.site != "Cork"
    rows["value"] = rows.value.where(~later, scale * rows.value + offset).fillna(-9999)
    parts = [(rows[~later], first), (rows[later], second)]
    if form == "header":
        text = "".join(
            part.rename(columns={"value": f"v ({unit})"}).to_csv(index=False) for part, unit in parts
        )
    elif form == "row":
        text = "site,date,v\n" + "".join(
            f",,{unit}\n" + part.to_csv(index=False, header=False) for part, unit in parts
        )
    elif form == "wide":
        text = rows.pivot(index="date", columns="site", values="value").to_csv()
        text = text.replace("\n", f"\n,{first},{second},{second}\n", 1)
    else:
        text = pd.concat([part.assign(**{form: unit}) for part, unit in parts]).to_csv(index=False)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        field = read(files({"a": text}), coordinates=network.places)
    network.check(field)
    assert field.attrs["units"] == first
    assert any(f"converted to {first}" in str(warning.message) for warning in caught)


def test_units_that_cannot_be_reconciled():
    rows = rows_of(network := Network.random(0, NAMES))
    with pytest.raises(InputError, match="different units: K, mm"):
        read(rows.assign(unit=np.where(rows.index < 9, "mm", "K")))
    with pytest.raises(InputError, match="Row 41 has a value but no unit"):
        read(rows.assign(unit=["mm"] * 20 + ["cm"] * 21 + [""]))
    with pytest.warns(PycondextWarning, match="not taken for the unit"):
        network.check(read(rows.assign(unit=rows.site + " logger")))


def test_a_column_that_says_what_each_row_holds():
    rows = rows_of(network := Network.random(0, NAMES))
    both = pd.concat(
        [rows.assign(parameter="o3", unit="ppm", value=0.1), rows.assign(parameter="pm10", unit="ug/m3")]
    )
    with pytest.raises(InputError, match="several variables: o3, pm10"):
        read(both)
    network.check(read(both, variable="pm10"))


def test_joined_files_whose_columns_change_places(files):
    network = Network.random(0, NAMES)
    text = network.table[:5].to_csv(index_label="date") + network.table[5:][NAMES[::-1]].to_csv(
        index_label="date"
    )
    with pytest.raises(InputError, match="Row 7 is a second header"):
        read(files({"a": text}), coordinates=network.places)


@settings(max_examples=100)
@given(
    st.tuples(st.integers(0, 179), st.integers(0, 59), st.integers(0, 59)),
    st.booleans(),
    st.sampled_from(
        [
            *(
                "{sign}{d:03}:{m:02}:{s:02}",
                "{d}°{m}'{s}\"{side}",
                "{d}º {m}′ {s}″ {side}",
                "{side} {d} {m} {s},0",
            ),
            *(
                "{d}-{m:02}-{s:02}{side}",
                "{sign}{d}d{m}m{s}s",
                "{d:03}{m:02}{s:02}{side}",
                "{side}{d}° {minutes}'",
            ),
        ]
    ),
)
def test_degrees_minutes_and_seconds(parts, west, style):
    d, m, s = parts
    text = style.format(d=d, m=m, s=s, minutes=f"{m + s / 60:.8f}", sign="+-"[west], side="EW"[west])
    assert angle(text, "EW") == pytest.approx((-1) ** west * (d + m / 60 + s / 3600), abs=1e-9)


def test_minutes_in_columns_of_their_own_and_faulty_angles():
    network = Network.random(0, NAMES)
    parts = {
        "lon_deg": ["-0", "4", "5"],
        "lon_min": [15, 48, 10.5],
        "lat_deg": [33, 35, 34],
        "lat_min": [30, 3, 7],
    }
    places = pd.DataFrame({"site": NAMES, **parts, "lat_sec": [0, 0, 30], "lat_hem": "S"})
    network.check(read(network.table, coordinates=places))
    network.check(read(network.table, coordinates=network.places.assign(lat_min=-40, lon_min=1)))
    for faulty in ("51:75:00", "51°30'E", "51.5°30'"):
        with pytest.raises(InputError, match="column 'lat' is not a number"):
            read(network.table, coordinates=network.places.assign(lat=faulty))


@pytest.mark.parametrize(
    ("names", "paths"),
    [
        (NAMES, ["cork.csv", "rain_CorkAirport_2021.txt", "malaga-daily.csv"]),
        (["1", "2", "12"], ["gauge001_2021-02.csv", "2.csv", "st12.csv"]),
        (NAMES, [f"{name}/rain.csv" for name in NAMES]),
    ],
)
def test_a_station_named_only_in_its_path(files, names, paths):
    network = Network.random(0, names)
    network.table[names[0]] = 0.0
    tables = [network.table[name].rename_axis("date").reset_index(name="rain") for name in names]
    places = network.places.assign(elevation=[2021, 1, 2])
    network.check(read(files(dict(zip(paths, tables, strict=True))), coordinates=places))


def test_a_path_that_names_no_station_or_two(files):
    network = Network.random(0, NAMES)
    table = network.table["Cork"].rename_axis("date").reset_index(name="rain")
    for name, message in [
        ("Corker.csv", r"site_column= .* file's name"),
        ("cork_malaga.csv", "Cork, Málaga"),
    ]:
        with pytest.raises(InputError, match=message):
            read(files({name: table}), coordinates=network.places)


def test_named_columns(files):
    network = Network.random(0, ["311", "312", "340"])
    rows = rows_of(network).drop(columns=["lon", "lat"]).rename(columns={"date": "Sampled", "site": "reach"})
    paths = files({"a": rows.assign(date=pd.Timestamp("2022-01-01"), station="lab")})
    options = {"coordinates": network.places, "time_column": "sampled", "site_column": "reach"}
    network.check(read(paths, **options))
    for argument in ("time_column", "site_column"):
        with pytest.raises(InputError, match=rf"{argument}= \(--.*'when' is not among the columns: reach"):
            read(paths, **options | {argument: "when"})
    with pytest.raises(InputError, match="site_column="):
        read(rows, coordinates=network.places)
    with pytest.raises(InputError, match="time_column="):
        read(rows.assign(Sampled=rows.index + 500), coordinates=network.places)
    with pytest.warns(PycondextWarning, match="Several columns hold dates.*time_column="):
        read(rows.assign(entered=rows.Sampled), coordinates=network.places, site_column="reach")


def test_categories():
    network = Network.random(0, NAMES)
    rows = rows_of(network).astype("category")
    network.check(read(rows.assign(site=rows.site.cat.add_categories("unused"))))
    wide = network.table.set_axis(pd.CategoricalIndex(NAMES), axis=1)
    network.check(read(wide, coordinates=network.places.astype("category").set_index("site")))


@few
@given(
    SEEDS, st.sampled_from(["long", "wide", "levels", "files"]), st.sampled_from(["member", "realization"])
)
def test_members_lie_end_to_end(files, seed, form, header):
    runs = {number: Network.random(seed + number, NAMES) for number in (1, 2, 10)}
    long = {f"{number}.csv": rows_of(run).assign(**{header: number}) for number, run in runs.items()}
    wide = {number: run.table for number, run in runs.items()}
    source = {
        "long": lambda: pd.concat(long.values()).sample(frac=1, random_state=seed),
        "wide": lambda: pd.concat(wide, names=[header, "date"]),
        "levels": lambda: pd.concat(wide, axis=1, names=[header, "site"]),
        "files": lambda: files(long),
    }[form]()
    field = read(source, coordinates=runs[1].places)
    assert field.member.values.tolist() == np.repeat(list(runs), 14).tolist()
    for number, run in runs.items():
        run.check(field[field.member == number])


def test_a_column_called_member_need_not_be_an_ensemble():
    rows = rows_of(network := Network.random(0, NAMES))
    network.check(field := read(rows.assign(member=rows.site.str[0])))
    assert "member" not in field.coords


def test_replicates(files):
    network = Network(Network.random(0, NAMES).table.reset_index(drop=True))
    table, long = network.table, rows_of(network).rename(columns={"date": "replicate"})
    texts = {"bare": table[NAMES[::-1]], "numbered": table.set_axis(range(1, 15)).to_csv()}
    for source in [table.to_numpy(), pd.DataFrame(table.to_numpy()), table, long[::-1], *files(texts)]:
        network.check(read(source, coordinates=network.places))
    with pytest.warns(PycondextWarning, match="taken as independent"):
        network.check(read(long.rename(columns={"replicate": "time"})))
    with pytest.raises(InputError, match=r"14 columns, and coordinates=.* 3 rows"):
        read(table.to_numpy().T, coordinates=network.places)
    # An unknown column may be a time.
    with pytest.raises(InputError, match="no time column"):
        read(table.assign(jd=2_459_000 + table.index), coordinates=network.places)


R_FORMS = """
m <- as.matrix(read.csv("values.csv", check.names = FALSE)); places <- read.csv("places.csv")
days <- as.Date("1996-02-20") + 0:13; xy <- as.matrix(places[c("lat", "lon")])
x <- list(rain = m, coords = xy, dates = days); save(x, file = "list.rda")
saveRDS(list(obs = list(rain = t(m[, 3:1])), meta = places, when = format(days)), "nested.rds")
rownames(m) <- format(days); lon <- places$lon; lat <- places$lat; save(m, lon, lat, file = "loose.rda")
long <- data.frame(places[rep(1:3, each = 14), ], t = as.POSIXct(format(days), "Asia/Tokyo"), rain = c(m))
long$site <- factor(long$site); saveRDS(long, "long.rds")
wide <- data.frame(date = days, m, check.names = FALSE); save(wide, places, file = "wide.rda")
x$dates <- as.numeric(days); save(x, file = "bare.RData")
x$dates <- NULL; x$rain <- ts(m, start = c(1996, 2), frequency = 12); save(x, file = "ts.RData")
x$rain <- m; rownames(x$rain) <- NULL
x$dates <- days[-1]; save(x, file = "short.RData"); x$dates <- NULL; x$wind <- m; save(x, file = "two.RData")
"""


@pytest.mark.skipif(shutil.which("Rscript") is None, reason="R is not installed")
def test_what_r_itself_saves(files):
    pytest.importorskip("rdata", minversion="1.0")
    network = Network.random(0, ["Cork", "Birr", "Mull"])
    folder = files({"values.csv": network.table, "places.csv": network.places, "save.R": R_FORMS})[0].parent
    subprocess.run(["Rscript", "--vanilla", "save.R"], cwd=folder, check=True)
    saved = list(folder.glob("*.rd?"))
    assert len(saved) == 5
    for path in saved:
        network.check(read(path))
    with pytest.warns(PycondextWarning, match="1996-02-20 to 1996-03-04"):
        network.check(read(folder / "bare.RData"))
    monthly = Network(network.table.set_axis(pd.date_range("1996-02", periods=14, freq="MS")))
    monthly.check(read(folder / "ts.RData"))
    with pytest.raises(InputError, match=r"14 times, and x\$dates has 13"):
        read(folder / "short.RData")
    with pytest.raises(InputError, match="several variables: rain, wind"):
        read(two := folder / "two.RData")
    Network(network.table.reset_index(drop=True)).check(read(two, variable="rain"))


def test_months_are_cut_on_the_clock_that_is_chosen():
    network = Network.random(0, NAMES, "2021-01-31 17:00", "h")
    rows = rows_of(network)
    hours = rows.site.map(dict(zip(NAMES, [3, 0, -4], strict=True)))
    rows = rows.assign(date=rows.date + pd.to_timedelta(hours, "h"), utc_offset=hours)
    Network(network.table[:7]).check(read(rows, months=1))


def test_whole_numbers_that_an_export_gave_a_point(files):
    rows = rows_of(network := Network.random(0, NAMES))
    time = rows.pop("date").dt
    parts = rows.assign(year=time.year * 1.0, month=time.month * 1.0, day=time.day * 1.0)
    for path in files({"a": parts, "b": rows.assign(date=time.strftime("%Y%m%d.0"))}):
        network.check(read(path))


def test_a_station_number_does_not_displace_the_name():
    rows = rows_of(network := Network.random(0, NAMES))
    rows.insert(0, "station_no", rows.site.str.len())
    network.check(read(rows))


def test_row_numbers_are_no_replicates():
    rows = rows_of(Network.random(0, NAMES)).drop(columns="date")
    with pytest.raises(InputError, match=r"no two sites share a number.*time_column="):
        read(rows.assign(rep=rows.index))
