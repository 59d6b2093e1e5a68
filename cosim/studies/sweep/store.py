"""The rows so far, kept in the study's folder so that it can resume after any interruption."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.studies.sweep.cases import OK, Row
from cosim.version import VERSION

FORMAT_VERSION = 1
STATE = "study.sqlite"
RESULTS = "results.csv"
RECORD = "study.json"
_ELSEWHERE = "Choose another folder with --out, or delete this one."
_DIFFERENCES = {
    "scenario": "another scenario",
    "sweep": "other keys, values or draws",
    "files": "other content in its model, recordings or controller",
}
_TABLES = (
    "study (name TEXT PRIMARY KEY, value TEXT)",
    "rows (number INTEGER PRIMARY KEY, status TEXT, figures TEXT, invalid INT, retry_above_s REAL)",
)


class Store:
    """One study's rows. Each is committed by itself."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def add(self, number: int, row: Row) -> None:
        values = (number, row.status, json.dumps(row.figures), row.invalid, row.retry_above_s)
        self._database.execute("REPLACE INTO rows VALUES (?, ?, ?, ?, ?)", values)

    def rows(self) -> Iterator[tuple[int, Row]]:
        query = self._database.execute("SELECT * FROM rows ORDER BY number")
        for number, status, figures, invalid, retry_above_s in query:
            yield number, Row(status, json.loads(figures), bool(invalid), retry_above_s)

    def pending(self, count: int, timeout: float) -> list[int]:
        """The cases that have no row yet, or one that a longer time limit may better."""
        query = "SELECT number FROM rows WHERE retry_above_s IS NULL OR retry_above_s >= ?"
        settled = {number for (number,) in self._database.execute(query, [timeout])}
        return [number for number in range(count) if number not in settled]

    def claim(self, folder: Path, identity: Mapping[str, Any], count: int, timeout: float) -> None:
        """Begin the study in this store, or make sure that it is the one that the store holds."""
        wanted = {name: json.dumps(value, default=str) for name, value in identity.items()}
        stored = dict(self._database.execute("SELECT * FROM study"))
        rows, good = self._database.execute(
            "SELECT count(*), total(status = ?) FROM rows", [OK]
        ).fetchone()
        # A study that ran to its end with no success holds nothing to protect from its correction.
        if not stored or (not good and str(rows) == stored["count"]):
            wanted |= {"count": str(count), "release": VERSION}
            self._database.execute("DELETE FROM rows")
            self._database.executemany("REPLACE INTO study VALUES (?, ?)", wanted.items())
            return
        differing = [name for name in wanted if wanted[name] != stored.get(name)]
        foreign = stored["release"] != VERSION
        # Another release builds another FMU from the same model.
        if foreign and (differing == ["files"] or (not differing and self.pending(count, timeout))):
            raise InputError(
                f"{folder} holds a study that cosim {stored['release']} began, and the rows of two "
                f"releases are not mixed. Its {RESULTS} stays as it is. Go on with that release, "
                "or choose another folder with --out."
            )
        if differing:
            raise InputError(
                f"{folder} holds a different study, with {_DIFFERENCES[differing[0]]}. {_ELSEWHERE}"
            )


@contextmanager
def open_store(
    folder: Path, identity: Mapping[str, Any], count: int, timeout: float
) -> Iterator[Store]:
    """The store in `folder`, locked against other sweeps, for the study with this `identity`."""
    path = folder / STATE
    for name in (RESULTS, RECORD):
        if (folder / name).exists() and not (path.exists() and path.stat().st_size):
            raise InputError(f"{folder} has a {name} that is not of this study. {_ELSEWHERE}")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with closing(sqlite3.connect(path, timeout=1.0, isolation_level=None)) as database:
            _lock(database, path)
            store = Store(database)
            store.claim(folder, identity, count, timeout)
            database.execute("COMMIT")
            # From here on a commit does not wait for the disk, and still survives a kill.
            database.execute("PRAGMA journal_mode = WAL")
            database.execute("PRAGMA synchronous = NORMAL")
            yield store
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY"):
            raise InputError(f"{folder} is in use by a sweep that is still running.") from None
        if isinstance(error, sqlite3.OperationalError):
            raise InputError(f"{path} cannot be used: {error}.") from None
        raise InputError(f"{path} is damaged: {error}. {_ELSEWHERE}") from None


def _lock(database: sqlite3.Connection, path: Path) -> None:
    """Take the lock, which lasts as long as the connection, and open a transaction."""
    database.execute("PRAGMA locking_mode = EXCLUSIVE")
    database.execute("BEGIN EXCLUSIVE")
    (version,) = database.execute("PRAGMA user_version").fetchone()
    tables = {name for (name,) in database.execute("SELECT tbl_name FROM sqlite_master")}
    if (version or tables) and not (version and tables >= {"study", "rows"}):
        raise InputError(f"{path} is a database that cosim did not write. Name another folder.")
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, of a later release. Upgrade cosim.")
    if not version:
        for table in _TABLES:
            database.execute(f"CREATE TABLE {table}")
        database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
