"""Which provider wrote a file, told by its header.

A provider is a module with two functions of a `Document`, each of which returns None for a file that is not
its own: `series` for data, and `stations` for a list of stations.
"""

import os
from pathlib import Path
from typing import Any

from pycondext.reading.files import file_kind, naming, paths_of
from pycondext.reading.options import Options
from pycondext.reading.piece import Piece
from pycondext.reading.providers import bom, ecad, epa, ghcn, knmi, ndbc
from pycondext.reading.providers.document import Document
from pycondext.reading.providers.series import pieces_of
from pycondext.reading.tables.places import Stations

PROVIDERS = (knmi, ecad, bom, ndbc, epa, ghcn)


def provider_piece(path: Path, stations: Stations | None, options: Options) -> list[Piece] | None:
    """The data of a text file in a provider's layout, or None if it is in none."""
    document = Document(path, options)
    for provider in PROVIDERS:
        if (series := provider.series(document)) is not None:
            return pieces_of(series, stations, options)
    return None


def station_list(source: Any, options: Options) -> Stations | None:
    """The places in a provider's list of stations, or None if `source` is no such list."""
    if not isinstance(source, str | os.PathLike) or len(paths := paths_of(source)) > 1:
        return None
    with naming(paths[0]):
        if file_kind(paths[0]) != "text":
            return None
        document = Document(paths[0], options)
        return next(filter(None, (provider.stations(document) for provider in PROVIDERS)), None)
