"""run.db: the federation, every committed bucket, decisions, snapshots and summaries."""

import sqlite3
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

import msgpack

from coordinator.decisions import Decision
from coordinator.federation import Federation
from protocol.codec import decode_as
from protocol.errors import BadInput, RunError
from protocol.messages import Ready, Summary

FORMAT = 2
FILE = "run.db"
# A crash costs at most this many seconds of buckets, which resume then runs again.
COMMIT_INTERVAL = 0.25

_APPLICATION = int.from_bytes(b"BSIM")
_DECISIONS = "CREATE TABLE decisions (bucket INTEGER PRIMARY KEY, decision BLOB NOT NULL)"
_SCHEMA = f"""
    BEGIN;
    CREATE TABLE facts (name TEXT PRIMARY KEY, value BLOB NOT NULL);
    CREATE TABLE buckets (
        number INTEGER PRIMARY KEY, start INTEGER NOT NULL, end INTEGER NOT NULL,
        size INTEGER NOT NULL, reason TEXT NOT NULL, slowest TEXT NOT NULL, waited REAL NOT NULL,
        grants BLOB NOT NULL, reports BLOB NOT NULL
    );
    CREATE TABLE snapshots (federate TEXT PRIMARY KEY, bucket INTEGER NOT NULL, state BLOB);
    {_DECISIONS};
    PRAGMA application_id = {_APPLICATION};
    PRAGMA user_version = {FORMAT};
"""


class Committed(NamedTuple):
    """One bucket, with its grants and reports as they crossed the wire."""

    number: int
    start: int
    end: int
    size: int
    reason: str
    slowest: str
    waited: float
    grants: dict[str, bytes]
    reports: dict[str, bytes]


class Store:
    def __init__(
        self, path: Path, connection: sqlite3.Connection, writable: bool, format: int = FORMAT
    ) -> None:
        self.path = path
        self._format = format
        self._db = connection
        self._writable = writable
        self._unsaved: list[tuple[Any, ...]] = []
        self._saved_at = time.monotonic()

    @classmethod
    def create(cls, folder: Path, facts: Mapping[str, object]) -> Self:
        path = folder / FILE
        with _writing(path):
            store = cls(path, sqlite3.connect(path), writable=True)
            store._start_log()
            store._db.executescript(_SCHEMA)
        store.note(**facts)
        return store

    @classmethod
    def open(cls, folder: Path, writable: bool = False) -> Self:
        path = folder / FILE
        if not path.is_file():
            raise BadInput(f"{folder} holds no {FILE}. Give the folder that --out named.")
        try:
            connection = sqlite3.connect(path)
            (application,) = connection.execute("PRAGMA application_id").fetchone()
            (version,) = connection.execute("PRAGMA user_version").fetchone()
        except sqlite3.Error as error:
            raise BadInput(f"{path} cannot be read: {error}.") from None
        if application != _APPLICATION or version > FORMAT:
            connection.close()
            if application != _APPLICATION:
                raise BadInput(f"{path} holds no bucketsim run. Run the scenario again.")
            raise BadInput(f"{path} has format {version}. Upgrade bucketsim, which reads {FORMAT}.")
        store = cls(path, connection, writable, version)
        if writable:
            with _writing(path):
                store._start_log()
                store._upgrade()
        return store

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        # Back to a single file, unless a reader or a full disk stands in the way.
        if self._writable:
            with suppress(sqlite3.Error):
                self._db.execute("PRAGMA busy_timeout = 0")
                self._db.execute("PRAGMA journal_mode = DELETE")
        self._db.close()

    def commit(self, bucket: Committed) -> None:
        packed = msgpack.packb(bucket.grants), msgpack.packb(bucket.reports)
        self._unsaved.append((*bucket[:-2], *packed))
        if time.monotonic() - self._saved_at > COMMIT_INTERVAL:
            self.flush()

    def flush(self) -> None:
        with _writing(self.path), self._db:
            self._db.executemany(
                "INSERT OR IGNORE INTO buckets VALUES (?,?,?,?,?,?,?,?,?)", self._unsaved
            )
        self._unsaved.clear()
        self._saved_at = time.monotonic()

    def note(self, **facts: object) -> None:
        self.flush()
        rows = [(name, msgpack.packb(value)) for name, value in facts.items()]
        with _writing(self.path), self._db:
            self._db.executemany("REPLACE INTO facts VALUES (?, ?)", rows)

    def keep_snapshot(self, federate: str, bucket: int, state: bytes) -> None:
        self.flush()
        with _writing(self.path), self._db:
            self._db.execute("REPLACE INTO snapshots VALUES (?, ?, ?)", (federate, bucket, state))

    def keep_decision(self, bucket: int, decision: Decision) -> None:
        """`bucket` is the last one before it."""
        self.flush()
        packed = msgpack.packb(decision.model_dump())
        with _writing(self.path), self._db:
            self._db.execute("REPLACE INTO decisions VALUES (?, ?)", (bucket, packed))

    def drop_snapshots(self) -> None:
        with _writing(self.path), self._db:
            self._db.execute("DELETE FROM snapshots")

    def fact(self, name: str, default: Any = None) -> Any:
        row = self._query("SELECT value FROM facts WHERE name = ?", name)
        return msgpack.unpackb(row[0][0]) if row else default

    def federation(self) -> Federation:
        stored = self.fact("federation")
        for member in stored["members"].values():
            member["setup"].setdefault("revision", 1)
        return Federation.model_validate(stored)

    def decisions(self) -> dict[int, Decision]:
        """By the number of the last bucket before each."""
        rows = self._query("SELECT * FROM decisions ORDER BY bucket") if self._format > 1 else []
        return {number: Decision.model_validate(msgpack.unpackb(body)) for number, body in rows}

    def ready(self) -> dict[str, Ready]:
        return {name: decode_as(Ready, body) for name, body in self.fact("ready").items()}

    def summaries(self) -> dict[str, Summary]:
        bodies = self.fact("summaries", {})
        return {name: decode_as(Summary, body) for name, body in bodies.items()}

    def snapshot(self, federate: str) -> tuple[int, bytes | None]:
        row = self._query("SELECT bucket, state FROM snapshots WHERE federate = ?", federate)
        return row[0] if row else (0, None)

    def buckets(self, after: int = 0) -> Iterator[Committed]:
        if self._unsaved:
            self.flush()
        # In pages, so that no read stays open across a write.
        page = "SELECT * FROM buckets WHERE number > ? ORDER BY number LIMIT 8"
        while rows := self._query(page, after):
            for *head, grants, reports in rows:
                yield Committed._make((*head, msgpack.unpackb(grants), msgpack.unpackb(reports)))
            after = rows[-1][0]

    def _query(self, query: str, *values: object) -> list[Any]:
        try:
            return self._db.execute(query, values).fetchall()
        except sqlite3.Error as error:
            raise RunError(f"{self.path} cannot be read: {error}.") from None

    def _upgrade(self) -> None:
        """Format 1 has no decisions, and snapshots of another layout, which replay does without."""
        if self._format == 1:
            self._db.executescript(
                f"BEGIN; {_DECISIONS}; DELETE FROM snapshots; PRAGMA user_version = 2; COMMIT;"
            )
            self._format = 2

    def _start_log(self) -> None:
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = NORMAL")


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise RunError(
            f"{path} cannot be written: {error}. If the disk is full, free some space; "
            f"`bucketsim resume {path.parent}` then continues the run."
        ) from None
