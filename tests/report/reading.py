"""Reading a report's page as its user would."""

import html
import re
from pathlib import Path


def words(page):
    text = page.read_text(encoding="utf-8").split("</style>")[1] if isinstance(page, Path) else page
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", text)).split())


def numbers(text):
    found = re.findall(r"−?\d[\d,]*(?:\.\d+)?", text)
    return [float(one.replace("−", "-").replace(",", "")) for one in found]


def row(page, label):
    """The numbers in each cell of the first row whose heading starts so."""
    cells = re.search(rf'"row">{re.escape(label)}[^<]*</th>(.*?)</tr>', page.read_text(encoding="utf-8"))[1]
    return [numbers(cell) for cell in re.findall("<td>(.*?)</td>", cells)]
