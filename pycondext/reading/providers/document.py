"""A text file as a provider's reader sees it."""

import html
import re
from functools import cached_property
from pathlib import Path

import pandas as pd

from pycondext._types import Array
from pycondext.reading.files import content_of
from pycondext.reading.options import Options
from pycondext.reading.tables.cells import numbers, texts, whole
from pycondext.reading.tables.delimited import decode, text_cells
from pycondext.reading.tables.header import check_named, headed, named_column
from pycondext.reading.tables.rows import data_rows

# KNMI lists its 700 rain gauges above the header.
HEAD_BYTES, HEAD_LINES = 200_000, 1000


class Document:
    def __init__(self, path: Path, options: Options) -> None:
        self.path, self.options = path, options
        self._content = content_of(path)

    def _lines(self, content: bytes) -> list[str]:
        text = decode(content, self.options.encoding, lenient=True)
        return re.split(
            r"\r\n?|\n", text.removeprefix("\ufeff").replace("\0", "").replace("\xa0", " ").rstrip("\x1a")
        )

    @cached_property
    def lines(self) -> list[str]:
        return self._lines(self._content)

    @cached_property
    def head(self) -> list[str]:
        return self._lines(self._content[:HEAD_BYTES])[:HEAD_LINES]

    @cached_property
    def _words(self) -> list[str]:
        return [" ".join(re.sub(r'[,;|"#]', " ", line[:2000]).split()) for line in self.head]

    def find(self, pattern: str) -> int | None:
        """The first line that starts with these words, whatever their case, quotes and separators."""
        start = re.compile(rf"(?:{pattern})(?: |$)", re.I)
        return next((number for number, words in enumerate(self._words) if start.match(words)), None)

    def find_all(self, *patterns: str) -> int | None:
        """The first line that holds all of these, in any order."""
        return self.find("".join(rf"(?=(?:.* )?(?:{pattern})(?: |$))" for pattern in patterns) + ".*")

    def table(self, top: int, lines: list[str] | None = None) -> pd.DataFrame:
        """The table whose header is line `top`, indexed by line number, without its comments."""
        header, *body = (self.lines if lines is None else lines)[top:]
        kept = [re.sub(r'^(\s*"?)#\s*', r"\1", header), *("" if line[:1] == "#" else line for line in body)]
        cells = text_cells("\n".join(kept).encode(), "utf-8")
        table = headed(cells.set_axis(cells.index + top), top=0)
        check_named(table)
        return table

    def dated(self, table: pd.DataFrame, name: str) -> pd.DataFrame:
        """The rows that have a date in this column."""
        return data_rows(table, named_column(table, name, "time_column"))

    def numbers(self, table: pd.DataFrame, name: str) -> Array:
        return numbers(table.iloc[:, [named_column(table, name, "variable")]], self.options.decimal)[:, 0]

    def legend(self, top: int, name: str) -> str:
        """What the lines above the header say of a column."""
        entry = re.compile(rf'[#\s"]*(?:\d+- ?\d+\s+)?{re.escape(name)}\s*[:=]\s*(.*?)[\s;,"]*$', re.I)
        return next((html.unescape(found[1]) for line in self.head[:top] if (found := entry.match(line))), "")

    def sites(self, table: pd.DataFrame, usual: pd.Series) -> pd.Series:
        """The names in the column that the user chose, or else the provider's own."""
        if (name := self.options.site_column) is None:
            return usual
        return texts(table.iloc[:, named_column(table, name, "site_column")])


def column(table: pd.DataFrame, name: str) -> pd.Series:
    """A column as text, or blanks if the table lacks it."""
    found = [i for i, header in enumerate(table.columns) if header.casefold() == name.casefold()]
    return whole(table.iloc[:, found[0]]) if found else pd.Series("", table.index, object, name)
