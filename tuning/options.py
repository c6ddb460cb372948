"""The options that all study commands share, so that they read and are explained alike."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from gcsched.errors import InputError

LARGEST_SEED = 2**31 - 1
RULE_OBJECTIVES = ("quality", "runtime", "gap")
_NAMING_FLAGS = ("target", "target_command", "solver", "option", "threads")

HELP_SECTIONS = {
    "For everyone": "--instances --budget --cutoff --study --workers --dry-run",
    "For HiGHS, SCIP, CP-SAT and CaDiCaL": "--solver --gap --threads --option",
    "For the warehouse scheduler": "--shop --feature-set",
    "For your own solver": "--target --target-command --scenario --features --maximize --ok-status --offset "
    "--deterministic --reported-time",
    "What to tune, and for what": "--space --objective --mean --initial",
    "Checks and limits of a solver's runs": "--answers --tolerance --memory --in-place",
    "Details of tuning": "--subset --rounds --capping --seed",
    "Details of the portfolio": "--size --seeds --selector --folds --candidate --baseline",
    "For a cluster": "--scheduler",
}
"""Who needs which flag of the study commands."""

StudyOption = Annotated[Path, Option("--study", metavar="DIR", help="The study's folder.")]
InstancesOption = Annotated[
    list[str] | None,
    Option(
        "--instances",
        metavar="PATH...",
        help="Files, folders or globs to add. Default: the study's own; a new study generates examples.",
    ),
]
BudgetOption = Annotated[
    str, Option("--budget", metavar="T", help="Wall-clock time in total, across restarts: 90, 5min, 1week.")
]
StageBudgetOption = Annotated[
    str | None,
    Option("--budget", metavar="T", help="This stage's wall-clock time across restarts. Default: make all runs."),
]
RoundsOption = Annotated[
    int | None,
    Option(
        metavar="K",
        min=1,
        help="Rounds of tuning. Each after the first seeks a specialist. Default: 1, or with --solver by the budget.",
    ),
]
ShopOption = Annotated[
    Path | None, Option("--shop", metavar="FILE", help="The shop file for order tables and Infologic files.")
]
CutoffOption = Annotated[
    str | None,
    Option("--cutoff", metavar="T", help="CPU time of one run. Default: the study's own, else from the budget."),
]
SpaceOption = Annotated[
    str | None,
    Option(
        "--space",
        metavar="NAME|FILE",
        help="The parameters to tune. Your own solver: a file in PCS, irace's format, JSON or YAML. "
        "With --solver: such a file, with further options. The scheduler: paper or extended. "
        "Default: the study's own, else paper for the scheduler.",
    ),
]
WorkersOption = Annotated[
    int | None,
    Option("--workers", metavar="N", help="Runs at once. Default: all usable cores, or all of a cluster's threads."),
]
SchedulerOption = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, such as tcp://host:8786.")
]
SeedOption = Annotated[
    int | None, Option("--seed", metavar="N", min=0, max=LARGEST_SEED, help="Default: the study's own, else 0.")
]
DryRunOption = Annotated[bool, Option("--dry-run", help="Print the plan (cutoff, runs and time) and change nothing.")]
SolverOption = Annotated[
    str | None,
    Option("--solver", metavar="NAMES", help="One or more of highs, scip, cpsat and cadical."),
]
FixedOption = Annotated[
    list[str] | None,
    Option("--option", metavar="NAME=VALUE", help="Fix an option of a ready-made solver. May be repeated."),
]
ThreadsOption = Annotated[
    int | None,
    Option(metavar="N", min=1, help="Threads for each run of a ready-made solver, which is then timed by the clock."),
]
TargetOption = Annotated[
    str | None,
    Option(
        "--target",
        metavar="MODULE:OBJECT",
        help="Your own Python solver: a function, or an object with `space` and `run`.",
    ),
]
TargetCommandOption = Annotated[
    str | None,
    Option(
        "--target-command",
        metavar="COMMAND",
        help="Your own program, such as './solve {instance} {seed} {cutoff} {params}'. It prints its cost last.",
    ),
]
FeaturesOption = Annotated[
    Path | None, Option("--features", metavar="CSV", help="Features of your own solver's instances, one row each.")
]
ObjectiveOption = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="What to minimise. gap: a solved run's time and an unsolved run's optimality gap (the default with "
        "--solver). runtime: the time, as PAR10. quality: the cost at the cutoff (the default for your own solver). "
        "The scheduler: jobs or orders, for whose lateness counts. A study keeps its own.",
    ),
]
MaximizeOption = Annotated[bool, Option("--maximize", help="Your solver's higher values are better.")]
OkStatusOption = Annotated[
    str | None, Option(metavar="LIST", help="The exit statuses of a run that worked, such as 10,20. Default: 0.")
]
OffsetOption = Annotated[
    float | None, Option(metavar="X", help="Compare costs as (a + X) / (b + X). Default: taken from the costs.")
]
MemoryOption = Annotated[str | None, Option(metavar="SIZE", help="Fail a run that needs more memory, such as 4GB.")]
DeterministicOption = Annotated[
    bool, Option("--deterministic", help="Your solver ignores its seed, so one run on an instance is enough.")
]
InPlaceOption = Annotated[
    bool, Option("--in-place", help="Give your solver the instances' own paths, and keep no copies.")
]
ReportedTimeOption = Annotated[
    bool, Option("--reported-time", help="Count the seconds that your solver reports, in place of the measured ones.")
]
MeanOption = Annotated[
    str | None, Option(metavar="NAME", help="With runtime, minimise the arithmetic mean (PAR10; default) or geometric.")
]
AnswersOption = Annotated[
    Path | None, Option(metavar="CSV", help="Known answers, such as optima. A configuration that misses one is out.")
]
ToleranceOption = Annotated[
    float | None, Option(metavar="SHARE", help="How far two answers may differ and still agree. Default: 0.0002.")
]
GapOption = Annotated[
    str | None,
    Option(
        "--gap",
        metavar="GAP",
        help="The relative gap at which a model counts as solved: 1% or 0.01. Default: the study's own, else 0.01%.",
    ),
]
InitialOption = Annotated[
    Path | None, Option(metavar="FILE", help="Configurations to try first: irace's table, CSV or JSON.")
]
CappingOption = Annotated[
    bool | None,
    Option("--capping/--no-capping", help="Stop a timed run once it has lost. Default: the study's own, else on."),
]


@dataclass(frozen=True)
class TuningFlags:
    """The flags of every command that tunes, apart from those about the solver."""

    instances: InstancesOption = None
    study: StudyOption = Path("study")
    cutoff: CutoffOption = None
    space: SpaceOption = None
    workers: WorkersOption = None
    scheduler: SchedulerOption = None
    seed: SeedOption = None
    rounds: RoundsOption = None
    shop: ShopOption = None
    features: FeaturesOption = None
    answers: AnswersOption = None
    initial: InitialOption = None
    capping: CappingOption = None
    dry_run: DryRunOption = False


@dataclass(frozen=True)
class SolverFlags:
    """The flags that name a solver and say how to judge its runs."""

    target: TargetOption = None
    target_command: TargetCommandOption = None
    objective: ObjectiveOption = None
    maximize: MaximizeOption = False
    ok_status: OkStatusOption = None
    offset: OffsetOption = None
    memory: MemoryOption = None
    deterministic: DeterministicOption = False
    in_place: InPlaceOption = False
    reported_time: ReportedTimeOption = False
    mean: MeanOption = None
    tolerance: ToleranceOption = None
    gap: GapOption = None
    solver: SolverOption = None
    option: FixedOption = None
    threads: ThreadsOption = None

    def split(self, *, has_scenario: bool = False) -> tuple[str | None, dict[str, Any]]:
        """The built-in solver's objective, and the `RuleOptions` of a user's own. --objective goes to one of them."""
        from gcsched.model.instance import OBJECTIVES

        rules = {name: value for name, value in vars(self).items() if name not in _NAMING_FLAGS}
        is_own = self.target or self.target_command or self.solver or has_scenario
        is_builtin = self.objective in OBJECTIVES if is_own else self.objective not in RULE_OBJECTIVES
        return (rules.pop("objective") if is_builtin else None), rules


def option_pairs(words: list[str] | None) -> dict[str, str]:
    """The values of --option by name."""
    for word in words or ():
        if not all(word.partition("=")):
            raise InputError(f"--option: {word!r} is not of the form NAME=VALUE, such as presolve=off")
    return {word.partition("=")[0].strip().lstrip("-"): word.partition("=")[2].strip() for word in words or ()}


def check_range(option: str, value: int | None, least: int, most: int | None = None) -> None:
    """Refuse a number that a Python call, unlike a command line, has passed unchecked."""
    if value is not None and most is not None and not least <= value <= most:
        raise InputError(f"{option}: {value} is not between {least} and {most}")
    if value is not None and value < least:
        raise InputError(f"{option}: {value} is too few; it must be at least {least}")
