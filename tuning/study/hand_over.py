"""A configuration in the forms that its solver's user takes away."""

from collections.abc import Collection
from pathlib import Path

from gcsched.config import Config
from tuning.formats.model_files import kind_of_instance
from tuning.study.study import Study

OPTIONS_FOLDER = "options"
_KEY = "options.written"


def hand_over(study: Study, name: str, config: Config) -> dict[str, object]:
    """What a study's JSON files say of it. For a ready-made solver, this writes its options file and its Python."""
    if (setting := study.solver.setting(config)) is None:
        arguments = study.solver.arguments_of(config)
        return {"config": config, **({} if arguments is None else {"arguments": arguments})}
    (folder := study.folder / OPTIONS_FOLDER).mkdir(exist_ok=True)
    paths = setting.export(folder / name, f"model{kind_of_instance(study.instances()[0]).suffixes[0]}")
    files = [path.relative_to(study.folder).as_posix() for path in paths]
    _remove(study, set(study.get(_KEY, {}).get(name, ())).difference(files))
    study.put(_KEY, study.get(_KEY, {}) | {name: files})
    return {**setting.entry(), "options_file": files[0], "python_file": files[1]}


def clear_options(study: Study, kept: Collection[str]) -> None:
    """Remove the files of configurations that are no longer advised, and none of the user's own."""
    if written := study.get(_KEY):
        _remove(study, [file for name, files in written.items() if name not in kept for file in files])
        study.put(_KEY, {name: files for name, files in written.items() if name in kept})


def _remove(study: Study, files: Collection[str]) -> None:
    for file in files:
        (study.folder / OPTIONS_FOLDER / Path(file).name).unlink(missing_ok=True)
