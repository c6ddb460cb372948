"""The candidates' race for a place in the matrix. It runs on the tuning instances, which are never tested on."""

import math
from dataclasses import replace

from gcsched.config import Config
from portfolio.matrix.candidates import Candidates, Dropped
from tuning.budget import CLOCK
from tuning.study.study import Study
from tuning.tuner.budget_tracker import BudgetTracker
from tuning.tuner.race import Race, race_blocks
from tuning.tuner.scoring import Scorer, ratio_of
from tuning.tuner.tuning_record import TuningRecord
from tuning.workers.runner import Runner


def race_candidates(
    study: Study, runner: Runner, contenders: Candidates, *, cutoff: float, deadline: float | None
) -> Candidates:
    """Return the `contenders` less those that add least to the others, as far as the runs made by `deadline` tell."""
    record = TuningRecord.load(study)
    if record is None or len(contenders.contested) <= contenders.places:
        return contenders
    record = replace(record, cutoff=cutoff)
    present = {entry.name for entry in study.instances()}
    instances = [instance for instance in record.instances if instance in present]
    tracker = BudgetTracker(study, runner, cutoff, CLOCK)
    blocks = race_blocks(study, instances, len(instances))
    race = Race(study, tracker, Scorer(study, record), blocks, label="Candidates' race", caps_runs=record.capping)

    configs = contenders.configs
    references = [configs[name] for name in contenders.reference_candidates]
    ranking = [configs[name] for name in contenders.contested]
    if instances and contenders.places:
        ranking = race.run(ranking, deadline or math.inf, places=contenders.places, adding_to=references)
    winners = [config for config in ranking if _leads_somewhere(race, config, references)][: contenders.places]

    leader = [*references, *ranking, *configs.values()][0]
    dropped = {}
    for name in contenders.contested:
        if configs[name] not in winners:
            rows = race.complete_blocks([configs[name], leader])
            pairs = [(own, reference) for own, reference in rows.values()]
            dropped[name] = Dropped(configs[name], len(pairs), ratio_of(study, record, pairs) if pairs else None)
    return replace(contenders.without(dropped), dropped=dropped)


def _leads_somewhere(race: Race, config: Config, references: list[Config]) -> bool:
    """False if the runs show that a candidate adds nothing to the references. Its place then stays empty."""
    table = race.scores(race.complete_blocks([*references, config]), members=len(references))
    return not (references and len(table)) or bool((table[:, -1] < table[:, :-1].min(axis=1)).any())
