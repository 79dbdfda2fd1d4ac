"""The store's SQLite file: two tables of bytes, a format version, and a lock."""

import errno
import sqlite3
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rfemkit.core.errors import InputError, RunError

FILE_NAME = "study.sqlite"
APPLICATION_ID = 0x5246454D  # "RFEM"
TABLES = f"""
PRAGMA application_id = {APPLICATION_ID};
CREATE TABLE records (run INTEGER, name TEXT, content BLOB NOT NULL, PRIMARY KEY (run, name));
CREATE TABLE outcomes (run INTEGER, point TEXT, content BLOB NOT NULL, PRIMARY KEY (run, point))
"""

Row = tuple[int, str, bytes]
"""A run's number, a name or key, and the content."""


class Database:
    """A writer holds the file's lock until it closes, so a second run is refused.

    A new file gets the format version `newest`, and one past that is refused.
    """

    def __init__(self, folder: Path, writing: bool, newest: int) -> None:
        self.folder, self._newest, path = folder, newest, folder / FILE_NAME
        try:
            if writing:
                folder.mkdir(parents=True, exist_ok=True)
            elif not path.is_file():
                raise InputError(
                    f"there is no {path}. Name a folder that a run wrote into.",
                    code="unreadable_file",
                )
        except OSError as error:
            raise InputError(
                f"cannot use {folder}: {error.strerror}. Name another folder.",
                code="unreadable_file",
            ) from None
        with self._explained():
            self._database = sqlite3.connect(path, timeout=1, isolation_level=None)
        try:
            self._check_format(writing)
        except BaseException:
            self._database.close()
            raise

    def close(self) -> None:
        self._database.close()

    def _check_format(self, writing: bool) -> None:
        with self._explained():
            execute = self._database.execute
            if writing:
                execute("PRAGMA locking_mode = EXCLUSIVE")
                with self._transaction():
                    if not execute("SELECT 1 FROM sqlite_master").fetchone():
                        for statement in TABLES.split(";"):
                            execute(statement)
                        execute(f"PRAGMA user_version = {self._newest}")
            (identity,), (version,) = (
                execute(f"PRAGMA {x}").fetchone() for x in ("application_id", "user_version")
            )
        if identity != APPLICATION_ID or version < 1:
            raise InputError(
                f"{self.folder / FILE_NAME} holds no rfemkit study. Name another folder.",
                code="unreadable_file",
            )
        self.format_version: int = version
        if version > self._newest:
            raise InputError(
                f"{self.folder} is in format {version}, and this rfemkit reads up to "
                f"{self._newest}. Upgrade rfemkit.",
                code="unreadable_file",
            )

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._explained(), self._database:
            self._database.execute("BEGIN EXCLUSIVE")
            yield

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            kind = getattr(error, "sqlite_errorname", "")
            if kind.startswith(("SQLITE_BUSY", "SQLITE_IOERR")) and _lacks_locks(self.folder):
                raise InputError(
                    f"the disk that holds {self.folder} has no file locks, which the store needs. "
                    "Name a folder on a local disk, or have it mounted with locks (flock on "
                    "Lustre)."
                ) from None
            if kind.startswith("SQLITE_BUSY"):
                raise InputError(
                    f"another run is using {self.folder}. Wait, or name another folder."
                ) from None
            if kind.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
                raise RunError(
                    f"cannot write in {self.folder} ({error}). What was saved is safe: free "
                    "some space and run again to resume."
                ) from None
            raise InputError(
                f"cannot use {self.folder / FILE_NAME}: {error}. Name another folder.",
                code="unreadable_file",
            ) from None

    def record(self, run: int, name: str) -> bytes | None:
        return self._first("SELECT content FROM records WHERE run = ? AND name = ?", run, name)

    def outcome(self, run: int, key: str) -> bytes | None:
        return self._first("SELECT content FROM outcomes WHERE run = ? AND point = ?", run, key)

    def has_outcomes(self, run: int, prefix: str) -> bool:
        """Whether the key of any outcome of this run starts so."""
        query = "SELECT content FROM outcomes WHERE run = ? AND substr(point, 1, ?) = ? LIMIT 1"
        return self._first(query, run, len(prefix), prefix) is not None

    def outcome_keys(self, run: int, prefix: str) -> list[str]:
        """The keys of this run's outcomes that start so."""
        query = "SELECT point FROM outcomes WHERE run = ? AND substr(point, 1, ?) = ?"
        with self._explained():
            return [key for (key,) in self._database.execute(query, (run, len(prefix), prefix))]

    def _first(self, query: str, *arguments: int | str) -> bytes | None:
        with self._explained():
            row = self._database.execute(query, arguments).fetchone()
        return None if row is None else row[0]

    def write_records(self, rows: Sequence[Row], upgrading: bool = False) -> None:
        """Write all of them, or none. When `upgrading`, the file takes the newest version too."""
        with self._transaction():
            self._database.executemany("INSERT OR REPLACE INTO records VALUES (?, ?, ?)", rows)
            if upgrading:
                self._database.execute(f"PRAGMA user_version = {self._newest}")
        self.format_version = self._newest if upgrading else self.format_version

    def write_outcomes(self, rows: Sequence[Row]) -> None:
        with self._transaction():
            self._database.executemany("INSERT OR REPLACE INTO outcomes VALUES (?, ?, ?)", rows)

    def is_empty(self) -> bool:
        """Whether nothing was ever finished here, as after a run that was refused."""
        query = (
            "SELECT 1 FROM outcomes UNION ALL SELECT 1 FROM records WHERE name = 'result' LIMIT 1"
        )
        return self._first(query) is None

    def clear(self) -> None:
        with self._transaction():
            self._database.execute("DELETE FROM records")


def _lacks_locks(folder: Path) -> bool:
    """SQLite reports a network disk without locks as busy or as failing, so ask the disk."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
    return False
