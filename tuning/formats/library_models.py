"""The models of modelling libraries as a study's instances. The study keeps each as a file."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gcsched.errors import InputError
from gcsched.limits import MAX_FILE_BYTES
from tuning.formats.packing import PackedInstance, StudyInstance, zipped
from tuning.problems.libraries import adapter_for
from tuning.problems.problem import Problem
from tuning.runs import digest_of


def pack_models(models: Mapping[Any, Any] | Iterable[Any], kinds: Sequence[type[Problem]]) -> list[PackedInstance]:
    """Pack models that are all of one of these `kinds`.

    Only its content identifies a model, and also names one in a list. A study therefore knows a model again when it
    is built anew, or comes in another place. An iterator may give one object again and again, with new data.
    """
    if isinstance(models, Mapping | Sequence):
        _refuse_repeated_objects(models)
    is_named = isinstance(models, Mapping)
    packed = []
    for key, model in models.items() if isinstance(models, Mapping) else enumerate(models):
        try:
            adapter = adapter_for(model)
            kind = type(adapter.problem)
            if kind not in kinds:
                labels = " or ".join(allowed.label for allowed in kinds)
                raise ValueError(f"{adapter} does not fit this study, which takes only {labels} models")
            suffix = adapter.suffixes[0]
            content = adapter.content(suffix)
            if len(content) > MAX_FILE_BYTES:
                raise ValueError(f"{adapter} is too large to copy (over {MAX_FILE_BYTES // 2**20} MB)")
        except (InputError, ValueError) as error:
            raise InputError(f"instances[{key!r}]: {error}") from None
        kinds = [kind]
        digest = digest_of([suffix, hashlib.sha256(content).hexdigest()], 32)
        name = str(key) if is_named else f"model-{digest[:8]}"
        file_name = f"model{suffix}"
        packed.append((StudyInstance(name, "", digest, file_name), zipped({file_name: content})))
    return packed


def _refuse_repeated_objects(models: Mapping[Any, Any] | Sequence[Any]) -> None:
    first_keys: dict[int, Any] = {}
    for key, model in models.items() if isinstance(models, Mapping) else enumerate(models):
        first_key = first_keys.setdefault(id(model), key)
        if first_key != key:
            raise InputError(
                f"instances[{first_key!r}] and instances[{key!r}] are one object, which holds only its latest data; "
                "give copies of it, or a generator that yields it after each change"
            )
