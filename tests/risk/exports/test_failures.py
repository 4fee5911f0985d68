"""Bad input names its cause, and no failure touches what was there."""

import errno
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from pycondext.errors import InputError
from pycondext.risk.exports.source import Intensity
from pycondext.risk.exports.writing import FORMATS, write_catalogue
from tests.risk.exports.catalogues import made

pytestmark = pytest.mark.filterwarnings("ignore::pycondext.errors.PycondextWarning")


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def changed(name, value, where=-1, **options):
    events = made(**options)
    values = events[name].values.copy()
    values[where] = value
    return events.assign({name: (events[name].dims, values)})


LOSS_MODELS = ("climada", "oasis")
BAD = [
    (made()["intensity"], {}, FORMATS[:1], "must be a Dataset"),
    (made().drop_vars("frequency"), {}, FORMATS, "needs `frequency`"),
    (made().drop_vars("intensity"), {}, FORMATS[:1], "no intensity"),
    (made().isel(event=[]), {}, FORMATS[:1], "no events"),
    (made().isel(site=[]), {}, FORMATS[:1], "no sites"),
    (changed("frequency", np.nan), {}, FORMATS[:1], r"event\(s\) 59"),
    (changed("frequency", -1), {}, FORMATS[:1], "negative"),
    (changed("frequency", 0, ...), {}, FORMATS[:1], "frequency is zero"),
    (changed("intensity", np.inf), {}, FORMATS, "infinite at the positions event=59, site=0"),
    (changed("intensity", np.nan, ...), {}, LOSS_MODELS, "Every value of intensity is missing"),
    (changed("time", "NaT", calendar="standard"), {}, FORMATS[1:], "a date for every event"),
    (made("plane"), {}, LOSS_MODELS, "longitude and latitude, and these sites have none"),
    (changed("lat", 5e5), {}, LOSS_MODELS, r"not in degrees at the site\(s\) 16"),
    (made(), {"variable": "wind"}, FORMATS[:1], "no variable 'wind'"),
    (made(), {"threshold": 99}, LOSS_MODELS, "No value is above threshold=99"),
    (made(), {"threshold": np.nan}, LOSS_MODELS, "threshold must be a number"),
    (made(), {"threshold": 1}, ("netcdf", "csv"), "threshold= is for the format climada or oasis"),
    (made(), {"layout": "raster"}, ("climada",), "layout must be one of"),
    (made(), {"bins": [20, 25]}, ("oasis",), "bins run from 20 to 25"),
    (made(), {"bins": [0, 50, 40]}, ("oasis",), "rising edges"),
    (made(), {"bins": 2.5}, ("oasis",), "bins must be a whole number"),
    (made(), {"years": 0}, ("oasis",), "years must be"),
    (changed("frequency", 1e-9, ...), {"years": 10}, ("oasis",), "Change years="),
    (made(), {}, ("excel",), "format must be one of"),
]


@pytest.mark.parametrize(("events", "options", "formats", "cause"), BAD, ids=[case[-1] for case in BAD])
def test_bad_input_leaves_nothing(tmp_path, events, options, formats, cause):
    for format in formats:
        with pytest.raises(InputError, match=cause):
            write_catalogue(events, tmp_path / "out", format=format, **options)
        assert contents(tmp_path) == {}


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_failure_half_way_leaves_the_earlier_export(tmp_path, monkeypatch, format, error):
    write_catalogue(made(seed=1), tmp_path / "out", format=format)
    before, read, passes = contents(tmp_path), Intensity.read, []

    def failing(self, events):
        passes.append(events.start == 0)
        if events.start and sum(passes) == (2 if format == "oasis" else 1):  # Oasis's first finds the bins
            raise error
        return read(self, events)

    monkeypatch.setattr(Intensity, "read", failing)
    with pytest.raises(InputError if isinstance(error, OSError) else KeyboardInterrupt):
        write_catalogue(made(), tmp_path / "out", format=format)
    assert contents(tmp_path) == before


def test_a_failure_among_the_renames_puts_the_earlier_files_back(tmp_path, monkeypatch):
    write_catalogue(made(seed=1), tmp_path, format="oasis", years=10)
    before, rename = contents(tmp_path), Path.rename

    def failing(self, target):
        if target == tmp_path / "footprint.csv":
            raise PermissionError(errno.EACCES, "Permission denied")
        return rename(self, target)

    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises(InputError, match="Permission denied"):
        write_catalogue(made(), tmp_path, format="oasis", years=10)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "format", "cause"),
    [
        ("absent/out", "netcdf", "No such file"),
        ("absent/out", "oasis", "No such file"),
        ("file/out", "oasis", "Not a directory"),
        ("file", "oasis", "it is a file"),
        ("model", "climada", "it is a folder"),
        ("model", "oasis", "events.bin: it is a folder"),
        ("zipped", "oasis", "holds footprint.bin.z of an earlier model"),
        ("taken.csv", "csv", "taken.sites.csv: it is a folder"),
        ("events.csv", "netcdf", "named as a file of the format csv"),
    ],
)
def test_bad_paths(tmp_path, name, format, cause):
    (tmp_path / "file").write_text("mine")
    for folder in "model/events.bin", "zipped/footprint.bin.z", "taken.sites.csv":
        (tmp_path / folder).mkdir(parents=True)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=cause):
        write_catalogue(made(), tmp_path / name, format=format)
    assert contents(tmp_path) == before


def test_a_damaged_catalogue_file_is_not_exported(tmp_path):
    path = write_catalogue(made(), tmp_path / "events.nc")
    content = bytearray(path.read_bytes())
    content[content.index(made()["intensity"].values[5].tobytes())] ^= 1
    path.write_bytes(content)
    with xr.open_dataset(path) as lazy, pytest.raises(InputError, match="cannot read intensity"):
        write_catalogue(lazy, tmp_path / "out", format="csv")
    assert list(tmp_path.iterdir()) == [path]
