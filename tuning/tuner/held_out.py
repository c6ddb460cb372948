"""What is left to test on once tuning has chosen: other instances, or else new seeds on the same ones."""

from collections import Counter
from collections.abc import Iterable

from tuning.formats.packing import StudyInstance
from tuning.runs import digest_of
from tuning.study.study import Study
from tuning.targets.scheduler_solver import SchedulerSolver
from tuning.targets.solver import Solver

FEWEST_TO_TEST = 6
"""The fewest independent comparisons that can show a clear gain although one of them is lost."""
_FEWEST_MODELS_TO_HOLD_OUT = 8
"""A MIP solver's runs vary so much that fewer held-out models would miss most real gains."""


def count_origins(instances: Iterable[StudyInstance]) -> int:
    """Return how many distinct origins these instances have."""
    return len({entry.origin for entry in instances})


def tuning_origins(study: Study) -> set[str]:
    """Return the origin of every instance that this study has ever tuned on. They must stay out of test folds."""
    instances = set(study.get("tuning.days", []))
    return {entry.origin for entry in study.instances() if entry.name in instances}


def running_order(study: Study) -> list[StudyInstance]:
    """Return the instances in an order that owes nothing to dates or sizes, so that its start is a fair sample.

    Every origin has one instance before any has two. Those used in tuning come last, as they cannot be tested on.
    """
    tuned_on = tuning_origins(study)
    seen = Counter[str]()
    places = {}
    for entry in sorted(study.instances(), key=lambda entry: digest_of(entry.name)):
        places[entry] = (entry.origin in tuned_on, seen[entry.origin], digest_of(entry.origin))
        seen[entry.origin] += 1
    return sorted(places, key=places.__getitem__)


def held_out_instances(study: Study) -> list[StudyInstance]:
    """Return the instances whose origins tuning has never seen, in running order."""
    tuned_on = tuning_origins(study)
    return [entry for entry in running_order(study) if entry.origin not in tuned_on]


def reports_on_new_seeds(solver: Solver, origins: int, held_out_origins: int) -> bool:
    """Whether a study's report must take its evidence from new seeds, because too few origins can be held out.

    The advice then holds only for the study's own instances. That serves someone who waits for the same few models
    again and again, but not a planner, whose next day is always a new one.
    """
    if isinstance(solver, SchedulerSolver) or solver.rules.deterministic:
        return False
    if solver.profile(None).is_ready_made:
        return held_out_origins < _FEWEST_MODELS_TO_HOLD_OUT
    if solver.has_time_limit:
        return held_out_origins < FEWEST_TO_TEST
    return origins == 1
