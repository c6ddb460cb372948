"""The incumbent and the default on a scenario's test instances, once tuning is over. Nothing is decided by it."""

from gcsched.config import Config
from tuning.runs import Run, RunRequest
from tuning.study.run_history import TEST_STAGE
from tuning.study.study import Study
from tuning.tuner.confirmation import confirm
from tuning.tuner.tuning_record import TuningRecord
from tuning.workers.runner import Runner


def run_tests(study: Study, runner: Runner, record: TuningRecord) -> None:
    """Make the runs, outside the budget as in irace."""
    if study.test_instances():
        study.clock.switch(TEST_STAGE)
        incumbent = confirm(study, record).incumbent
        requests = [*_requests(study, record, incumbent), *_requests(study, record, record.default)]
        runner.run_all(requests, label="Test instances")


def tested_pairs(study: Study, record: TuningRecord) -> list[tuple[Run, Run]]:
    """The incumbent's and the default's run on each test instance that has both."""
    if not study.test_instances():
        return []
    ours = map(study.find, _requests(study, record, confirm(study, record).incumbent))
    theirs = map(study.find, _requests(study, record, record.default))
    return [(own, other) for own, other in zip(ours, theirs, strict=True) if own and other]


def _requests(study: Study, record: TuningRecord, point: Config) -> list[RunRequest]:
    return [RunRequest(point, entry.name, seed, record.cutoff) for seed, entry in enumerate(study.test_instances())]
