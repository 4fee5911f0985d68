"""Draw the manual's pictures by running its examples: python docs/pictures.py [PAGE ...]

A link to `pictures/NAME.png` shows the figure that the block of Python before it draws. If the block wrote
NAME/report.html, it shows the top of that page, which needs Chromium. tests/test_docs.py runs the pages in
the same way.
"""

import contextlib
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from PIL import Image

DOCS = Path(__file__).resolve().parent
Keep = Callable[[Figure | Path, str], None]
_PARTS = re.compile(r"^```python\n(?P<code>.*?)^```|\]\(pictures/(?P<picture>[\w-]+\.png)\)", re.M | re.S)


def run(page: Path, keep: Keep) -> dict[str, Any]:
    """Run a page's blocks in the current folder, and `keep` each picture. Returns the names that they set."""
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    plt.switch_backend("agg")
    for part in _PARTS.finditer(text):
        if part["code"]:
            plt.close("all")
            # The empty lines make a traceback give the page's own line numbers.
            exec(compile("\n" * text.count("\n", 0, part.start("code")) + part["code"], page, "exec"), names)
        elif (report := Path(part["picture"]).with_suffix("") / "report.html").exists():
            keep(report, part["picture"])
        elif len(plt.get_fignums()) == 1:
            keep(plt.gcf(), part["picture"])
        else:
            raise ValueError(f"{page.name}: the block before {part['picture']} must draw one figure")
    plt.close("all")
    return names


def save(drawn: Figure | Path, name: str) -> None:
    if isinstance(drawn, Figure):
        drawn.savefig(name, dpi=100, bbox_inches="tight")
    else:
        # Its sandbox refuses to run as root, and the page is our own.
        flags = ["--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=960,835"]
        command = ["chromium", *flags, f"--screenshot={name}", drawn.resolve().as_uri()]
        subprocess.run(command, check=True, capture_output=True)
    # A palette makes the file smaller.
    small = Image.open(name).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    small.save(DOCS / "pictures" / name, optimize=True)


def main() -> None:
    for page in [Path(name).resolve() for name in sys.argv[1:]] or sorted(DOCS.glob("*.md")):
        if "](pictures/" in page.read_text(encoding="utf-8"):
            print(f"--- {page.name}")
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                run(page, save)


if __name__ == "__main__":
    main()
