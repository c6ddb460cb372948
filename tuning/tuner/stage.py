"""Tuning a study: settle what is to be tuned, notice what has changed, and spend the budget."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gcsched.errors import InputError, RunError
from gcsched.support.durations import format_duration, parse_duration
from tuning.study.stopwatch import Stopwatch
from tuning.study.study import GENERATED_DAYS, Study
from tuning.targets.instances import find_files
from tuning.targets.protocol import plain
from tuning.targets.spec import TargetSpec
from tuning.tuner.plan import DEFAULT_DAYS, TuningPlan, least_seconds, plan_tuning
from tuning.tuner.record import TuningRecord
from tuning.tuner.result import INCUMBENT_FILE, TuningResult, tuning_result, write_incumbent
from tuning.tuner.scoring import race_requests
from tuning.tuner.subset import choose_days, describe_days
from tuning.workers.runner import Runner, count_slots


def tune(
    budget: float | str,
    *,
    instances: Sequence[str | Path] = (),
    study: str | Path = "study",
    cutoff: float | str | None = None,
    space: str | None = None,
    workers: int | None = None,
    seed: int | None = None,
    scheduler: str | None = None,
    subset: int | None = None,
    rounds: int | None = None,
    target: TargetSpec | None = None,
    features: str | Path | None = None,
    shop: str | Path | None = None,
) -> TuningResult:
    """Tune until `budget` is spent, counting earlier calls on the same study, and write `incumbent.json` there.

    Options left out keep the study's own values. `shop` is the shop file for instances that are not JSON.
    """
    stopwatch, seconds = Stopwatch(), parse_duration(budget, "--budget")
    limit = None if cutoff is None else parse_duration(cutoff, "--cutoff")
    if not Study.exists(study):  # refuse before a folder is made or a day is read
        options: dict[str, Any] = {"space": space, "subset": subset, "rounds": rounds, "target": target}
        preview_tuning(
            seconds, instances=instances, study=study, cutoff=limit, workers=workers, scheduler=scheduler, **options
        )
    with Study.open(study, stage="tuning", target=target) as opened:
        stopwatch.watch(opened)
        opened.add_instances(instances, seed=seed or 0, shop=shop)
        if features is not None:
            opened.set_features(features)
        opened.put("budget", {"seconds": seconds, "stage": "tuning"})
        with Runner(opened, workers, scheduler) as runner:
            stopwatch.plan(
                lambda unbilled, strict: plan_tuning(
                    seconds,
                    slots=runner.slots,
                    instances=len(opened.instances()),
                    cutoff=limit or opened.cutoff,
                    subset=subset or DEFAULT_DAYS,
                    rounds=rounds or 1,
                    spent=opened.clock.spent("tuning") + unbilled,
                    under_way=not strict,
                ),
                may_refuse=False,
            )
            return tune_study(
                opened, runner, budget=seconds, space=space, cutoff=limit, seed=seed, subset=subset, rounds=rounds
            )


def preview_tuning(
    budget: float | str,
    *,
    instances: Sequence[str | Path] = (),
    study: str | Path = "study",
    cutoff: float | str | None = None,
    space: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    subset: int | None = None,
    rounds: int | None = None,
    target: TargetSpec | None = None,
) -> TuningPlan:
    """The plan that `tune` would follow with these arguments. It runs nothing and writes nothing."""
    limit = None if cutoff is None else parse_duration(cutoff, "--cutoff")
    known, spent, record = 0, 0.0, None
    if Study.exists(study):
        with Study.read(study) as opened:
            known, spent, record = len(opened.instances()), opened.clock.spent("tuning"), TuningRecord.load(opened)
            target, limit = target or opened.spec, limit or opened.cutoff
    loaded = (target or TargetSpec()).load()
    loaded.space(space)
    if instances:
        from gcsched.formats import find_instances

        patterns = [instances] if isinstance(instances, str | Path) else instances
        known = max(known, len((find_instances if loaded.builtin else find_files)(patterns)))
    return plan_tuning(
        parse_duration(budget, "--budget"),
        slots=count_slots(workers, scheduler),
        instances=known or len(loaded.instances) or GENERATED_DAYS,
        cutoff=limit,
        subset=len(record.days) if record else DEFAULT_DAYS if subset is None else subset,
        rounds=rounds if rounds is not None else record.rounds if record else 1,
        spent=spent,
        under_way=record is not None and record.cutoff == limit and space in (None, record.space_name),
    )


def tune_study(
    study: Study,
    runner: Runner,
    *,
    budget: float,
    space: str | None = None,
    cutoff: float | None = None,
    seed: int | None = None,
    subset: int | None = None,
    rounds: int | None = None,
) -> TuningResult:
    """Tune an open study until its stage "tuning" has spent `budget` seconds, on `subset` of its instances.

    With `rounds` above 1, each further round tunes a configuration for its gain over the earlier rounds' winners.
    """
    study.clock.switch("tuning")
    if not study.instances():
        raise InputError(f"{study.folder}: the study has no instances to tune on")
    if seed is not None and not 0 <= seed < 2**31:
        raise InputError(f"--seed: {seed} is not between 0 and {2**31 - 1}")
    latest = TuningRecord.load(study)
    if rounds is None:
        rounds = latest.rounds if latest else 1

    def plan_for(days: int, *, under_way: bool) -> TuningPlan:
        return plan_tuning(
            budget,
            slots=runner.slots,
            instances=len(study.instances()),
            cutoff=study.cutoff if cutoff is None else cutoff,
            subset=days,
            rounds=rounds,
            spent=study.clock.spent("tuning"),
            under_way=under_way,
        )

    plan = plan_for(DEFAULT_DAYS if subset is None else subset, under_way=True)
    if latest is None and plan.runs:
        runner.start()  # the workers warm up while the days are chosen
    wanted = _wanted_search(study, latest, plan, space, seed)
    record = TuningRecord.load(study, wanted.key) or wanted
    changes = _changes(latest, record) if latest else []
    if latest and subset is not None and plan.days != len(record.days):
        study.notify(f"This study keeps the {len(record.days)} instances that it first chose to tune on.")
    try:
        plan = plan_for(len(record.days), under_way=record is not wanted or _only_start_up_was_spent(latest, plan))
    except InputError as error:
        raise InputError(
            f"{'; '.join(changes)}, so tuning must start again. But {error}" if changes else error
        ) from None
    study.settle_cutoff(record.cutoff, record.cutoff)
    if latest and latest.key != record.key:
        _retire_incumbent(study, latest, changes)
    if record is wanted:
        record.features, record.references = describe_days(study, record.days)
    has_work = _schedule(study, record, plan)
    record.save(study)
    if has_work:
        study.notify(plan.describe())
        # The race needs these anyway, and they keep the workers busy while SMAC is imported.
        for request in race_requests(record, record.default, seed=0):
            runner.submit(request, study.clock.deadline(plan.budget, "tuning"))
        runner.start()
        from tuning.tuner.rounds import Rounds

        Rounds(study, runner, record).finish()
    if (result := tuning_result(study)) is None:
        raise RunError(f"{study.folder}: tuning gave no result; run again with a larger --budget")
    write_incumbent(study, record)
    return result


def _only_start_up_was_spent(latest: TuningRecord | None, plan: TuningPlan) -> bool:
    """A budget that was enough a moment ago, when the caller checked it, must not be refused now."""
    enough = least_seconds(plan.cutoff, slots=plan.slots, days=plan.days, rounds=plan.rounds)
    return latest is None and plan.budget >= enough and plan.budget - plan.spent > enough / 2


def _wanted_search(
    study: Study, latest: TuningRecord | None, plan: TuningPlan, space: str | None, seed: int | None
) -> TuningRecord:
    """The search that the options ask for. Its days are fixed once chosen."""
    from tuning.spaces.files import space_to_json

    name = (space or (latest.space_name if latest else "paper")) if study.target.builtin else "custom"
    loaded = study.target.space(name)
    if seed is None:
        seed = latest.seed if latest else 0
    names = {entry.name for entry in study.instances()}
    days = latest.days if latest and names.issuperset(latest.days) else choose_days(study, plan.days, seed)
    digests = [study.instance(day).digest for day in days]
    default = plain(dict(loaded.get_default_configuration()))
    return TuningRecord(name, space_to_json(loaded), study.version, plan.cutoff, seed, days, digests, default)


def _changes(old: TuningRecord, new: TuningRecord) -> list[str]:
    """What makes `new` another search than `old`, in words."""
    settings = {
        "the space": (old.space_name, new.space_name),
        "the solver version": (old.version, new.version),
        "the cutoff": (format_duration(old.cutoff), format_duration(new.cutoff)),
        "the seed": (old.seed, new.seed),
    }
    changes = [f"{name} has changed from {a} to {b}" for name, (a, b) in settings.items() if a != b]
    if old.space_name == new.space_name and old.space_json != new.space_json:
        changes.append("the space's definition has changed")
    before = dict(zip(old.days, old.digests, strict=True))
    pairs = zip(new.days, new.digests, strict=True)
    return changes + [f"the instance {day!r} has changed" for day, digest in pairs if before.get(day) != digest]


def _retire_incumbent(study: Study, old: TuningRecord, changes: list[str]) -> None:
    message = f"Tuning starts a separate search, because {' and '.join(changes) or 'its settings have changed'}."
    if (path := study.folder / INCUMBENT_FILE).exists():
        kept = path.replace(path.with_stem(f"{path.stem}-{old.key}"))
        message += f" The earlier incumbent is kept as {kept.name}."
    study.notify(message)


def _schedule(study: Study, record: TuningRecord, plan: TuningPlan) -> bool:
    """Set the record's budget and rounds, reopening it if they have grown. Return whether there is work to do."""
    if record.finished:
        more_rounds = plan.rounds > record.rounds
        to_run = plan.rounds - len(record.members) if more_rounds else plan.rounds
        needed = least_seconds(record.cutoff, slots=plan.slots, days=len(record.days), rounds=to_run)
        if not (more_rounds or plan.budget > record.budget) or plan.budget - plan.spent < needed:
            enough = format_duration(1.1 * (max(plan.spent, record.budget) + needed))
            study.notify(
                f"Tuning has finished, after {format_duration(plan.spent)}. "
                f"A tuning budget of {enough} or more would extend it."
            )
            return False
        record.finished = False
        if not more_rounds:
            record.members = []
    record.budget, record.rounds = plan.budget, plan.rounds
    return True
