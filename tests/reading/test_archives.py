"""Compressed files, archives and GRIB."""

import bz2
import gzip
import io
import lzma
import shutil
import tarfile
import tempfile
import zipfile

import numpy as np
import pandas as pd
import pytest

from pycondext.errors import InputError
from pycondext.reading.read import read
from tests.reading.records import LAT, LON, cells, flat


@pytest.fixture(autouse=True)
def nothing_is_left(tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    yield
    assert not list(scratch.iterdir())


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w:gz") as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return content.getvalue()


@pytest.mark.parametrize("library", [gzip, bz2, lzma])
def test_compressed_files(saved, same, long, stations, library):
    content = library.compress(saved(cells()).read_bytes())
    same(read(saved(content, "a.nc.z")), cells())
    same(read(saved(library.compress(long.to_csv(index=False).encode()), "a.csv.z")), stations)
    with pytest.raises(InputError, match="damaged"):
        read(saved(content[:-40], "cut.nc.z"))


@pytest.mark.parametrize("packed", [zipped, tarred])
def test_archives_with_notes_folders_and_compressed_files(saved, same, wide, coordinates, stations, packed):
    early, late = (saved(cells().isel(time=half)).read_bytes() for half in (slice(9), slice(9, 20)))
    files = {
        "v/a.nc": early,
        "v/b.nc.gz": gzip.compress(late),
        "README.txt": b"Notes",
        "__MACOSX/._a.nc": b"\0",
    }
    same(read(saved(packed(files), "a")), cells())
    tables = {"flow.csv": wide.to_csv().encode(), "stations.csv": coordinates.to_csv(index=False).encode()}
    same(read(saved(packed(tables), "b"), variable="flow"), stations)
    with pytest.raises(InputError, match=r"c.v.a\.nc: The file is empty"):
        read(saved(packed({"v/a.nc": b""}), "c"))


@pytest.mark.parametrize("inside", [".", "a.zarr"])
def test_a_zipped_zarr_store(tmp_path, same, inside):
    pytest.importorskip("zarr")
    cells().to_zarr(tmp_path / "root" / inside, consolidated=False)
    same(read(shutil.make_archive(str(tmp_path / "a.zarr"), "zip", tmp_path / "root")), cells())


@pytest.mark.parametrize("packed", [zipped, tarred])
def test_nothing_is_unpacked_outside_the_folder(saved, tmp_path, packed):
    for name in ("../../../out.csv", str(tmp_path / "out.csv")):
        with pytest.raises(InputError, match="points outside"):
            read(saved(packed({name: b"1"})))
    assert not (tmp_path / "out.csv").exists()


def test_nothing_is_unpacked_past_the_limits(saved, monkeypatch):
    monkeypatch.setattr("pycondext.reading.files.MAX_UNPACKED", 10_000)
    half = gzip.compress(b"CDF\1" + bytes(6000))
    large = {"a.csv": b"1" * 20_000}
    for content in (
        zipped(large),
        tarred(large),
        gzip.compress(large["a.csv"]),
        zipped({"a": half, "b": half}),
    ):
        with pytest.raises(InputError, match="unpacks to more than the limit"):
            read(saved(content))
    with pytest.raises(InputError, match="deep"):
        read(saved(zipped({"a": zipped({"b": zipped({"c": zipped({"d": b"1"})})})})))


def grib(messages):
    """Each message is its keys and its (lat, lon) values, which GRIB stores from the north."""
    eccodes = pytest.importorskip("eccodes")
    pytest.importorskip("cfgrib")
    grid = {"Ni": 4, "Nj": 3, "iDirectionIncrementInDegrees": 0.5, "jDirectionIncrementInDegrees": 0.5}
    for end, lon, lat in (("First", LON[0], LAT[-1]), ("Last", LON[-1], LAT[0])):
        grid |= {f"longitudeOf{end}GridPointInDegrees": lon, f"latitudeOf{end}GridPointInDegrees": lat}
    content = b""
    for keys, values in messages:
        message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
        for key, value in (grid | {"bitsPerValue": 24} | keys).items():
            eccodes.codes_set(message, key, value)
        eccodes.codes_set_values(message, values[::-1].ravel())
        content += eccodes.codes_get_message(message)
        eccodes.codes_release(message)
    return content


def test_grib_as_era5_comes(saved, tmp_path):
    """Temperature is analysed each hour, and rain is forecast from 06:00 and 18:00."""
    time = pd.date_range("2021-01-05", periods=20, freq="h")
    heat, rain, messages = cells(time, 270, 290), cells(time, seed=1), []
    for i, when in enumerate(time):
        start = (when - pd.Timedelta("7h")).floor("12h") + pd.Timedelta("6h")
        for name, at, data in (("2t", when, heat), ("tp", start, rain)):
            keys = {"shortName": name, "dataDate": int(f"{at:%Y%m%d}"), "dataTime": 100 * at.hour}
            messages.append((keys | {"step": (when - at) // pd.Timedelta("1h")}, data["v"].values[i]))
    path = saved(grib(messages), "era5.grib")
    for name, right in (("t2m", heat), ("tp", rain)):
        field = read(path, variable=name)
        np.testing.assert_allclose(field, flat(right), atol=1e-4)
        np.testing.assert_array_equal(field["time"], time)
    with pytest.raises(InputError, match=r"several variables.*t2m"):
        read(path)
    with pytest.raises(InputError, match="cut short"):
        read(saved(path.read_bytes()[:-30], "cut.grib"), variable="t2m")
    assert not list(tmp_path.glob("*.idx"))
