"""The study's SQLite file: one writer, any number of readers, and no silent loss."""

import errno
import json
import os
import sqlite3
import threading
import uuid
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from gcsched.errors import InputError, RunError
from tuning.runs import holds
from tuning.study.upgrade import upgrade

FORMAT = "gcsched-study"
VERSION = 4
FILE_NAME = "study.sqlite"
_NO_LOCKS = (
    "Its file system gives no working locks: use a local --study folder, or a mount with locks (`flock` on Lustre)"
)
_LOCK_FAULTS = (
    *(sqlite3.SQLITE_IOERR_LOCK, sqlite3.SQLITE_IOERR_RDLOCK, sqlite3.SQLITE_IOERR_UNLOCK),
    *(sqlite3.SQLITE_IOERR_CHECKRESERVEDLOCK, sqlite3.SQLITE_NOLFS, sqlite3.SQLITE_PROTOCOL),
)

_SCHEMA = f"""
CREATE TABLE meta (format TEXT NOT NULL, version INTEGER NOT NULL, writer TEXT NOT NULL);
INSERT INTO meta VALUES ('{FORMAT}', {VERSION}, '');
CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE contents (digest TEXT PRIMARY KEY, data BLOB NOT NULL);
CREATE TABLE instances (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL, origin TEXT NOT NULL, digest TEXT NOT NULL, file_name TEXT NOT NULL,
    source TEXT NOT NULL, source_hash TEXT NOT NULL, current INTEGER NOT NULL DEFAULT 1);
CREATE TABLE configs (id TEXT PRIMARY KEY, config TEXT NOT NULL);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, digest TEXT NOT NULL, config_id TEXT NOT NULL, seed INTEGER NOT NULL, cutoff REAL NOT NULL,
    version TEXT NOT NULL, status TEXT NOT NULL, cost REAL, found_at REAL, trace TEXT NOT NULL, bound REAL,
    optimal INTEGER NOT NULL, reason TEXT NOT NULL, attempts INTEGER NOT NULL, cpu_seconds REAL NOT NULL,
    wall_seconds REAL NOT NULL, stage TEXT NOT NULL, finished_at REAL NOT NULL, set_aside INTEGER NOT NULL DEFAULT 0,
    answer TEXT, gap REAL);
CREATE UNIQUE INDEX one_run_for_each_key ON runs (digest, config_id, seed, cutoff, version)
    WHERE NOT set_aside AND status != 'capped';
CREATE INDEX runs_by_key ON runs (digest, config_id, seed);
CREATE TABLE trials (
    id INTEGER PRIMARY KEY, search TEXT NOT NULL, run INTEGER NOT NULL, point TEXT NOT NULL, UNIQUE (search, run));
"""


