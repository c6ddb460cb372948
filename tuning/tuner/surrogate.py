"""A model of a finished search, for the analyses that ask what a configuration would have scored."""

from ConfigSpace import ConfigurationSpace

from tuning.objectives.timed import TimedObjective
from tuning.smac.adapter import Surrogate
from tuning.spaces.files import space_from_json
from tuning.study.study import Study
from tuning.tuner.regression import log_times
from tuning.tuner.scoring import Scorer
from tuning.tuner.tuning_record import TuningRecord


def fit_surrogate(study: Study, record: TuningRecord) -> tuple[ConfigurationSpace, Surrogate]:
    """Return the search's space, and a random forest that predicts a trial's log cost relative to its instance."""
    space = space_from_json(record.space_json)
    trials = Scorer(study, record).trials
    if isinstance(study.objective, TimedObjective):
        log_costs = log_times(study.objective, trials, record.cutoff).excess.tolist()
    else:
        log_costs = [trial.score for trial in trials]
    scored = [(trial.point, trial.instance, log_cost) for trial, log_cost in zip(trials, log_costs, strict=True)]
    features = dict(zip(record.instances, record.features, strict=True))
    return space, Surrogate(space, features, scored)
