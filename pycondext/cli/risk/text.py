"""What `pycondext risk` prints."""

from textwrap import fill

from pycondext.report.page import Table
from pycondext.report.risk import meaning
from pycondext.report.risk.cautions import cautions
from pycondext.report.risk.events import worst_table
from pycondext.report.risk.findings import Findings
from pycondext.report.risk.headlines import headlines
from pycondext.report.risk.levels import level_table
from pycondext.report.risk.trust import verdict

_WIDTH = 100
_WORST = 5


def text(found: Findings) -> str:
    parts = [f"{meaning.title(found)}\n{fill(meaning.summary(found), _WIDTH)}", headline_text(found)]
    parts.append(_table(level_table(found)))
    if found.worst["mean"].sizes["event"]:
        parts.append(_table(worst_table(found), _WORST))
    parts += [
        _listed("What was chosen", found.margins.assumptions),
        _listed("How to read the figures", [*meaning.definitions(found), verdict(found)]),
    ]
    if said := cautions(found):
        parts.append(_listed("Before you use them", said))
    return "\n\n".join(parts)


def headline_text(found: Findings) -> str:
    lines = []
    for one in headlines(found):
        question = one.question + ":" * (not one.question.endswith("?"))
        lines.append(f"{question} {one.figure}{one.interval and f' ({one.interval})'}")
        lines.append(_wrapped(one.meaning, "    "))
    return "\n".join(lines)


def _wrapped(text: str, lead: str) -> str:
    return fill(text, _WIDTH, initial_indent=lead, subsequent_indent="    ", break_on_hyphens=False)


def _listed(title: str, items: list[str]) -> str:
    return "\n".join([f"{title}:", *(_wrapped(one, "  - ") for one in items)])


def _table(table: Table, most: int | None = None) -> str:
    rows = [table.columns, *table.rows[:most]]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ("   ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows)
    return "\n".join([fill(f"{table.title}. {table.caption}", _WIDTH), *(f"  {line}" for line in lines)])
