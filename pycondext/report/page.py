"""The parts of a report, and their rendering as one HTML page."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import jinja2
import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

# Text stays text in the SVG, so that the browser's fonts supply any script that a name is written in.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "pycondext", "font.sans-serif": ["DejaVu Sans"]}
_MOST_MARKS = 500
#: Inches. Each picture has one panel of about a phone's width, and the page sets them side by side.
CHART, MAP, THIRD, SMALL = (4.7, 3.5), (4.7, 3.8), (3.7, 3.1), (3.4, 2.3)


@dataclass(frozen=True)
class Picture:
    source: str  # a data: URL
    description: str


@dataclass(frozen=True)
class Gallery:
    """Pictures with one caption."""

    title: str
    caption: str
    pictures: list[Picture]
    #: Three to a row on a wide screen, in place of two.
    small: bool = False


@dataclass(frozen=True)
class Table:
    """Cells as text. The first of each row is its heading."""

    title: str
    caption: str
    columns: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class Facts:
    title: str
    items: dict[str, str]


@dataclass(frozen=True)
class Callout:
    title: str
    items: list[str]
    warning: bool = True


@dataclass(frozen=True)
class Headline:
    question: str
    figure: str
    meaning: str
    #: Such as "95% interval: 10 to 20 km".
    interval: str = ""


@dataclass(frozen=True)
class Headlines:
    items: list[Headline]


@dataclass(frozen=True)
class Widget:
    """A part with a template of its own, which finds its `content` in `part`."""

    template: str
    content: dict[str, Any]


Block = str | Gallery | Table | Facts | Callout | Headlines | Widget


@dataclass
class Section:
    anchor: str
    title: str
    blocks: list[Block] = field(default_factory=list)
    #: The numbers behind the section: file name → (description, table).
    files: dict[str, tuple[str, pd.DataFrame]] = field(default_factory=dict)


def picture(draw: Callable[..., object], description: str, size: tuple[float, float] = CHART) -> Picture:
    """Call `draw(ax=...)`, without pyplot and whatever the user's matplotlib settings are."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure, file = Figure(figsize=size), io.BytesIO()
        draw(ax=figure.add_subplot())
        for marks in figure.axes[0].collections:
            # Thousands of separate marks are slow to write, and to show.
            if np.size(marks.get_offsets()) // 2 > _MOST_MARKS:
                marks.set_rasterized(True)
        figure.subplots_adjust(0.15, 0.15, 0.97, 0.93)
        unsigned = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        # Measuring here is quicker than bbox_inches="tight", which draws everything twice.
        box = figure.get_tightbbox(FigureCanvasAgg(figure).get_renderer()).padded(0.07)
        figure.savefig(file, format="svg", dpi=170, bbox_inches=box, metadata=unsigned)
    svg = file.getvalue().replace(b"'DejaVu Sans'", b"'DejaVu Sans', Verdana")
    return Picture(f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}", description)


def render(template: str = "report.html", **content: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pycondext.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment.get_template(template).render(content)
