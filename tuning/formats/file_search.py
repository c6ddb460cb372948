"""Finding the instance files of a user's own solver: in folders of any depth, by globs, and in lists."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from gcsched.errors import InputError
from gcsched.formats.faults import Faults, show
from gcsched.formats.text import peek, tidy

_LIST_SUFFIXES = ("", ".txt", ".lst", ".list")
_LARGEST_LIST = 2**24
_HEAD = 2**12
_A_PATH = re.compile(r"[^\s<>{}:]*(?:[^\W\d][^\s<>{}:]*[/\\][^\s<>{}]+|\w\.[a-z]{2}\w*)")


def find_files(patterns: Iterable[str | Path], suffixes: Sequence[str] = ()) -> list[Path]:
    """The files that these paths, folders, globs and lists name, hidden ones apart. In a folder, `suffixes` filter."""
    found: dict[Path, None] = {}
    for pattern in patterns:
        path = Path(pattern).expanduser()
        matches = [path] if path.exists() else map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
        files = _listed_in(path) or [file for match in matches for file in files_under(match)]
        if suffixes and path.is_dir():
            files = [file for file in files if file.name.lower().endswith(tuple(suffixes))]
        if not files and not path.exists():
            raise InputError(f"{pattern}: no instance file found, as no file or folder matches this name")
        if not files:
            raise InputError(f"{pattern}: no instance file found")
        found.update(dict.fromkeys(sorted(files)))
    return list(found)


def warnings_about(patterns: Sequence[str | Path], files: Sequence[Path]) -> list[str]:
    """Why the `files` that were found may not be the instances that were meant. A solver need not fail on them."""
    paths = [Path(pattern).expanduser() for pattern in patterns]
    if len(files) == 1 and files[0] in paths and _seems_a_list(files[0]):
        return [
            f"{files[0]} is taken as one instance, though it looks like a list. A list ends in .txt or .lst, and each "
            "of its lines is only the path of a file, from the list's folder or the current one."
        ]
    doubts = []
    for folder in filter(Path.is_dir, paths):
        suffixes = Counter(file.suffix.lower() for file in files if file.is_relative_to(folder))
        kinds = [(suffix, count) for suffix, count in suffixes.most_common() if not re.search(r"^\.\d", suffix)]
        if len(kinds) > 1:
            counts = ", ".join(f"{count:,} {suffix or 'without a suffix'}" for suffix, count in kinds[:4])
            example = folder / "**" / f"*{kinds[0][0] or kinds[1][0]}"
            doubts.append(
                f"Every file in {folder} is an instance: {counts}. For one kind, give a glob such as '{example}'."
            )
    return doubts


def _seems_a_list(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        lines = [line.split() for line in file.read(_HEAD).decode(errors="replace").replace(",", " ").splitlines()]
        rows = [words[:2] for words in lines if words and not words[0].startswith("#")]
        return 2 * sum(any(_A_PATH.fullmatch(word[-200:]) for word in words) for words in rows) > len(rows)
    return False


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
    lines = enumerate(map(tidy, peek(data).splitlines()), 1)
    names = {number: line.strip("\"'") for number, line in lines if line and not line.startswith("#")}
    files = {number: _file_named(name, path.parent) for number, name in names.items()}
    found = [file for file in files.values() if file]
    faults = Faults(str(path))
    if not found or 2 * len(found) < len(files):
        return []
    for number in (number for number, file in files.items() if file is None):
        faults.add(f"line {number}", f"there is no file {show(names[number])}, though the other lines name files")
    faults.raise_if_any()
    return found


def _file_named(name: str, folder: Path) -> Path | None:
    options = (base / spelling for spelling in (name, name.replace("\\", "/")) for base in (folder, Path()))
    return next((file for file in options if os.path.isfile(file)), None)  # noqa: PTH113 (any text may be asked about)
