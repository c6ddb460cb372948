"""Atomic writing, and reading of the toolkit's own JSON files."""

import json
import os
import uuid
from pathlib import Path
from typing import Any

from gcsched.errors import InputError, RunError
from gcsched.limits import MAX_FILE_BYTES


def write_atomic(path: str | Path, data: str | bytes) -> None:
    """Replace `path` with `data`, so that a reader or a crash sees the old file or the new one, never a part."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(data.encode() if isinstance(data, str) else data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except (IsADirectoryError, NotADirectoryError, FileExistsError, PermissionError) as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
    except OSError as error:
        raise RunError(f"{path}: cannot be written: {error.strerror}") from error


def check_writable(path: Path) -> None:
    """Find out before the work, and without creating anything, whether the file `path` can be written."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder; name a file")
        if path.exists():
            path.open("ab").close()  # Fails if it is read-only, or if Excel holds it open.
        folder = next(parent for parent in Path(os.path.realpath(path)).parents if parent.exists())
        if not folder.is_dir():
            raise InputError(f"{path}: cannot be written, because {folder} is not a folder")
        probe = folder / f".gcsched-{os.getpid()}.tmp"  # Permission bits do not tell of a read-only mount.
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def write_json(path: str | Path, data: Any) -> None:
    """Write strict, indented JSON atomically."""
    write_atomic(path, json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: str | Path) -> Any:
    """Read a JSON file in any Unicode encoding; a fault names the file and the line."""
    try:
        if Path(path).stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 2**20} MB")
        return json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from error
