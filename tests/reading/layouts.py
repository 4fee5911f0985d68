"""A made-up record of three stations, written out in each provider's layouts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

LON, LAT = [-0.25, 4.8, 5.175], [-33.5, -35.05, -34.125]


@dataclass
class Network:
    """`table` has a row for each time and a column for each station, in whole units."""

    table: pd.DataFrame

    @classmethod
    def random(cls, seed, names, start="1996-02-20", freq="D", low=0.0, periods=14):
        """With a gap, and with the numbers that other providers use as codes."""
        rng = np.random.default_rng(seed)
        values = rng.uniform(low, 20, (periods, 3)).round(1)
        values[rng.integers(periods), 1] = np.nan
        return cls(pd.DataFrame(values, pd.date_range(start, periods=periods, freq=freq), names))

    @property
    def places(self):
        return pd.DataFrame({"site": self.table.columns, "lon": LON, "lat": LAT})

    def rows(self, name=None):
        for site, lon, lat in self.places.to_numpy():
            for time, value in self.table[site].items() if name in (None, site) else ():
                yield site, lon, lat, time, value

    def check(self, field, scale=1):
        assert sorted(field.site.values) == sorted(self.table.columns)
        field = field.sel(site=list(self.table.columns))
        np.testing.assert_array_equal(field.time, self.table.index)
        np.testing.assert_allclose(field, scale * self.table, atol=1e-9)
        np.testing.assert_allclose([field.lon, field.lat], [LON, LAT], atol=1e-6)


def tenths(value, missing=""):
    return missing if np.isnan(value) else round(10 * value)


def text(lines):
    return "\n".join(lines) + "\n"


def knmi(network, element, legend, *, hourly=False, old=False, listed=True):
    lines = ["# SOURCE: made up"]
    if listed:
        lines += ["# STN         LON(east)   LAT(north)  ALT(m)      NAME"]
        lines += [
            f"# {site}{':' * old}   {lon:9.3f} {lat:9.3f}  1.90  De Berg"
            for site, lon, lat in network.places.to_numpy()
        ]
    lines += [f"# {element:<9}{'=' if old else ':'} {legend}"] * bool(legend)
    lines += [f"# STN,YYYYMMDD,{'   HH,' * hourly}    U,{element:>5}", "# " if old else ""]
    for site, _, _, time, value in network.rows():
        start = time - pd.Timedelta(hours=int(hourly))
        hour = f"{start.hour + 1:5}," * hourly
        lines.append(f"{site:>5},{start:%Y%m%d},{hour}{60 + time.day:5},{tenths(value):>5}")
    return {"result.txt": text(lines)}


def colons(angle, width):
    minutes, seconds = divmod(round(3600 * abs(angle)), 60)
    return f"{'+-'[angle < 0]}{minutes // 60:0{width}}:{minutes % 60:02}:{seconds:02}"


def ecad(network, element, legend, *, numbered=True, suspect=()):
    files = {}
    for name in network.table:
        lines = ["EUROPEAN CLIMATE ASSESSMENT & DATASET (ECA&D), file created on 22-01-2021", ""]
        lines += ["15-22 DATE : Date YYYYMMDD", f"24-28 {element}   : {legend}", ""]
        lines += [f"{'STAID,' * numbered} SOUID,    DATE,   {element}, Q_{element}"]
        for _, _, _, time, value in network.rows(name):
            quality = 9 if np.isnan(value) else int(value in suspect)
            row = f"{100_000 + time.day // 25:6},{time:%Y%m%d},{tenths(value, -9999):5},{quality:5}"
            lines.append(f"{name:>6}," * numbered + row)
        files[f"{element}_STAID{name:0>6}.txt"] = text(lines)
    lines = [
        "FILE FORMAT (MISSING VALUE CODE IS -9999):",
        "",
        "STAID,STANAME    ,CN,      LAT,       LON,HGHT",
        "",
    ]
    for site, lon, lat in network.places.to_numpy():
        lines.append(
            f"{site:>5},HILL, THE  ,SE,{colons(lat, 2)},{colons(lon, 3)},{network.table.columns[0]:>4}"
        )
    return files | {"stations.txt": text(lines)}


def bom(network, header, period, *, long_readings=()):
    files = {}
    for name, lon, lat in network.places.to_numpy():
        lines = [
            f"Product code,Bureau of Meteorology station number,Year,Month,Day,{header},{period},Quality"
        ]
        for _, _, _, time, value in network.rows(name):
            days = 3 if value in long_readings else ["", 1][time.day % 2]
            rest = ",," if np.isnan(value) else f"{value},{days},{'YN'[time.day % 3 == 0]}"
            lines.append(f"IDCJAC0009,{name},{time:%Y,%m,%d},{rest}")
        files[f"IDCJAC0009_{name}_1800_Data.csv"] = text(lines)
        files[f"IDCJAC0009_{name}_1800_Note.txt"] = text(
            [
                f"Bureau of Meteorology station number: {int(name)}",
                f"Latitude (decimal degrees, south negative): {lat}",
                f"Longitude (decimal degrees, east positive): {lon}",
            ]
        )
    return files


NDBC_ERAS = {
    "to 1998": (["YY MM DD hh WD   WSPD WVHT  BAR"], "%y %m %d %H"),
    "to 2004": (["YYYY MM DD hh WD   WSPD WVHT  BAR"], "%Y %m %d %H"),
    "to 2006": (["YYYY MM DD hh mm  WD  WSPD WVHT  BAR"], "%Y %m %d %H %M"),
    "since": (
        ["#YY  MM DD hh mm WDIR WSPD  WVHT   PRES", "#yr  mo dy hr mn degT m/s      m    hPa"],
        "%Y %m %d %H %M",
    ),
}


def ndbc(network, era, *, live=False):
    """The wind is always from 99°, and the pressure 999.0 hPa, but where the waves are missing."""
    header, style = NDBC_ERAS[era]
    files, listed = {}, ["# STATION_ID | OWNER | TTYPE | HULL | NAME | PAYLOAD | LOCATION | TIMEZONE", "#"]
    for name, lon, lat in network.places.to_numpy():
        gap = " MM   MM    MM     MM" if live else "999 99.0 99.00 9999.0"
        rows = [
            f"{time:{style}} " + (gap if np.isnan(value) else f" 99  5.0 {value:5.2f}  999.0")
            for _, _, _, time, value in network.rows(name)
        ]
        files[f"{name}.txt" if live else f"{name.lower()}h1996.txt"] = text(
            header + (rows[::-1] if live else rows)
        )
        listed.append(
            f"{name.lower()}|N|Buoy||12 NM E of Ness||{-lat:.3f} S {abs(lon):.3f} {'EW'[lon < 0]} (1&#176;)|E"
        )
    return files | {"station_table.txt": text(listed)}


def epa(network, *, hours_west=None, **changes):
    """Daily summaries, or hourly samples at sites that are so many hours west of Greenwich."""
    rows = []
    for site, lon, lat, time, value in network.rows():
        state, county, number = site.split("-")
        row = {
            "State Code": state,
            "County Code": county,
            "Site Num": number,
            "Parameter Code": "88101",
            "POC": 1,
        }
        row |= {"Latitude": lat, "Longitude": lon, "Parameter Name": "PM2.5"}
        if hours_west is None:
            row |= {"Sample Duration": "1 HOUR", "Pollutant Standard": "", "Date Local": f"{time:%Y-%m-%d}"}
            row |= {"Event Type": "Included", "Arithmetic Mean": value, "1st Max Value": 2 * value}
        else:
            local = time - pd.Timedelta(hours=hours_west[site])
            row |= {"Date Local": f"{local:%Y-%m-%d}", "Time Local": f"{local:%H:%M}"}
            row |= {"Date GMT": f"{time:%Y-%m-%d}", "Time GMT": f"{time:%H:%M}", "Sample Measurement": value}
        rows += [row | {"Units of Measure": "Micrograms/cubic meter (LC)"} | changes] * (not np.isnan(value))
    return pd.DataFrame(rows)


def ghcn(network, element, form, *, failed=()):
    files = {}
    for name in network.table:
        cells = {
            time: (tenths(value, -9999), " X"[value in failed]) for _, _, _, time, value in network.rows(name)
        }
        lines = []
        if form == "dly":
            for month in network.table.index.to_period("M").unique():
                days = {time.day: cell for time, cell in cells.items() if time.month == month.month}
                row = "".join("{:5} {}7".format(*days.get(day, (-9999, " "))) for day in range(1, 32))
                lines += [f"{name}{month.year}{month.month:02}{key}{row}" for key in ("SNWD", element)]
        elif form == "access":
            lines = [f'"STATION","DATE","LATITUDE","LONGITUDE","NAME","{element}","{element}_ATTRIBUTES"']
            for _, lon, lat, time, value in network.rows(name):
                number, flag = f"{tenths(value):>5}", cells[time][1].strip()
                lines.append(f'"{name}","{time:%Y-%m-%d}","{lat}","{lon}","HILL, AS","{number}",",{flag},7"')
        else:
            lines = ["ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME"] * (form == "headed")
            for time, (number, flag) in cells.items():
                lines += [
                    f"{name},{time:%Y%m%d},SNWD,0,T,,7,",
                    f"{name},{time:%Y%m%d},{element},{number},,{flag.strip()},7,0700",
                ]
        files[f"{name}.{'dly' if form == 'dly' else 'csv'}"] = text(lines)
    listed = [
        f"{site} {lat:8.4f} {lon:9.4f}   10.1    HILL 2 NW" for site, lon, lat in network.places.to_numpy()
    ]
    return files | {"ghcnd-stations.txt": text(listed)}
