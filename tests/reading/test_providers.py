"""A random record, written in each provider's layouts and read back."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pycondext.errors import InputError, PycondextWarning
from pycondext.reading.read import read
from tests.reading import layouts
from tests.reading.layouts import Network

SEEDS = st.integers(0, 999)
NUMBERS, GAUGES = ["25", "260", "1203"], ["009021", "066062", "200283"]
BUOYS, MONITORS = ["41001", "46A35", "FPSN7"], ["01-003-0010", "06-003-0010", "06-037-1103"]
GHCN = ["ASN00009021", "US1AZMR0156", "USW00094728"]
RAIN = ("Rainfall amount (millimetres)", "Period over which rainfall was measured (days)")
few = settings(max_examples=6)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    def write(files):
        folder = tmp_path_factory.mktemp("provider")
        for name, content in files.items():
            (folder / name).write_text(content, encoding="utf-8")
        return folder

    return write


@few
@given(
    SEEDS,
    st.sampled_from(
        [
            ("TX", "Maximum temperatuur (in 0.1 graden Celsius) / Maximum temperature", "degC", -15),
            ("FXX", "", "m/s", 0),
            ("NEW", "Depth in the soil (in 0.1 cm)", "cm", 0),
        ]
    ),
    st.booleans(),
    st.booleans(),
)
def test_knmi(written, seed, element, hourly, old):
    name, legend, units, low = element
    network = Network.random(seed, NUMBERS, "1996-02-29 18:00" if hourly else "1996-02-20", "Dh"[hourly], low)
    field = read(written(layouts.knmi(network, name, legend, hourly=hourly, old=old)) / "*", variable=name)
    network.check(field)
    assert field.attrs["units"] == units


def test_knmi_traces_of_rain_are_dry_and_a_frost_is_not(written):
    network = Network.random(0, NUMBERS)
    network.table.iloc[0] = [-0.1, 99.9, 999.9]
    network.check(read(written(layouts.knmi(network, "TN", "")) / "*", variable="TN"))
    rain = read(written(layouts.knmi(network, "RH", "(in 0.1 mm) (-1 for <0.05 mm)")) / "*", variable="RH")
    assert rain[0].values.tolist() == [0, 99.9, 999.9]


def test_knmi_without_its_list_of_stations(written):
    network = Network.random(0, NUMBERS)
    bare = written(layouts.knmi(network, "TX", "", listed=False)) / "*"
    with pytest.raises(InputError, match=r"where 25, 260, 1203 is.*coordinates="):
        read(bare, variable="TX")
    with pytest.raises(InputError, match="several variables: U, TX"):
        read(bare)
    network.check(read(bare, variable="tx", coordinates=written(layouts.knmi(network, "TX", "")) / "*"))
    assert read(bare, variable="U", coordinates=network.places)[0, 0] == 80


@few
@given(
    SEEDS,
    st.sampled_from(
        [
            ("TN", "minimum temperature in 0.1 &#176;C", "degC", 1),
            ("RR", "precipitation amount in 0.1 mm", "mm", 1),
            ("SD", "snow depth in 1 cm", "cm", 10),
            ("QQ", "global radiation in W/m2", "W/m2", 10),
        ]
    ),
    st.booleans(),
)
def test_ecad(written, seed, element, numbered):
    name, legend, units, scale = element
    network = Network.random(seed, NUMBERS)
    field = read(written(layouts.ecad(network, name, legend, numbered=numbered)) / "*")
    network.check(field, scale)
    assert field.attrs["units"] == units


@few
@given(SEEDS, st.sampled_from(list(layouts.NDBC_ERAS)), st.booleans())
def test_ndbc(written, seed, era, live):
    network = Network.random(seed, BUOYS, "1996-12-31 20:00", "h")
    folder = written(layouts.ndbc(network, era, live=live))
    options = {"source": folder / "[!s]*", "coordinates": folder / "station_table.txt"}
    network.check(field := read(**options, variable="WVHT"))
    assert field.attrs["units"] == "m"
    for name, value in [("WDIR", 99), ("PRES", 999)]:
        np.testing.assert_array_equal(read(**options, variable=name), np.where(field.isnull(), np.nan, value))


def test_ndbc_years_with_different_headers(written):
    network = Network.random(0, BUOYS, "1998-12-31 17:00", "h")
    early, late = (
        layouts.ndbc(Network(network.table[rows]), era)
        for rows, era in [(np.s_[:7], "to 1998"), (np.s_[7:], "since")]
    )
    options = {"variable": "WVHT", "coordinates": network.places}
    network.check(read([written(early) / "*h1996*", written(late) / "*h1996*"], **options))
    with pytest.raises(InputError, match="Row 9 is a second header"):
        read(written({"41001.txt": early["41001h1996.txt"] + late["41001h1996.txt"]}) / "*", **options)


@few
@given(SEEDS, st.sampled_from(["dly", "by station", "headed", "access"]), st.sampled_from(["TMIN", "WSF5"]))
def test_ghcn(written, seed, form, element):
    network = Network.random(seed, GHCN, low=-30)
    folder = written(layouts.ghcn(network, element, form))
    field = read(folder / "[AU]*", variable=element, coordinates=folder / "ghcnd-stations.txt")
    network.check(field, 10 if form == "access" else 1)
    assert field.attrs["units"] == "0.1 " * (form == "access") + {"TMIN": "degC", "WSF5": "m/s"}[element]


@pytest.mark.parametrize("first", ["0001,19991231,PRCP,3,,,7,", "{},199912,PRCP,3,,,7,", "{},19991231,PR"])
def test_ghcn_with_a_damaged_first_row_is_refused(written, first):
    network = Network.random(0, GHCN)
    rows = "".join(f"{GHCN[0]},2000010{day},PRCP,3,,,7,\n" for day in range(1, 9))
    with pytest.raises(InputError, match="Line 1 is cut short or damaged"):
        read(written({"a.csv": f"{first.format(GHCN[0])}\n{rows}"}) / "*", coordinates=network.places)


def test_ghcn_snow_is_in_whole_millimetres_and_a_short_line_is_refused(written):
    network = Network.random(0, GHCN)
    files = layouts.ghcn(network, "PRCP", "dly")
    network.check(read(written(files) / "*.dly", variable="SNWD", coordinates=network.places), 10)
    with pytest.raises(InputError, match="Line 4 is cut short"):
        read(
            written({"a.dly": files[f"{GHCN[0]}.dly"][:-100]}) / "*",
            variable="PRCP",
            coordinates=network.places,
        )


@pytest.mark.parametrize(
    ("names", "write", "pattern", "reason"),
    [
        (NUMBERS, lambda n: layouts.ecad(n, "RR", "in 0.1 mm", suspect=[77.7, 88.8]), "RR*", "suspect"),
        (GAUGES, lambda n: layouts.bom(n, *RAIN, long_readings=[77.7, 88.8]), "*Data*", "several days"),
        (GHCN, lambda n: layouts.ghcn(n, "PRCP", "dly", failed=[77.7, 88.8]), "*.dly", "quality check"),
        (
            GHCN,
            lambda n: layouts.ghcn(n, "PRCP", "by station", failed=[77.7, 88.8]),
            "*.csv",
            "quality check",
        ),
    ],
)
def test_flagged_values_go_with_one_warning_and_a_record_stays(written, names, write, pattern, reason):
    network = Network.random(0, names)
    network.table.iloc[3, 0], network.table.iloc[4, 2], network.table.iloc[5, 0] = 77.7, 88.8, 99.9
    source = written(write(network)) / pattern
    with pytest.warns(
        PycondextWarning, match=f"Read 2 value.*{reason}.* 88.8, the largest at {names[2]} on 1996-02-24"
    ):
        field = read(source, variable="PRCP" if names == GHCN else None, coordinates=network.places)
    Network(network.table.replace([77.7, 88.8], np.nan)).check(field)


@pytest.mark.parametrize(
    "files",
    [
        lambda n: layouts.bom(
            n, "Maximum temperature (Degree C)", "Days of accumulation of maximum temperature"
        ),
        lambda n: (
            layouts.ecad(n, "TX", "in 0.1 C") | {"elements.txt": "ELEID,DESC,UNIT\nTX1,Maximum,0.1 C\n"}
        ),
    ],
)
def test_a_download_is_read_as_it_comes(tmp_path, files):
    network = Network.random(1, ["100021", "166062", "200283"])
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        for name, content in files(network).items():
            archive.writestr(name, content)
    network.check(read(tmp_path / "download.zip"))


def test_monthly_files(written):
    network = Network.random(2, GAUGES, "1996-01-01", "MS", periods=24)
    months = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
    years = [
        f"{name},{year},{','.join(map(str, values))},999\n".replace("nan", "null")
        for name in GAUGES
        for year, values in network.table[name].groupby(network.table.index.year)
    ]
    files = {
        "across.csv": f"Product code,Station Number,Year,{months},Annual\n"
        + "".join(f"IDCJAC0001,{row}" for row in years),
        "down.csv": "Product code,Station number,Year,Month,Total (millimetres),Quality\n"
        + "".join(
            f"IDCJAC0001,{site},{time:%Y,%m},{value},Y\n" for site, _, _, time, value in network.rows()
        ),
        "knmi.txt": f"MONTHLY SUMS (0.1 mm)\n\nSTN,YYYY,{months.upper()},YEAR\n" + "".join(years),
        "own.csv": f"station,year,{months},annual\n" + "".join(years),
    }
    folder = written(files)
    for name in files:
        network.check(read(folder / name, coordinates=network.places), 0.1 if name == "knmi.txt" else 1)


def test_the_bureaus_list_of_stations(written):
    network = Network.random(0, GAUGES)
    lines = ["Site    Name          Lat      Lon      Start    End      Years", "-" * 60]
    lines += [
        f"{int(site):>7} HILL 2 (EAST) {lat:8.4f} {lon:8.4f} Jan 1950 Dec 2020 70.9"
        for site, lon, lat in network.places.to_numpy()
    ]
    data = {name: content for name, content in layouts.bom(network, *RAIN).items() if "Data" in name}
    network.check(
        read(written(data) / "*", coordinates=written({"alphaAUS_136.txt": layouts.text(lines)}) / "*")
    )


def test_epa_days_are_given_many_times(written):
    network = Network.random(0, MONITORS)
    lower = Network(network.table / 2)
    rows = [
        layouts.epa(lower, **{"Event Type": "Excluded"}),
        layouts.epa(lower, **{"Sample Duration": "24-HR BLK AVG", "Pollutant Standard": "PM25 24-hour 2012"}),
        layouts.epa(network),
        layouts.epa(Network(network.table + 2), POC=3),
        layouts.epa(lower, **{"Parameter Code": "61103", "Parameter Name": "Wind Speed"}),
    ]
    path = written({"daily.csv": pd.concat(rows).to_csv(index=False)}) / "*"
    with pytest.raises(InputError, match=r"several parameters: PM2.5, Wind Speed"):
        read(path, variable="Arithmetic Mean")
    Network(network.table + 1).check(read(path, variable="88101"))
    network.check(read(path, variable="Wind Speed: 1st Max Value"))


@few
@given(SEEDS, st.lists(st.integers(5, 8), min_size=3, max_size=3))
def test_epa_hours_are_in_utc_if_the_zones_differ(written, seed, hours):
    network = Network.random(seed, MONITORS, freq="h")
    table = layouts.epa(network, hours_west=dict(zip(MONITORS, hours, strict=True)))
    field = read(written({"hourly.csv": table.to_csv(index=False)}) / "*")
    Network(network.table.shift(-hours[0] * (len(set(hours)) == 1), "h")).check(field)


def test_epa_daily_download(written):
    network = Network.random(0, ["010030010", "060030010", "060371103"], "2021-01-01", periods=9)
    lines = ["Date,Source,Site ID,POC,Daily Mean PM2.5 Concentration,Units,AQI,Site Latitude,Site Longitude"]
    lines += [
        f"{time:%m/%d/%Y},AQS,{site},1,{value},ug/m3 LC,9,{lat},{lon}"
        for site, lon, lat, time, value in network.rows()
    ]
    network.check(read(written({"ad_viz_plotval_data.csv": layouts.text(lines)}) / "*"))


def test_a_station_that_the_list_lacks_is_dropped_aloud(written):
    network = Network.random(0, NUMBERS)
    data = {name: text for name, text in layouts.ecad(network, "TX", "in 0.1 C").items() if "TX" in name}
    with pytest.warns(PycondextWarning, match="missing coordinate: 25"):
        field = read(written(data) / "*", coordinates=network.places[1:].assign(height=[25, 30]))
    assert list(field.site) == NUMBERS[1:]


def test_files_that_have_been_through_a_spreadsheet(written):
    """Other separators, another order and a further column leave the flags in force."""
    network = Network.random(0, GHCN)
    network.table.iloc[3, 0] = 77.7
    for name, content in layouts.ghcn(network, "PRCP", "access", failed=[77.7]).items():
        if name == f"{GHCN[0]}.csv":
            table = pd.read_csv(written({name: content}) / name).iloc[:, ::-1].assign(remark="seen")
    with pytest.warns(PycondextWarning, match="quality check"):
        field = read(written({"a.csv": "Rain\n\n" + table.to_csv(sep=";", index=False)}) / "*")
    np.testing.assert_allclose(field[:, 0], 10 * network.table.iloc[:, 0].drop(network.table.index[3]))


def test_a_buoy_under_another_name(written):
    network = Network.random(0, ["North Bank", "South Bank", "Ness"], freq="h")
    files = {name.replace("h1996", "_waves"): text for name, text in layouts.ndbc(network, "since").items()}
    network.check(read(written(files) / "*waves*", variable="WVHT", coordinates=network.places))
