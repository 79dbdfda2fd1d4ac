"""The SQLite file that records a study and every outcome, so that a run can resume."""

import errno
import sqlite3
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from rfemkit.errors import InputError, RunError
from rfemkit.outcome import Outcome
from rfemkit.running.packing import pack, unpack

FILE_NAME = "study.sqlite"
APPLICATION_ID = 0x5246454D  # "RFEM"
FORMAT_VERSION = 2
TABLES = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE records (run INTEGER, name TEXT, content BLOB NOT NULL, PRIMARY KEY (run, name));
CREATE TABLE outcomes (run INTEGER, point TEXT, content BLOB NOT NULL, PRIMARY KEY (run, point))
"""
WHOLE = -1  # the run number of records about the whole study; a sweep's points count from 0


class Store:
    """A writer holds the file's lock until it closes, so a second run is refused."""

    def __init__(self, folder: Path, writing: bool) -> None:
        self.folder, self.writing, path = folder, writing, folder / FILE_NAME
        try:
            if writing:
                folder.mkdir(parents=True, exist_ok=True)
            elif not path.is_file():
                raise InputError(f"there is no {path}. Name a folder that a run wrote into.")
        except OSError as error:
            raise InputError(
                f"cannot use {folder}: {error.strerror}. Name another folder."
            ) from None
        with self._explained():
            self._database = sqlite3.connect(path, timeout=1, isolation_level=None)
        try:
            self._check_format(writing)
        except BaseException:
            self._database.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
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
            (identity,), (version,) = (
                execute(f"PRAGMA {x}").fetchone() for x in ("application_id", "user_version")
            )
        if identity != APPLICATION_ID:
            raise InputError(
                f"{self.folder / FILE_NAME} holds no rfemkit study. Name another folder."
            )
        self.format_version: int = version
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.folder} is in format {version}, and this rfemkit reads up to "
                f"{FORMAT_VERSION}. Upgrade rfemkit."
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
                f"cannot use {self.folder / FILE_NAME}: {error}. Name another folder."
            ) from None

    def read(self, run: int, name: str) -> Any:
        """None if there is no such record."""
        with self._explained():
            query = "SELECT content FROM records WHERE run = ? AND name = ?"
            row = self._database.execute(query, (run, name)).fetchone()
        return None if row is None else unpack(row[0])

    def write(self, records: Mapping[tuple[int, str], Any], results: bool = False) -> None:
        """All of them, or none. New `results` bring an older store up to this format."""
        rows = [(*key, pack(value)) for key, value in records.items()]
        with self._transaction():
            self._database.executemany("INSERT OR REPLACE INTO records VALUES (?, ?, ?)", rows)
            if results:
                self._database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def is_empty(self) -> bool:
        """Whether nothing was ever finished here, as after a run that was refused."""
        query = (
            "SELECT 1 FROM outcomes UNION ALL SELECT 1 FROM records WHERE name = 'result' LIMIT 1"
        )
        with self._explained():
            return self._database.execute(query).fetchone() is None

    def clear(self) -> None:
        with self._transaction():
            self._database.execute("DELETE FROM records")

    def has_outcomes(self, run: int) -> bool:
        with self._explained():
            query = "SELECT 1 FROM outcomes WHERE run = ? LIMIT 1"
            return self._database.execute(query, (run,)).fetchone() is not None

    def outcome(self, run: int, key: str) -> Outcome | None:
        with self._explained():
            query = "SELECT content FROM outcomes WHERE run = ? AND point = ?"
            row = self._database.execute(query, (run, key)).fetchone()
        return None if row is None else unpack(row[0])

    def add_outcomes(self, run: int, keys: Sequence[str], outcomes: Sequence[Outcome]) -> None:
        rows = [(run, key, pack(outcome)) for key, outcome in zip(keys, outcomes, strict=True)]
        with self._transaction():
            self._database.executemany("INSERT OR REPLACE INTO outcomes VALUES (?, ?, ?)", rows)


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
