"""`python -m tuning.status`: look at a live or finished study."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from gcsched.support.command import run
from tuning.options import StudyOption


def main(
    study: StudyOption = Path("study"),
    as_json: Annotated[bool, Option("--json", help="Print JSON, for scripts.")] = False,
) -> None:
    """Show a study's budget used, runs, failures and incumbent. It is safe while the study runs."""
    from gcsched.support.text import print_lines
    from tuning.overview import study_status

    status = study_status(study)
    print_lines(json.dumps(asdict(status), indent=2) if as_json else status.describe())


if __name__ == "__main__":
    run(main, "python -m tuning.status")
