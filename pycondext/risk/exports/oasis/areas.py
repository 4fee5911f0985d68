"""Area perils: the places to which Oasis's lookup assigns assets."""

import json
from pathlib import Path

import numpy as np
import shapely
from shapely.affinity import translate

from pycondext._tables import write_csv
from pycondext._types import Array
from pycondext.fields.grid import cell_centres, is_gridded
from pycondext.risk.exports.source import Intensity, wrapped
from pycondext.risk.exports.spreadsheet import site_table


def write_areas(intensity: Intensity, folder: Path) -> None:
    """A table of the sites, and their cells or points."""
    lon, lat = intensity.lon_lat("Oasis")
    lon = wrapped(lon)
    table = site_table(intensity).assign(lon=lon).drop(columns="areaperil_id", errors="ignore")
    table.insert(0, "areaperil_id", np.arange(1, lon.size + 1))
    write_csv(table, folder / "areaperil_dict.csv")

    shapes = shapely.points(lon, lat)
    if (corners := _corners(intensity)) is not None:
        cells = shapely.polygons(corners)
        # Degrees cannot outline the cells at a projected grid's pole or seam, so those stay points.
        sound = shapely.is_valid(cells) & (np.ptp(corners[..., 0], axis=1) < 45)
        shapes[sound] = [_cut_at_dateline(cell) for cell in cells[sound]]
    features = [
        # The lookup spells the name otherwise than the footprint does.
        {"type": "Feature", "properties": {"area_peril_id": i}, "geometry": shapely.geometry.mapping(shape)}
        for i, shape in enumerate(shapes, 1)
    ]
    (folder / "areaperil.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def _corners(intensity: Intensity) -> Array | None:
    """(site, 4, lon and lat), midway between the centres of a grid."""
    if not is_gridded(intensity.values):
        return None
    row, col, *centres = cell_centres(intensity.values)
    if min(centres[0].shape) < 2 or np.isnan(centres).any():
        return None
    wide = np.pad(np.stack(centres, -1), [(1, 1), (1, 1), (0, 0)], "reflect", reflect_type="odd")
    nodes = ((wide[1:, 1:] + wide[1:, :-1] + wide[:-1, 1:] + wide[:-1, :-1]) / 4).round(7)
    nodes[..., 1] = nodes[..., 1].clip(-90, 90)
    return nodes[row[:, None] + [0, 0, 1, 1], col[:, None] + [0, 1, 1, 0]]


def _cut_at_dateline(cell: shapely.Polygon) -> shapely.Geometry:
    west, _, east, _ = cell.bounds
    if west >= -180 and east <= 180:
        return cell
    parts = [translate(cell, turn).intersection(shapely.box(-180, -90, 180, 90)) for turn in (-360, 0, 360)]
    return shapely.union_all([part for part in parts if part.area > 0])
