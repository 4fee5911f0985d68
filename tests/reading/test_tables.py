"""Each awkward form of table against its clean twin."""

import gzip
import unicodedata

import numpy as np
import pandas as pd
import pytest

from pycondext.errors import InputError, PycondextWarning
from pycondext.reading.read import read


def csv(table, **options):
    return table.to_csv(index=table.index.name == "date", lineterminator="\n", **options)


def after_header(text, line):
    return text.replace("\n", f"\n{line}\n", 1)


SAVINGS = {
    "plain": csv,
    "tabs": lambda table: csv(table, sep="\t"),
    "spaces": lambda table: csv(table, sep=" ", na_rep="NA"),
    "semicolons and decimal commas": lambda table: csv(table, sep=";", decimal=","),
    "quoted decimal commas": lambda table: csv(table, decimal=","),
    "thousands": lambda table: csv(table, float_format="{:,.3f}".format),
    "byte-order mark": lambda table: csv(table).encode("utf-8-sig"),
    "utf-16": lambda table: csv(table, sep="\t").encode("utf-16"),
    "utf-16 unmarked": lambda table: csv(table).encode("utf-16-le"),
    "decomposed accents": lambda table: unicodedata.normalize("NFD", csv(table)),
    "gzip": lambda table: gzip.compress(csv(table).encode()),
    "old line ends": lambda table: csv(table).replace("\n", "\r"),
    "untidy header": lambda table: csv(table.rename(columns=lambda name: f" {name.upper()} ")),
    "title": lambda table: "Flows, daily\nDate,2024-05-01\n\n" + csv(table),
    "separator line": lambda table: "sep=;\n" + csv(table, sep=";"),
    "empty rows": lambda table: after_header(csv(table), "\n  ") + ",,,,\n\n",
    "units row": lambda table: after_header(csv(table), ",m3/s,m3/s,m3/s,m3/s"),
    "joined files": lambda table: csv(table[:5]) + csv(table[5:]),
    "footnote": lambda table: csv(table) + "Source: the river authority in 2021\n",
    "trailing separator": lambda table: csv(table).replace("\n", ",\n"),
    "minus sign": lambda table: csv(table).replace(",-", ",−"),
    "row numbers": lambda table: table.reset_index(drop=table.index.name is None).to_csv(),
    "notes column": lambda table: csv(table.assign(remark="checked")),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_savings(long, wide, coordinates, stations, saved, same, saving):
    same(read(saved(SAVINGS[saving](long))), stations)
    same(read(saved(SAVINGS[saving](wide)), coordinates=saved(csv(coordinates), "places")), stations)


@pytest.mark.parametrize("missing", ["NA", "n/a", "NaN", "null", "-", "#N/A", "#DIV/0!", ".", "M"])
def test_spellings_of_missing(long, stations, saved, same, missing):
    same(read(saved(csv(long, na_rep=missing))), stations)


def test_code_pages(long, stations, saved, same):
    with pytest.warns(PycondextWarning, match="cp1252, which gives: Málaga"):
        same(read(saved(csv(long).encode("cp1252"))), stations)
    path = saved(csv(long).replace("Málaga", "Москва").replace("ó", "o").encode("cp1251"))
    with pytest.raises(InputError, match=r"Line 2 .* encoding= \(--encoding\)"):
        read(path)
    assert read(path, encoding="cp1251").site[0] == "Москва"


@pytest.mark.parametrize(
    "style",
    [
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%Y%m%d", "%d %b %Y", "%B %d, %Y", "%d%b%Y"),
        *("%a, %d %b %Y", "%Y-%m-%dT%H:%M:%SZ", "%A, %B %d, %Y %I:%M %p", "%Y-%m-%d %H:%M+10:00"),
    ],
)
def test_spellings_of_dates(long, stations, saved, same, style):
    same(read(saved(csv(long, date_format=style))), stations)


def test_day_and_month_that_could_be_swapped(long, stations, saved, same):
    path = saved(csv(long[long.date < "2020-01-13"], date_format="%d/%m/%Y"))
    with pytest.raises(
        InputError, match=r"'08/01/2020' in row 2.*date_order= \(--date-order\) to dmy or mdy"
    ):
        read(path)
    same(read(path, date_order="dmy"), stations.isel(time=slice(5)))
    assert read(path, date_order="mdy").time[0] == np.datetime64("2020-08-01")


def test_two_digit_years(long, stations, saved, same):
    with pytest.warns(PycondextWarning, match="read as 2020 to 2020"):
        same(read(saved(csv(long, date_format="%d-%b-%y"))), stations)
    with pytest.raises(InputError, match="dmy or ymd"):
        read(saved(csv(long, date_format="%d/%m/%y")))


@pytest.mark.parametrize(
    "parts",
    [
        {"Year": "%Y", "Month": "%m", "Day": "%d", "Hour": "%H"},
        {"year": "%Y", "month": "%B", "day": "%d", "time": "%H:%M"},
        {"YYYY": "%Y", "MM": "%m", "DD": "%d", "HH": "%H"},
        {"year": "%Y", "doy": "%j", "hour": "%H"},
        {"date": "%d/%m/%Y", "time": "%H:%M:%S"},
    ],
)
def test_time_in_several_columns(long, stations, saved, same, parts):
    time = long.pop("date") + pd.Timedelta("9h")
    table = long.assign(**{name: time.dt.strftime(style) for name, style in parts.items()})
    same(read(saved(csv(table))), stations.assign_coords(time=time.unique()))


def test_time_zones(wide, coordinates):
    days = pd.date_range("2020-03-26", periods=8, tz="Europe/Madrid")
    hours = pd.date_range("2020-10-25", periods=8, freq="h", tz="Europe/Madrid")
    for index, expected in [(days, days.tz_localize(None)), (hours, hours.tz_convert(None))]:
        np.testing.assert_array_equal(read(wide.set_axis(index), coordinates=coordinates).time, expected)


def test_a_mark_that_could_be_decimal_or_thousands(coordinates, saved):
    path = saved("date;Málaga;Córdoba\n2020-01-01;1,234;987\n2020-01-02;2,500;640\n")
    with pytest.raises(InputError, match=r"'1,234' in row 2.*decimal= \(--decimal\)"):
        read(path, coordinates=coordinates)
    assert read(path, coordinates=coordinates, decimal=",")[0, 0] == 1.234
    assert read(path, coordinates=coordinates, decimal=".")[0, 0] == 1234


def test_dataframes(long, wide, coordinates, stations, same):
    same(read(long), stations)
    same(read(stations.to_dataframe()), stations)
    same(read(long.convert_dtypes()), stations)
    same(
        read(long.drop(columns=["lon", "lat"]).sample(frac=1, random_state=0), coordinates=coordinates),
        stations,
    )
    same(read(wide.rename_axis(None).to_period(), coordinates=coordinates.set_index("station")), stations)
    same(
        read(long.pivot(index="date", columns="station", values=["flow"]), coordinates=coordinates), stations
    )


def test_long_tables_with_more_to_them(long, stations, same):
    same(read(long.assign(elevation=long.lat * 10, id=range(len(long)))), stations)
    same(read(long.rename(columns={"date": "Termin", "station": "Pegel", "lat": "Latitude (°N)"})), stations)
    same(read(long.assign(lon=long.lon.map(lambda lon: f"{-lon}°W"))), stations)
    same(read(long.assign(lon=-long.lon).rename(columns={"lon": "lon (deg W)"})), stations)
    same(read(long.assign(lon=long.lon.mask(long.station.duplicated()))), stations)
    same(read(pd.concat([long, long[:3]])), stations)
    field = read(long.rename(columns={"flow": "Flow (m3/s)"}).assign(stage=long.flow / 9), variable="flow")
    same(field, stations)
    assert (field.name, field.attrs["units"]) == ("Flow", "m3/s")


def test_stations_named_like_parts_of_a_time(wide, coordinates, stations, same):
    names = ["HH", "Mon", "X", "Y"]
    field = read(wide.set_axis(names, axis=1), coordinates=coordinates.assign(station=names))
    same(field, stations.assign_coords(site=names))


def test_station_numbers_are_not_confused_with_row_numbers(wide, coordinates, stations, same):
    names = ["3", "1", "4", "2"]
    numbered = coordinates.assign(station=names, No=[1, 2, 3, 4])[["No", "station", "lon", "lat"]]
    same(read(wide.set_axis(names, axis=1), coordinates=numbered), stations.assign_coords(site=names))


def test_a_station_absent_from_the_coordinates(wide, coordinates, stations, same):
    with pytest.warns(PycondextWarning, match="missing coordinate: Málaga"):
        same(read(wide, coordinates=coordinates[1:]), stations.drop_sel(site="Málaga"))


def test_a_table_of_cells_is_a_grid(grid, same):
    sea = grid.isel(lat=slice(4))
    table = sea.to_dataframe().dropna().reset_index().sample(frac=1, random_state=0)
    same(read(table), sea)
    same(read(table, thin=2, months=1), read(sea, thin=2, months=1))


def test_planar_tables(long):
    plane = long.rename(columns={"lon": "x", "lat": "y"})
    with pytest.raises(InputError, match="xy_units="):
        read(plane)
    np.testing.assert_allclose(read(plane, xy_units="degrees").x, read(long).x)
    np.testing.assert_allclose(read(long.rename(columns={"lon": "x_m", "lat": "y_m"})).x, long.lon[:4] / 1000)


def test_several_tables(long, stations, saved, same):
    same(read([saved(csv(long[:10]), "a.csv"), saved(csv(long[10:]), "b.csv")]), stations)


def test_totals_and_short_rows_are_pointed_out(wide, coordinates, stations, saved, same):
    with pytest.warns(PycondextWarning, match=r"Left out row\(s\) 10"):
        same(read(saved(csv(wide) + "Total,1,2,3,4\n"), coordinates=coordinates), stations)
    with pytest.warns(PycondextWarning, match=r"Row\(s\) 10 have fewer fields"):
        assert read(saved(csv(wide) + "2020-02-01,1.5,2\n"), coordinates=coordinates)[-1].count() == 2


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2020-02-01,NA,-2.125,36.763,about 3", "'about 3' in row 2, column 'flow' is not a number"),
        ("2020-02-01,NA,-2.125,36.763,10²", "is not a number"),
        ('2020-02-01,NA,-2.125,36.763,"3,5"', "'3,5' in row 2.* decimal mark"),
        ("2020-02-01,NA,-2.125,36.763,3,5", "Row 2 has more fields than the header"),
        ("2020-02-30,NA,-2.125,36.763,3", "'2020-02-30' in row 2.* no day of the calendar"),
        ("13/02/2020,NA,-2.125,36.763,3", "written in two ways"),
        ("43862,NA,-2.125,36.763,3", "format the column as dates"),
        (",NA,-2.125,36.763,3", "Row 2 has values but no date"),
        ("2020-02-01,,-2.125,36.763,3", "Row 2 has no site"),
        ("2020-01-08,NA,-2.125,36.763,3", "repeated at site NA with different values"),
        ('2020-02-01,"NA,-2.125,36.763,3', "quote left open"),
    ],
)
def test_a_faulty_row_is_named(long, saved, row, message):
    with pytest.raises(InputError, match=message):
        read(saved(after_header(csv(long), row)))


