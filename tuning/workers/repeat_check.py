"""Noticing that a deterministic function has changed in a way that its version misses, such as a data file."""

import math

from tuning.progress import notify
from tuning.runs import Answer, Attempt
from tuning.study.study import Study
from tuning.workers.runner import Runner

_RELATIVE_TOLERANCE = 1e-9


def set_runs_aside_if_results_changed(study: Study, runner: Runner) -> None:
    """Repeat the best stored run. If its result is another now, the study goes on under a new version."""
    if not (study.spec.is_python and study.spec.rules.deterministic):
        return
    best = study.history.best_answer()
    if best is None:
        return
    task, stored = best
    has_reported_time = study.spec.rules.reported_time
    if not has_reported_time and stored.value is None and stored.cost is None:
        return  # a measured time never repeats
    first = _result_of(runner.repeat(task), has_reported_time)
    if first is None or _are_alike(first, stored, has_reported_time):
        return
    second = _result_of(runner.repeat(task), has_reported_time)
    if second is None or not _are_alike(first, second, has_reported_time):
        notify(f"The target is said to be deterministic, but repeats of a run on {task.name} differ from each other.")
        return
    runner.close()  # its workers know the old version
    study.begin_new_revision()
    notify(f"A repeat of a stored run on {task.name} gave another result. Earlier runs are kept but not used.")


def _result_of(attempt: Attempt, has_reported_time: bool) -> Answer | None:
    """None for a failure or a measured timeout, either of which may be the machine's doing."""
    if attempt.status == "ok":
        return attempt.answer
    return Answer() if attempt.status == "unsolved" and has_reported_time else None


def _are_alike(one: Answer, other: Answer, has_reported_time: bool) -> bool:
    pairs = [(one.value, other.value), (one.cost, other.cost)]
    if has_reported_time:
        pairs.append((one.seconds, other.seconds))
    return all(_are_equal(*pair) for pair in pairs)


def _are_equal(one: object, other: object) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=_RELATIVE_TOLERANCE)
    return one == other
