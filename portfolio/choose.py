"""`python -m portfolio.choose`: say which member suits a row of features, or a ready-made solver's file."""

import json
import shlex
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from gcsched.errors import InputError
from gcsched.support.command import run

if TYPE_CHECKING:
    from portfolio.solver_choice import SolverSelector


def main(
    values: Annotated[
        list[str] | None,
        Argument(metavar="[FILE | NAME=VALUE]...", help="Files for ready-made solvers, or one instance's features."),
    ] = None,
    model: Annotated[Path, Option(metavar="DIR", help="A study's model folder.")] = Path("study/model"),
    features: Annotated[Path | None, Option(metavar="CSV", help="A table of features, one instance a row.")] = None,
    instance: Annotated[str | None, Option(metavar="NAME", help="Only this row of the table.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object a row, with any presolver.")] = False,
) -> None:
    """Print one line of arguments for each row. The member, its values and the reasons go to standard error."""
    from gcsched.support.text import print_lines
    from portfolio.choosing import advise, feature_pair
    from portfolio.pick import open_model
    from portfolio.solver_choice import SolverSelector

    if (opened := open_model(model))[1].settings:
        if features or instance or not values:
            raise InputError(f"{model}: this model computes its own features, so give it files, such as new.mps")
        _choose_solvers(SolverSelector(*opened, model), values, as_json=as_json)
        return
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


def _choose_solvers(selector: "SolverSelector", files: list[str], *, as_json: bool) -> None:
    """A bad file does not stop the others."""
    from gcsched.support.text import print_lines
    from tuning.problems.model_file import BadModelError, ModelFile

    faults = []
    for file in files:
        try:
            with TemporaryDirectory(prefix="gcsched-") as scratch:
                choice = selector.choose(ModelFile(Path(file), Path(scratch), selector.kinds))
        except BadModelError as error:
            faults.append(str(error))
            continue
        if as_json:
            entry = {name: value for name, value in vars(choice).items() if name not in ("runners_up", "fallbacks")}
            print(
                json.dumps(entry | {"instance": file, "steps": [step._asdict() for step in choice.steps]}), flush=True
            )
        else:
            print_lines(choice.describe())
    if faults:
        raise InputError("\n".join(faults))


if __name__ == "__main__":
    run(main, "python -m portfolio.choose")
