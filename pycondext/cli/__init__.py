"""The command line. Its modules import the library inside their commands, so that help comes at once."""

import gc
import shlex
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from pycondext import __version__
from pycondext.cli import compare, demo, doctor, fit, inspect, simulate, sweep
from pycondext.cli.command import SectionedHelp, as_command
from pycondext.cli.risk.command import risk

# Rich's help would double the time to start, and would read brackets in the user's text as markup.
app = typer.Typer(
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    add_completion=False,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for _function in (
    demo.demo,
    inspect.inspect,
    risk,
    fit.fit,
    compare.compare,
    simulate.simulate,
    sweep.sweep,
    doctor.doctor,
):
    app.command(cls=SectionedHelp)(as_command(_function))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"pycondext {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Spatial and space-time conditional extremes: when one place is extreme, how much else is?"""


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:
        arguments = sys.argv[1:]
        # The process is ours, and searching the imports for garbage would take 4% of a fit.
        gc.set_threshold(50_000)
    # Commands record the whole line with their results.
    app(arguments, prog_name="pycondext", obj=shlex.join(["pycondext", *arguments]))
