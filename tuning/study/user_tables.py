"""What a user tells of a study's instances, matched to them: their features, and their known answers."""

import math
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from features.table import find_row, path_endings, read_table
from gcsched.errors import InputError
from tuning.formats.packing import InPlace, StudyInstance
from tuning.progress import ProgressDisplay, notify
from tuning.results import as_answer
from tuning.study.answer_check import KNOWN_KEY
from tuning.study.instance_features import SECONDS, TABLE_KEY
from tuning.study.study import Study
from tuning.targets.timed_call import timed_call

if TYPE_CHECKING:
    import pandas as pd


class Table(Protocol):
    """A mapping, a DataFrame or a Series."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


FeaturesLike: TypeAlias = str | Path | Table | Callable[[Any], Mapping[str, Any]] | None
AnswersLike: TypeAlias = str | Path | Table | None
_ANSWER_COLUMNS = ("answer", "optimum", "objective", "result", "value", "status")
_NO_ANSWER = ("?", "na", "n/a", "nan", "none", "null", "unknown", "-")


def set_feature_table(study: Study, features: FeaturesLike) -> None:
    """Keep the user's features, and the origins that they give. Every instance must have a row."""
    entries = study.instances()
    source = "features"
    folder = Path()
    if isinstance(features, str | Path):
        table = read_table(features, numbers_are_values=True)
        source = str(features)
        folder = Path(features).parent
        (row_of, values) = table.features()
        columns = list(table.values)
        labels = table.labels.get("origin")
    else:
        frame, labels = _as_numbers(_measured(study, features) if callable(features) else features)
        row_of = {str(k): row for row, k in enumerate(frame.index)}
        values = frame.to_numpy()
        columns = list(frame.columns)
    rows = _match_rows(row_of, entries, folder)
    if missing := [entry.name for entry in entries if entry.name not in rows]:
        raise InputError(f"{source}: no row for {len(missing)} of the instances, such as {missing[0]!r}")
    stored = {}
    for name, row in rows.items():
        stored[name] = [value if math.isfinite(value) else None for value in values[row].tolist()]
        seconds = stored[name][columns.index(SECONDS)] if SECONDS in columns else None
        if seconds is not None and seconds < 0:
            raise InputError(f"{source}: {SECONDS} of {name!r} is negative")
    with study.atomically():
        study.put(TABLE_KEY, {"columns": columns, "rows": stored})
        study.set_origins({name: labels[row] for name, row in rows.items() if labels and labels[row]})


def _measured(study: Study, function: Callable[[Any], Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
    """The function gets each instance as the solver does. Its first call may import, so it is not timed."""
    rows = dict[str, dict[str, Any]]()
    entries = study.instances()
    with ProgressDisplay("Features") as display:
        for entry in [*entries[:1], *entries]:
            with TemporaryDirectory(prefix="gcsched-") as scratch:
                opened = study.format.open(entry.name, entry.file_name, study.content(entry.digest), Path(scratch))
                instance = opened.path if isinstance(opened, InPlace) else opened
                try:
                    values, seconds = timed_call(lambda: dict(function(instance)), math.inf)  # noqa: B023
                except Exception as error:
                    raise InputError(
                        f"features: {type(error).__name__} on {entry.name!r}: {error}. "
                        'The function takes an instance, and returns a mapping such as {"size": 40}.'
                    ) from error
            rows[entry.name] = {SECONDS: seconds} | values
            display.update(len(rows) / len(entries), f"{len(rows)} of {len(entries)} instances")
    return rows


def _as_numbers(table: Any) -> tuple["pd.DataFrame", list[str] | None]:
    """The features, with an indicator `feature=category` for each text, and any origins."""
    import pandas as pd

    try:
        frame = (
            pd.DataFrame.from_dict(dict(table), orient="index") if isinstance(table, Mapping) else pd.DataFrame(table)
        )
        frame = frame.rename(columns=str).infer_objects()
        frame = frame.set_index("instance") if "instance" in frame else frame
        origins = frame.pop("origin").fillna("").astype(str).tolist() if "origin" in frame else None
        frame = pd.get_dummies(frame, prefix_sep="=").astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"features: give a DataFrame of numbers by instance, a file or a function ({error})"
        ) from error
    if frame.index.has_duplicates:
        raise InputError(f"features: there is more than one row for {frame.index[frame.index.duplicated()][0]!r}")
    return frame, origins


def set_known_answers(study: Study, answers: AnswersLike) -> None:
    """Keep the answers of those instances that have a row, and judge all runs by them."""
    source = "answers"
    folder = Path()
    if isinstance(answers, str | Path):
        table = read_table(answers, "answer", numbers_are_values=True)
        source = str(answers)
        folder = Path(answers).parent
        headings = {heading.lower(): heading for heading in table.values}
        named = [headings[name] for name in _ANSWER_COLUMNS if name in headings] or list(table.values)[
            : len(headings) == 1
        ]
        if not named:
            raise InputError(f"{source}: which of its columns has the answers? Name it 'answer' or 'optimum'")
        known = dict(zip(table.rows(), table.numbers_or_texts(named[0]), strict=True))
    elif answers is not None and hasattr(answers, "items") and not hasattr(answers, "columns"):
        known = {str(name): value for name, value in answers.items()}
    else:
        raise InputError("answers: give a mapping from instance to answer, or a CSV file of them")
    rows = _match_rows({name: row for row, name in enumerate(known)}, study.instances(), folder)
    values = list(known.values())
    found = {study.instance(name).digest: as_answer(values[row]) for name, row in rows.items()}
    if not (found := {digest: value for digest, value in found.items() if value not in (None, *_NO_ANSWER)}):
        raise InputError(f"{source}: it has no answer for any of the instances, such as {study.instances()[0].name!r}")
    if missing := len(study.instances()) - len(found):
        notify(f"{source} has no answer for {missing} of the instances. There, runs are checked against each other.")
    study.put(KNOWN_KEY, found)
    study.forget_answers()


def _match_rows(row_of: dict[str, int], entries: Sequence[StudyInstance], folder: Path) -> dict[str, int]:
    """Rows by instance name. A row goes by that name, by the file's path, or by any end of it that no other shares.

    A relative path starts at the table's `folder` or at the current one.
    """
    by_key = {key.replace("\\", "/"): row for key, row in row_of.items()}
    by_path = {_real(base / key): row for base in (Path(), folder) for key, row in by_key.items()}
    endings = {entry.name: _endings(entry) for entry in entries}
    uses = Counter(ending for own in endings.values() for ending in own)
    rows: dict[str, int] = {}
    for entry in entries:
        own = [ending for ending in endings[entry.name] if uses[ending] == 1]
        at_path = by_path.get(_real(entry.source)) if entry.source else None
        for row in (find_row(row_of, entry.name), at_path, find_row(by_key, *own)):
            if row is not None:
                rows.setdefault(entry.name, row)
    return rows


def _real(path: str | Path) -> str:
    """A row may have a name that no file could have in this locale."""
    try:
        return os.path.realpath(path)
    except ValueError:
        return str(path)


def _endings(entry: StudyInstance) -> list[str]:
    return list(dict.fromkeys([entry.file_name or entry.name, *path_endings(Path(entry.source or entry.file_name))]))
