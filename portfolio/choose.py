"""`python -m portfolio.choose`: print the arguments of the member that suits a row of features."""

import json
import shlex
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from gcsched.errors import InputError
from gcsched.support.command import run


def main(
    values: Annotated[list[str] | None, Argument(metavar="[NAME=VALUE]...", help="One instance's features.")] = None,
    model: Annotated[Path, Option(metavar="DIR", help="A study's model folder.")] = Path("study/model"),
    features: Annotated[Path | None, Option(metavar="CSV", help="A table of features, one instance a row.")] = None,
    instance: Annotated[str | None, Option(metavar="NAME", help="Only this row of the table.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object a row, with any presolver.")] = False,
) -> None:
    """Print one line of arguments for each row. The member, its values and the reasons go to standard error."""
    from gcsched.support.text import print_lines
    from portfolio.choosing import advise, feature_pair

    if values and features:
        raise InputError("give the features either as name=value, or as a table with --features")
    for advice in advise(model, features or dict(map(feature_pair, values or [])), instance=instance):
        member, config, arguments = advice.setting
        if as_json:
            first = [{**setting._asdict(), "seconds": seconds} for setting, seconds in advice.presolver]
            about = {"presolver": first, "reasons": advice.reasons, "warnings": advice.warnings}
            print(json.dumps({"instance": advice.instance, **advice.setting._asdict(), **about}))
            continue
        where = f" for {advice.instance}" if advice.instance else ""
        lines = [f"Picked {member}{where}: {' '.join(f'{name}={value}' for name, value in config.items())}"]
        lines += [f"  {reason}" for reason in advice.reasons]
        lines += [f"  First try, for {t:.3g}s: {shlex.join(setting.arguments)}" for setting, t in advice.presolver]
        print_lines("\n".join([*lines, *(f"warning: {warning}" for warning in advice.warnings)]), sys.stderr)
        print(shlex.join(arguments))


if __name__ == "__main__":
    run(main, "python -m portfolio.choose")