class Store:
    """A connection to a study's database, safe to share between threads.

    It uses a rollback journal because write-ahead logging needs shared memory, which network file systems lack.
    """

    def __init__(self, folder: Path, *, write: bool) -> None:
        self.path = folder / FILE_NAME
        self._mutex = threading.RLock()
        self._token = uuid.uuid4().hex if write else None
        self._lock = _lock(folder) if write else None
        self._db: sqlite3.Connection | None = None
        try:
            with self._explained():
                if write and not self.path.exists():
                    _create(self.path)
                self._connect()
        except BaseException:
            self.close()
            raise

    def _connect(self) -> None:
        # Readers ask for write access too: after a kill, the first to come must roll the journal back.
        address = f"{self.path.resolve().as_uri()}?mode=rw"
        self._db = sqlite3.connect(address, uri=True, timeout=120, isolation_level=None, check_same_thread=False)
        has_meta = self.query("SELECT 1 FROM sqlite_master WHERE name = 'meta'")
        meta = self.query("SELECT format, version FROM meta") if has_meta else []
        if not meta or meta[0][0] != FORMAT:
            raise self._damaged("it is not a study's store")
        if (version := meta[0][1]) > VERSION:
            raise InputError(f"{self.path}: made by a newer gcsched (store version {version}); upgrade")
        if self._token is not None:
            if (verdict := self.query("PRAGMA quick_check(1)")[0][0]) != "ok":
                raise self._damaged(verdict.splitlines()[-1])
            self._db.execute("PRAGMA journal_mode = TRUNCATE")
            self._db.execute("PRAGMA synchronous = FULL")
            self._db.execute("UPDATE meta SET writer = ?", (self._token,))
        elif version < VERSION:  # a reader leaves the file as it is, and upgrades a temporary copy
            with closing(self._db) as original:
                self._db = sqlite3.connect("", isolation_level=None, check_same_thread=False)
                original.backup(self._db)
        if version < VERSION:
            try:
                with self._db:
                    self._db.execute("BEGIN IMMEDIATE")
                    upgrade(self._db, version)
            except (ValueError, LookupError, TypeError, sqlite3.IntegrityError) as error:
                raise self._damaged("a stored value cannot be read") from error
            if self._token is not None:
                self._db.execute("VACUUM")  # or free pages would keep what the upgrade has removed
        self._db.execute(f"PRAGMA query_only = {self._token is None}")
        self._db.create_function("holds", 2, holds, deterministic=True)
        self._db.row_factory = sqlite3.Row

    def query(self, sql: str, parameters: Sequence[object] = ()) -> list[sqlite3.Row]:
        """All rows at once, so that a reader never holds up the writer for long."""
        with self._mutex, self._explained():
            return self._connection().execute(sql, parameters).fetchall()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Write everything in the block durably, or nothing. A nested block joins the outer one."""
        if self._token is None:
            raise RunError(f"{self.path}: the study was opened for reading only")
        with self._mutex, self._explained():
            db = self._connection()
            if db.in_transaction:
                yield db
                return
            try:
                db.execute("BEGIN IMMEDIATE")
                # Some network mounts keep file locks local to a host, so the lock alone cannot be trusted.
                if db.execute("SELECT writer FROM meta").fetchone()[0] != self._token:
                    raise RunError(f"{self.path}: another process has taken this study over")
                yield db
                db.commit()
            finally:
                db.rollback()

    def get(self, key: str, default: Any = None) -> Any:
        """A value that `put` stored."""
        rows = self.query("SELECT value FROM state WHERE key = ?", (key,))
        return self.decode(rows[0][0]) if rows else default

    def put(self, key: str, value: Any) -> None:
        """Store a small JSON value."""
        with self.transaction() as db:
            db.execute("INSERT OR REPLACE INTO state VALUES (?, ?)", (key, json.dumps(value)))

    def decode(self, text: str) -> Any:
        """Parse a JSON column. SQLite does not notice damage inside a value."""
        try:
            return json.loads(text)
        except ValueError as error:
            raise self._damaged("a stored value is not valid JSON") from error

    def close(self) -> None:
        """Close the file and let the next writer in."""
        with self._mutex:
            if self._db is not None:
                self._db.close()
                self._db = None
            if self._lock is not None:
                self._lock.release()

    def _connection(self) -> sqlite3.Connection:
        if self._db is None:
            raise RunError(f"{self.path}: the study is closed")
        return self._db

    def _damaged(self, cause: str) -> InputError:
        return InputError(
            f"{self.path}: the store is damaged ({cause}) and was left as it is. "
            "Restore it from a backup, or start again in another --study folder."
        )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.IntegrityError, sqlite3.ProgrammingError):
            raise
        except sqlite3.DatabaseError as error:
            detail = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT)
            code = detail & 0xFF
            if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
                raise self._damaged(str(error)) from error
            full = code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)
            cure = "Free some disk space or quota" if full else "Check the folder's permissions and file locks"
            cure = _NO_LOCKS if detail in _LOCK_FAULTS else cure
            raise RunError(
                f"{self.path}: {error}. Stored runs are safe. {cure}, then run the command again."
            ) from error


def _lock(folder: Path) -> FileLock:
    """Take the writer's lock. The system drops it with its process, so a kill leaves none behind."""
    lock = FileLock(folder / "writer.lock", thread_local=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=1)
    except Timeout as error:
        raise InputError(
            f"{folder}: another process is writing to this study. "
            "Watch it with `python -m tuning.status`, stop it, or use another --study folder."
        ) from error
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{folder}: cannot be used as a study folder: {error.strerror}") from error
    except (OSError, NotImplementedError) as error:
        no_locks = getattr(error, "errno", errno.ENOSYS) in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
        message = f"{folder}: cannot lock the study: {error}"
        if no_locks:
            message += f". {_NO_LOCKS}."
        raise RunError(message) from error
    return lock


def _create(path: Path) -> None:
    """Build the file aside and move it in, so that an empty or partial store always means damage."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        draft.unlink(missing_ok=True)
        with closing(sqlite3.connect(draft)) as db:
            db.executescript(f"PRAGMA journal_mode = OFF; BEGIN; {_SCHEMA} COMMIT;")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