def test_faulty_tables(long, wide, coordinates, grid, saved):
    moved = pd.concat([coordinates, coordinates[:1].assign(lon=0.0)])
    for source, places, message in [
        (wide, None, r"coordinates= \(--coordinates\)"),
        (wide, coordinates.assign(station=list("abcd")), "none of the sites"),
        (wide, coordinates.drop(columns="lat"), "columns lon and lat"),
        (wide, moved, "more than one place for: Málaga"),
        (grid, coordinates, "goes with a table"),
        (long.assign(stage=long.flow), None, "several variables: flow, stage"),
        (long.assign(flow=np.nan, elevation=long.lat), None, "No column holds numbers that change"),
        (long.drop(columns="date"), None, "no time column"),
        (saved(csv(long[:0])), None, "no rows of data"),
        (pd.DataFrame(), None, "empty"),
    ]:
        with pytest.raises(InputError, match=message):
            read(source, coordinates=places)


def test_parquet(long, wide, coordinates, stations, same, tmp_path):
    pytest.importorskip("pyarrow")
    for name, table in {"long": long, "wide": wide, "places": coordinates}.items():
        table.to_parquet(tmp_path / name)
    same(read(tmp_path / "long"), stations)
    same(read(tmp_path / "wide", coordinates=tmp_path / "places"), stations)


def test_workbooks(long, wide, coordinates, stations, same, tmp_path):
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Notes": ["Checked in May"]}).to_excel(book, sheet_name="Notes")
        wide.to_excel(book, sheet_name="Flows", startrow=2, startcol=1)
        book.sheets["Flows"]["A1"] = "Daily flows"
        book.sheets["Flows"]["E3"], book.sheets["Flows"]["E3"].number_format = 123, "00000"
        coordinates.replace("00123", 123).to_excel(book, sheet_name="Stations", index=False)
    same(read(path), stations)
    same(read(wide, coordinates=path), stations)

    with pd.ExcelWriter(path, mode="a") as book:
        long.to_excel(book, sheet_name="List", index=False)
    with pytest.raises(InputError, match=r"Flows, List. Choose one with sheet= \(--sheet\)"):
        read(path)
    same(read(path, sheet="List"), stations)
    with pytest.raises(InputError, match="The sheets are: Notes, Flows"):
        read(path, sheet="Data")
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match="damaged"):
        read(path)
