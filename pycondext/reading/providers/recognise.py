"""Which provider wrote a file, told by its header."""

from pathlib import Path
from typing import Any

from pycondext.reading.options import Options
from pycondext.reading.piece import Piece
from pycondext.reading.tables.places import Stations


def provider_piece(path: Path, stations: Stations | None, options: Options) -> Piece | None:
    """The data of a text file in a provider's layout, or None if it is in none."""
    return None


def station_list(source: Any, options: Options) -> Stations | None:
    """The places in a provider's list of stations, or None if `source` is no such list."""
    return None
