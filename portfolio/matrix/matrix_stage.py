"""The stage of a study that races the candidates for their places, and fills the cost matrix."""

import math
import time
from dataclasses import replace

from gcsched.support.durations import format_duration
from portfolio.matrix.candidate_race import race_candidates
from portfolio.matrix.candidates import choose_candidates
from portfolio.matrix.cost_matrix import Design, fill_matrix, kept_candidates
from portfolio.matrix.matrix_size import Shape, model_seconds, race_runs
from portfolio.matrix.portfolio_settings import PortfolioSettings
from portfolio.matrix.to_scenario import require_feature_table
from tuning.budget import CLOCK
from tuning.progress import notify
from tuning.spaces.files import space_from_json
from tuning.study.instance_features import measure_features, stored_features
from tuning.study.study import GENERATED_INSTANCES, Study
from tuning.study.user_tables import set_feature_table
from tuning.tuner.budget_tracker import BudgetTracker
from tuning.tuner.diagnosis import diagnose
from tuning.tuner.held_out import count_origins, held_out_instances, reports_on_new_seeds, running_order
from tuning.tuner.tuning_record import TuningRecord
from tuning.tuner.tuning_result import tuning_finds
from tuning.workers.runner import Runner

LEAST_GRACE_SECONDS = 20.0
_GRACE_SHARE = 0.04
_LARGEST_RACE_SHARE = 0.5
_CORE_SECONDS_AN_INSTANCE = 9.0
_FEWEST_GENERATED = 8
_MOST_GENERATED = 200


def check_instances(study: Study) -> None:
    """Make sure that the instances have features to select by, and point out generated ones among the user's."""
    instances = study.instances()
    if study.spec.kind == "function" and stored_features(study, instances) is None:
        notify("No features were given, so this study can advise one configuration, but no selector.")
        set_feature_table(study, {entry.name: {"constant": 0} for entry in instances})
    if not study.format.feature_sets:
        require_feature_table(study)
    generated = sum(bool(entry.file_name and not entry.source) for entry in instances)
    if 0 < generated < len(instances):
        notify(f"This study also holds {generated} generated instances. Another --study folder would leave them out.")


def tests_on_seeds(study: Study) -> bool:
    """Whether the report takes its evidence from new seeds. Release 0.3.0 chose its winners on those very seeds."""
    record = TuningRecord.load(study)
    if record is not None and record.accepted is not None:
        return False
    origins = count_origins(study.instances())
    return reports_on_new_seeds(study.solver, origins, count_origins(held_out_instances(study)))


def instances_to_generate(budget: float | None, slots: int) -> int:
    """Return how many instances a matrix can cover within the budget. They come in pairs, so the number is even."""
    if budget is None:
        return GENERATED_INSTANCES
    pairs = round(budget * slots / _CORE_SECONDS_AN_INSTANCE / 2)
    return min(max(2 * pairs, _FEWEST_GENERATED), _MOST_GENERATED)


class MatrixStage:
    """Call `design`, store the design, and then call `fill`. Both stop in time for the model to be trained."""

    def __init__(self, study: Study, runner: Runner, shape: Shape, *, budget: float | None, seconds: float) -> None:
        """The matrix and the model have so many `seconds`, of the command's whole `budget`. With none, time is free."""
        self._study = study
        self._runner = runner
        self._shape = shape
        self._grace = max(LEAST_GRACE_SECONDS, _GRACE_SHARE * (budget or 0.0))
        self._deadline: float | None = None
        self._end_of_race: float | None = None
        if budget:
            now = time.monotonic()
            seconds -= model_seconds(shape.sample or len(study.instances()), shape.candidates)
            self._deadline = now + seconds
            self._end_of_race = now + _LARGEST_RACE_SHARE * seconds

    def design(self, choices: PortfolioSettings, cutoff: float) -> Design:
        """Choose the candidates, by a race unless the same ones have raced before, and compute the features."""
        study = self._study
        shape = self._shape
        earlier = Design.load(study)
        if earlier is None and study.cutoff not in (None, cutoff):
            notify(f"Tuning used another cutoff, {format_duration(study.cutoff or 0)}; its finds may do worse here.")
        found = tuning_finds(study)
        profile = study.solver.profile(found.space if found else None)
        contenders = choose_candidates(
            study.solver, profile, found, choices, count=shape.candidates, kept=kept_candidates(study)
        )
        candidates = earlier.outcome_for(contenders, study.solver, cutoff) if earlier else None
        sample = shape.sample
        if candidates is None:
            end_of_race = self._end_of_race
            if end_of_race is not None and found is not None:
                batches = math.ceil(race_runs(profile, shape.candidates, len(found.days)) / self._runner.slots)
                end_of_race = min(end_of_race, time.monotonic() + (batches + 1) * study.times.planned(cutoff))
            candidates = race_candidates(study, self._runner, contenders, cutoff=cutoff, deadline=end_of_race)
            if sample:  # The runs of places that no candidate has earned pay for more instances.
                planned = len(contenders.without(contenders.contested[contenders.places :]).configs)
                sample = sample * planned // len(candidates.configs)
        offsets = study.offsets_of(study.instances())
        design = Design(
            candidates,
            shape.candidates,
            shape.seeds,
            cutoff,
            study.cutoff,
            study.version,
            sample,
            offsets,
            tests_on_seeds=tests_on_seeds(study),
        )
        if earlier and (earlier.candidates.configs, earlier.cutoff) == (candidates.configs, cutoff):
            design = replace(design, further_seeds=max(earlier.seeds + earlier.further_seeds - design.seeds, 0))
        measure_features(study, running_order(study)[:sample])
        return design

    def fill(self, design: Design) -> None:
        """Make the design's missing runs, and then look for the cause of any wrong answer."""
        study = self._study
        fill_matrix(study, self._runner, design, deadline=self._deadline, grace=self._grace)
        study.answers.update()
        if study.answers.wrong_runs and (record := TuningRecord.current(study)):
            tracker = BudgetTracker(study, self._runner, design.cutoff, CLOCK)
            diagnose(study, tracker, space_from_json(record.space_json), self._deadline or math.inf)
