"""Finding the instance files of a user's own solver: in folders of any depth, by globs, and in lists."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path

from gcsched.errors import InputError
from gcsched.formats.faults import Faults, show
from gcsched.formats.text import marked_encoding, tidy

_LIST_SUFFIXES = ("", ".txt", ".lst", ".list")
_LARGEST_LIST = 2**24


def find_files(patterns: Iterable[str | Path]) -> list[Path]:
    """The files of any kind that these paths, folders, globs and lists name, hidden ones apart."""
    found: dict[Path, None] = {}
    for pattern in patterns:
        path = Path(pattern).expanduser()
        matches = [path] if path.exists() else map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
        files = _listed_in(path) or [file for match in matches for file in files_under(match)]
        if not files:
            raise InputError(f"{pattern}: no instance file found")
        found.update(dict.fromkeys(sorted(files)))
    return list(found)


def files_under(path: Path, above: tuple[Path, ...] = ()) -> list[Path]:
    """The file itself, or those in a folder and its subfolders. A study's folder holds none."""
    if not path.is_dir():
        return [path] if path.is_file() else []
    if (real := path.resolve()) in above or (path / "study.sqlite").exists():
        return []
    return [file for entry in sorted(path.glob("[!.]*")) for file in files_under(entry, (*above, real))]


def _listed_in(path: Path) -> list[Path]:
    """The files that `path` names, one a line, from its own folder or the current one. None if it is no such list."""
    if not path.is_file() or path.suffix.lower() not in _LIST_SUFFIXES or path.stat().st_size > _LARGEST_LIST:
        return []
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    lines = enumerate(map(tidy, data.decode(marked_encoding(data) or "utf-8", "replace").splitlines()), 1)
    names = {number: line.strip("\"'") for number, line in lines if line and not line.startswith("#")}
    files = {number: _file_named(name, path.parent) for number, name in names.items()}
    found, faults = [file for file in files.values() if file], Faults(str(path))
    if not found or 2 * len(found) < len(files):
        return []
    for number in (number for number, file in files.items() if file is None):
        faults.add(f"line {number}", f"there is no file {show(names[number])}, though the other lines name files")
    faults.raise_if_any()
    return found


def _file_named(name: str, folder: Path) -> Path | None:
    options = (base / spelling for spelling in (name, name.replace("\\", "/")) for base in (folder, Path()))
    return next((file for file in options if os.path.isfile(file)), None)  # noqa: PTH113 (any text may be asked about)
