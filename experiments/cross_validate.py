"""`python -m experiments.cross_validate`: is a selector worth deploying?"""

from pathlib import Path
from typing import Annotated

from typer import Option

from gcsched.errors import InputError
from gcsched.support.command import run
from gcsched.support.cores import usable_cores
from gcsched.support.durations import parse_duration
from portfolio.selectors.registry import SELECTOR_NAMES, check_selector

HELP_SECTIONS = {
    "For everyone": "--study --out --workers",
    "For an ASlib scenario": "--aslib --export",
    "For your own tables": "--costs --features --cutoff --maximize",
    "Details of the selection": "--folds --size --selector --presolver --seed",
}


def main(
    study: Annotated[Path | None, Option(metavar="DIR", help="A study with a portfolio.  [default: ./study]")] = None,
    aslib: Annotated[Path | None, Option(metavar="DIR", help="An ASlib scenario instead.")] = None,
    costs: Annotated[Path | None, Option(metavar="CSV", help="A table of costs instead; needs --features.")] = None,
    features: Annotated[Path | None, Option(metavar="CSV", help="The features of the instances in --costs.")] = None,
    cutoff: Annotated[str | None, Option(metavar="T", help="--costs holds runtimes, with this time limit.")] = None,
    maximize: Annotated[bool, Option("--maximize", help="In --costs, higher is better.")] = False,
    folds: Annotated[
        int | None, Option(min=2, metavar="N", help="Folds.  [default: the scenario's own, or 10]")
    ] = None,
    size: Annotated[
        int | None, Option(min=1, metavar="N", help="Portfolio members.  [default: the study's, or all algorithms]")
    ] = None,
    selector: Annotated[
        str | None,
        Option(metavar="NAME", help=f"One of: {', '.join(SELECTOR_NAMES)}.  [default: the study's, or default]"),
    ] = None,
    presolver: Annotated[
        bool | None,
        Option(help="On runtimes, let validation add short first runs.  [default: for the default selector only]"),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where to write.  [default: the study's report/, or ./report]")
    ] = None,
    export: Annotated[Path | None, Option(metavar="DIR", help="Also write the data as an ASlib scenario.")] = None,
    seed: Annotated[
        int | None, Option(min=0, metavar="N", help="For folds, selector and intervals.  [default: the study's, or 0]")
    ] = None,
    workers: Annotated[int | None, Option(min=1, metavar="N", help="Threads.  [default: the usable cores]")] = None,
) -> None:
    """Cross-validate algorithm selection, and write report.html, summary.json and predictions.csv."""
    if sum(source is not None for source in (study, aslib, costs or features)) > 1:
        raise InputError("give only one of --study, --aslib, and --costs with --features")
    if (costs is None) != (features is None):
        raise InputError("--costs and --features go together; give both")
    if costs is None and (cutoff is not None or maximize):
        raise InputError("--cutoff and --maximize describe a --costs table; a study or a scenario states its own")
    seconds = None if cutoff is None else parse_duration(cutoff, "--cutoff")
    if selector is not None:
        check_selector(selector)

    from experiments.report import print_summary
    from experiments.report.cross_validation import Options, cross_validate_scenario, cross_validate_study
    from gcsched.support.text import print_lines
    from portfolio import read_aslib, read_tables
    from tuning.progress import ProgressDisplay

    with ProgressDisplay("Cross-validating") as display:
        options: Options = {
            "folds": folds,
            "size": size,
            "presolver": presolver,
            "workers": workers or usable_cores(),
            "progress": lambda done, total: display.update(done / total, f"{done} of {total} selectors trained"),
        }
        if selector is not None:
            options["selector"] = selector
        if seed is not None:
            options["seed"] = seed
        if path := aslib or costs:
            scenario = read_tables(path, features, cutoff=seconds, maximize=maximize) if features else read_aslib(path)
            outcome = cross_validate_scenario(scenario, out or "report", export=export, **options)
        else:
            outcome = cross_validate_study(study or "study", out=out, export=export, **options)
    print_summary(outcome.evaluation)
    if export:
        print_lines(f"ASlib scenario: {export}")
    print_lines(f"Report: {outcome.report}")


if __name__ == "__main__":
    run(main, "python -m experiments.cross_validate", HELP_SECTIONS)
