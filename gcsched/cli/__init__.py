"""The `gcsched` command. Its modules only parse and print, and import the rest when a command runs."""

from typing import Annotated, NoReturn

import typer

from gcsched.cli import days, plans, replans
from gcsched.support.command import new_app, run, with_option_groups
from gcsched.version import __version__

__all__ = ["main"]

app = new_app(
    "Plan a day of orders on parallel machines, under a limit on open pallets.\n\n"
    "\b\nTo try it:\n  gcsched init demo\n  gcsched solve demo/jobs.csv --shop demo/shop.toml --out plan.html"
)
for command in (
    days.init,
    plans.solve,
    replans.replan,
    plans.sweep,
    plans.check,
    plans.export,
    days.convert,
    days.generate,
):
    app.command()(with_option_groups(command))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"gcsched {__version__}")
        raise typer.Exit


@app.callback(no_args_is_help=True)
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> NoReturn:
    run(app, "gcsched")
