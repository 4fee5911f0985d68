"""What `pycondext risk` prints."""

from textwrap import fill

from pycondext.report.page import Table
from pycondext.report.risk import meaning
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
    if found.worst.sizes["event"]:
        parts.append(_table(worst_table(found), _WORST))
    parts += [
        _listed("What was chosen", found.margins.assumptions),
        _listed("How to read the figures", [*meaning.definitions(found), verdict(found)]),
    ]
    if cautions := meaning.cautions(found):
        parts.append(_listed("Before you use them", cautions))
    return "\n\n".join(parts)


def headline_text(found: Findings) -> str:
    return "\n".join(
        f"{one.question}{'' if one.question.endswith('?') else ' is'} {one.figure}{one.interval and f' ({one.interval})'}\n"
        + fill(one.meaning, _WIDTH, initial_indent="    ", subsequent_indent="    ")
        for one in headlines(found)
    )


def _listed(title: str, items: list[str]) -> str:
    lines = (
        fill(one, _WIDTH, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False)
        for one in items
    )
    return "\n".join([f"{title}:", *lines])


def _table(table: Table, most: int | None = None) -> str:
    rows = [table.columns, *table.rows[:most]]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ("   ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows)
    return "\n".join([fill(f"{table.title}. {table.caption}", _WIDTH), *(f"  {line}" for line in lines)])
