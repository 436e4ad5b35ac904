"""Keeps finished work in an SQLite file, so that an interrupted command can carry on.

::

    identity = {"options": options, "inputs": checksums, "plugins": plugin_versions(used)}
    with open_checkpoint(f"{output}.checkpoint", identity) as store:
        for key in keys:
            if key not in store:
                store[key] = json.dumps(work(key)).encode()
        write_output(json.loads(store[key]) for key in keys)
"""

import contextlib
import hashlib
import json
import logging
import os
import random
import sqlite3
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pvcore.types.errors import InputError

__all__ = ["Checkpoint", "open_checkpoint"]

_FORMAT = 1
_APPLICATION = int.from_bytes(b"pvck")
_TABLES = (
    "CREATE TABLE runs (run INTEGER PRIMARY KEY, fingerprint TEXT NOT NULL UNIQUE)",
    "CREATE TABLE work (run INTEGER NOT NULL, key TEXT NOT NULL, value BLOB NOT NULL, PRIMARY KEY (run, key))",
)
_LOCK_ATTEMPTS = 5


class Checkpoint:
    """Bytes by text key: ``key in store``, ``store[key]``, ``store[key] = value``, ``len``, ``clear`` and iteration.

    A value is safe from ``kill -9`` once it is assigned. Store JSON or other plain data and never a pickle,
    which would run code from a file and might not open in a later release.
    """

    def __init__(self, path: Path, connection: sqlite3.Connection, run: int) -> None:
        self._path, self._connection, self._run = path, connection, run

    def _execute(self, statement: str, *values: object) -> list[Any]:
        with _explained(self._path):
            return self._connection.execute(statement, (self._run, *values)).fetchall()

    def __contains__(self, key: str) -> bool:
        return bool(self._execute("SELECT 1 FROM work WHERE run = ? AND key = ?", key))

    def __getitem__(self, key: str) -> bytes:
        for (value,) in self._execute("SELECT value FROM work WHERE run = ? AND key = ?", key):
            return value
        raise KeyError(key)

    def __setitem__(self, key: str, value: bytes) -> None:
        self._execute("INSERT OR REPLACE INTO work VALUES (?, ?, ?)", key, value)

    def __iter__(self) -> Iterator[str]:
        return (key for (key,) in self._execute("SELECT key FROM work WHERE run = ?"))

    def clear(self) -> None:
        self._execute("DELETE FROM work WHERE run = ?")

    def __len__(self) -> int:
        return self._execute("SELECT count(*) FROM work WHERE run = ?")[0][0]


@contextlib.contextmanager
def open_checkpoint(
    path: str | os.PathLike[str], identity: Mapping[str, Any], *, keep: bool = False
) -> Iterator[Checkpoint]:
    """The work stored in the file ``path`` by earlier runs with the same ``identity``.

    ``identity`` holds, as JSON data, all that decides the results, under plural names fit for a message, such
    as ``inputs``, ``options`` and ``plugins``. Work of another identity is never returned; the user is told
    which part changed, and that work stays in the file in case the change was a slip.

    The file is locked throughout, and a second run gets an InputError, so write the output inside the block.
    When the block ends without an exception the file is removed, unless ``keep``. Nothing else in this process
    may open the file meanwhile, since that would release the lock.
    """
    file = Path(path)
    with _explained(file):
        connection = _locked(file)
    finished = False
    try:
        with _explained(file):
            run = _enrol(file, connection, identity)
        yield Checkpoint(file, connection, run)
        finished = not keep
    finally:
        _close(file, connection, finished)


@contextlib.contextmanager
def _explained(file: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT")):
            raise InputError(f"{file} is damaged, or is no checkpoint. Remove it to start afresh.") from error
        raise InputError(
            f"{file} could not be written: {error}. Free some space or check the folder's permissions; "
            "the same command then carries on."
        ) from error


def _inode(file: Path) -> int | None:
    with contextlib.suppress(OSError):
        return file.stat().st_ino
    return None


def _locked(file: Path) -> sqlite3.Connection:
    """SQLite's own lock ends with its process, however that ends, and forked workers do not inherit it."""
    for _ in range(_LOCK_ATTEMPTS):
        connection = sqlite3.connect(file.absolute(), timeout=0, isolation_level=None)
        inode = _inode(file)
        try:
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")
            connection.execute("BEGIN EXCLUSIVE")
            if inode is not None and inode == _inode(file):  # else a run that just finished has removed it
                _check_format(file, connection)
                connection.execute("COMMIT")
                connection.execute("PRAGMA journal_mode = WAL")
                connection.execute("PRAGMA synchronous = NORMAL")
                return connection
        except BaseException as error:
            if not getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY"):
                connection.close()
                raise
        connection.close()
        time.sleep(
            random.SystemRandom().uniform(0.01, 0.06)
        )  # two runs that start together must not both lose
    raise InputError(f"Another run is using {file}. Wait for it to end, or choose another output.")


def _check_format(file: Path, connection: sqlite3.Connection) -> None:
    application, version, tables = (
        connection.execute(query).fetchone()[0]
        for query in ("PRAGMA application_id", "PRAGMA user_version", "SELECT count(*) FROM sqlite_master")
    )
    if not tables:
        for statement in (
            *_TABLES,
            f"PRAGMA application_id = {_APPLICATION}",
            f"PRAGMA user_version = {_FORMAT}",
        ):
            connection.execute(statement)
    elif application != _APPLICATION:
        raise InputError(f"{file} is no checkpoint of pvcore. Move it away, or choose another output.")
    elif version > _FORMAT:
        raise InputError(f"{file} comes from a later pvcore. Upgrade pvcore, or remove it to start afresh.")


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    return value.tolist() if hasattr(value, "tolist") else repr(value)


def _enrol(file: Path, connection: sqlite3.Connection, identity: Mapping[str, Any]) -> int:
    digests = {
        part: hashlib.sha256(json.dumps(value, sort_keys=True, default=_plain).encode()).hexdigest()
        for part, value in identity.items()
    }
    fingerprint = json.dumps(digests, sort_keys=True)
    worked = "SELECT fingerprint FROM runs WHERE EXISTS (SELECT 1 FROM work WHERE work.run = runs.run) ORDER BY run"
    earlier = [text for (text,) in connection.execute(worked)]
    if earlier and fingerprint not in earlier:
        latest = json.loads(earlier[-1])
        changed = " and ".join(part for part in digests | latest if digests.get(part) != latest.get(part))
        logging.getLogger("pvcore").warning(
            "The %s have changed since the last run, so this one starts afresh.", changed
        )
    connection.execute("INSERT OR IGNORE INTO runs (fingerprint) VALUES (?)", (fingerprint,))
    return connection.execute("SELECT run FROM runs WHERE fingerprint = ?", (fingerprint,)).fetchone()[0]


def _close(file: Path, connection: sqlite3.Connection, finished: bool) -> None:
    removable = finished
    with contextlib.suppress(sqlite3.Error):
        removable = finished or not connection.execute("SELECT 1 FROM work LIMIT 1").fetchall()
    held_open = False
    if removable:
        with contextlib.suppress(sqlite3.Error):
            connection.execute("PRAGMA synchronous = OFF")
            connection.execute("PRAGMA journal_mode = OFF")  # or closing would remove the next run's journal
        try:
            file.unlink()  # while it is still locked
        except OSError:
            held_open = True
    connection.close()
    if held_open:  # Windows removes no open file
        with contextlib.suppress(OSError):
            file.unlink()
