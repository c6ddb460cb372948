"""The features of a study's instances: those that their format measures, or else the user's table."""

from collections.abc import Sequence

from tuning.formats.instance_format import STANDARD, FeatureGroups
from tuning.formats.packing import StudyInstance
from tuning.progress import ProgressDisplay
from tuning.study.study import Study

TABLE_KEY = "feature_table"
SECONDS = "feature_seconds"


def unmeasured(study: Study, entries: Sequence[StudyInstance]) -> list[StudyInstance]:
    """Those of these instances whose features the study has yet to measure."""
    groups = set().union(*study.format.feature_sets.values())
    return [entry for entry in entries if groups and not groups.issubset(study.get(_key(study, entry), {}))]


def measure_features(study: Study, entries: Sequence[StudyInstance]) -> None:
    """Measure and store the features of those instances that lack them."""
    missing = unmeasured(study, entries)
    with ProgressDisplay("Features") as display:
        for done, entry in enumerate(missing, 1):
            study.put(_key(study, entry), study.format.measure(entry, study.content))
            display.update(done / len(missing), f"{done} of {len(missing)} instances")


def stored_features(study: Study, entries: Sequence[StudyInstance]) -> list[FeatureGroups] | None:
    """None unless all were measured or there is a table, in which an instance that came later has no values."""
    measured = [study.get(_key(study, entry)) for entry in entries]
    if None not in measured:
        return measured
    if study.format.feature_sets or (table := study.get(TABLE_KEY)) is None:
        return None
    rows = (table["rows"].get(entry.name) or [None] * len(table["columns"]) for entry in entries)
    values = [dict(zip(table["columns"], row, strict=True)) for row in rows]
    return [{STANDARD: {"seconds": row.pop(SECONDS, None), "values": row}} for row in values]


def _key(study: Study, entry: StudyInstance) -> str:
    return f"features.{study.format.features_version}.{study.version}.{entry.digest}"  # probes depend on the solver
