"""The commands that make files of days: init, convert and generate."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from gcsched.cli.options import DayFile, ObjectiveOption, Seed
from gcsched.errors import InputError


def init(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where to write them.")] = Path(),
    table: Annotated[
        Path | None, typer.Option("--from", metavar="TABLE", help="Write only a shop.toml, guessed from your export.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="With --from: the sheet of jobs.")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="With --from: a code page, as cp1251.")] = None,
) -> None:
    """Write a sample jobs.csv and a commented shop.toml to start from, or a shop.toml for your own table."""
    if table is not None:
        from gcsched.cli.display import print_draft
        from gcsched.formats.reader import draft_shop

        print_draft(
            draft_shop(table, folder / "shop.toml", sheet=sheet, encoding=encoding), table, folder / "shop.toml"
        )
        return
    if sheet or encoding:
        raise InputError("--sheet and --encoding say how to read a table; name it with --from")
    from gcsched.samples import write_samples

    jobs, shop = write_samples(folder)
    print(f"Wrote {jobs} and {shop}. Plan this day with:")
    print(" ", shlex.join(["gcsched", "solve", str(jobs), "--shop", str(shop), "--out", "plan.html"]))


def convert(
    source: DayFile,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .json or .json.gz file. By default, standard output.")
    ] = None,
    objective: ObjectiveOption = None,
) -> None:
    """Convert a day to JSON, which shows how it was read."""
    from gcsched.cli.display import describe_day
    from gcsched.formats.document import format_document
    from gcsched.formats.instance_json import instance_to_dict, write_instance
    from gcsched.views.outputs import JSON_SUFFIXES, check_outputs

    check_outputs([out] if out else [], JSON_SUFFIXES, [source.instance, source.shop])
    day = source.read(objective)
    if out is None:
        sys.stdout.write(format_document(instance_to_dict(day)))
    else:
        write_instance(day, out)
        print(f"{describe_day(day)}\nWrote {out}")


def generate(
    out: Annotated[Path, typer.Option(metavar="PATH", help="A folder, or a .json file for one day.")] = Path("days"),
    count: Annotated[int | None, typer.Option(min=1, metavar="N", help="How many days. [default: 10]")] = None,
    jobs: Annotated[int | None, typer.Option(min=1, metavar="N", help="Jobs a day. [default: 207 to 3,460]")] = None,
    machines: Annotated[int | None, typer.Option(min=1, metavar="N", help="Machines. [default: 1 to 14]")] = None,
    seed: Seed = 0,
    kind: Annotated[
        str,
        typer.Option(
            metavar="NAMES",
            help="The kind of shop, or several with commas: paper, paint, parcels, narrow-dock, aisles, cross-dock, "
            "fleet, tooling, express, wholesale, shifts, backlog, cold-chain, hygiene, labels or bulk. "
            "mix is all of them in turn.",
        ),
    ] = "paper",
) -> None:
    """Generate realistic days, in loose and tight pairs."""
    from gcsched.cli.display import describe_day
    from gcsched.formats.instance_json import write_instance
    from gcsched.generate import generate_days
    from gcsched.views.outputs import JSON_SUFFIXES, check_outputs

    one_file = out.name.lower().endswith(JSON_SUFFIXES)
    if one_file and count not in (None, 1):
        raise InputError(f"{out}: a file holds one day; for {count} days, name a folder")
    check_outputs([out if one_file else out / "day.json"], JSON_SUFFIXES)
    days = generate_days(1 if one_file else count or 10, seed=seed, jobs=jobs, machines=machines, kind=kind)
    for day in days:
        write_instance(day, out if one_file else out / f"{day.name}.json")
        print(describe_day(day))
    print(f"Wrote {out}")
