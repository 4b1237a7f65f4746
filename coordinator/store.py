"""run.db: the federation, every committed bucket, decisions, snapshots and summaries."""

import sqlite3
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

import msgpack

from coordinator.federation import Federation
from coordinator.sizing.decisions import Decision
from protocol.codec import decode_as
from protocol.errors import BadInput, RunError, log
from protocol.messages import Ready, Summary

FORMAT = 2
FILE = "run.db"
FILES = (FILE, f"{FILE}-journal", f"{FILE}-wal", f"{FILE}-shm")
"""With those that a crash can leave beside it."""
# A crash costs at most this many seconds of buckets, which resume then runs again.
COMMIT_INTERVAL = 0.25
PIECE = 64 << 20
"""SQLite takes no row above 1 GB, so a longer value is kept in pieces of this size."""


_APPLICATION = int.from_bytes(b"BSIM")
_LOCK_WAIT = 15.0
_LONGEST_INTERVAL = 5.0
_MOST_UNSAVED_BYTES = 4 << 20
_PAGE = 8 << 10  # larger ones take fewer calls to the system, and leave more room unused
_SINCE_FORMAT_2 = """
    CREATE TABLE decisions (bucket INTEGER PRIMARY KEY, decision BLOB NOT NULL);
    CREATE TABLE pieces (whole TEXT, start INTEGER, data BLOB, PRIMARY KEY (whole, start));
"""
_SCHEMA = f"""
    BEGIN;
    CREATE TABLE facts (name TEXT PRIMARY KEY, value BLOB NOT NULL);
    CREATE TABLE buckets (
        number INTEGER PRIMARY KEY, start INTEGER NOT NULL, end INTEGER NOT NULL,
        size INTEGER NOT NULL, reason TEXT NOT NULL, slowest TEXT NOT NULL, waited REAL NOT NULL,
        grants BLOB NOT NULL, reports BLOB NOT NULL
    );
    CREATE TABLE snapshots (federate TEXT PRIMARY KEY, bucket INTEGER NOT NULL, state BLOB);
    {_SINCE_FORMAT_2}
    PRAGMA application_id = {_APPLICATION};
    PRAGMA user_version = {FORMAT};
"""
"""It leaves its transaction open, for the first facts."""


class NotStored(RunError):
    """The drive refused a write."""

    def __init__(self, path: Path, reason: str) -> None:
        super().__init__(
            f"{path} cannot be written: {reason}. If the disk is full, free some space; "
            f"`bucketsim resume {path.parent}` then continues the run."
        )
        self.reason = reason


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
    """A store reads and writes one run.db.

    A thread writes the buckets in batches, while the run goes on. All else waits for that thread.
    """

    def __init__(
        self, path: Path, connection: sqlite3.Connection, writable: bool, format: int = FORMAT
    ) -> None:
        self.path = path
        self._format = format
        self._db = connection
        self._writable = writable
        self._unsaved: list[Committed] = []
        self._unsaved_bytes = 0
        self._writer = ThreadPoolExecutor(1, "store")
        self._is_writing = self._was_refused = False
        # These never change once they are stored, and a large plant's take long to read.
        self._federation: Federation | None = None
        self._ready: dict[str, Ready] | None = None
        self._summaries: dict[str, Summary] = {}
        self._decisions: dict[int, Decision] | None = None
        self.interval = COMMIT_INTERVAL
        """Longer on a slow drive, so that waiting for it takes a small part of the run."""

    @classmethod
    def create(cls, folder: Path, facts: Mapping[str, object], durable: bool = True) -> Self:
        """In a draft folder, which a crash discards. Raises OSError if the drive refuses."""
        path = folder / FILE
        try:
            with ExitStack() as on_failure:
                store = cls(path, sqlite3.connect(path, check_same_thread=False), writable=True)
                on_failure.callback(store.close)
                store._db.execute(f"PRAGMA page_size = {_PAGE}")
                store._start_journal(durable)
                store._db.execute("PRAGMA journal_mode = MEMORY")  # to wait for the drive only once
                store._db.executescript(_SCHEMA)
                with store._db:
                    store._put_facts(facts)
                store._start_journal(durable)
                on_failure.pop_all()
        except sqlite3.Error as error:
            raise OSError(None, str(error)) from None
        return store

    @classmethod
    def open(cls, folder: Path, writable: bool = False, durable: bool = True) -> Self:
        """A store that is not `durable` may not outlast a power cut."""
        path = folder / FILE
        if not path.is_file():
            raise BadInput(f"{folder} holds no {FILE}. Give the folder that --out named.")
        with ExitStack() as on_failure:
            try:
                connection = sqlite3.connect(path, timeout=_LOCK_WAIT, check_same_thread=False)
                on_failure.callback(connection.close)
                (application,) = connection.execute("PRAGMA application_id").fetchone()
                (version,) = connection.execute("PRAGMA user_version").fetchone()
            except sqlite3.Error as error:
                raise BadInput(f"{path} cannot be read: {error}.") from None
            if application != _APPLICATION:
                raise BadInput(f"{path} holds no bucketsim run. Run the scenario again.")
            if version > FORMAT:
                problem = f"{path} has format {version}."
                raise BadInput(f"{problem} Upgrade bucketsim, which reads {FORMAT}.")
            store = cls(path, connection, writable, version)
            if writable:
                with _writing(path):
                    store._start_journal(durable)
                    store._upgrade()
            on_failure.pop_all()
        return store

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._writer.shutdown()
        # Back to a single file, unless a reader or a full disk stands in the way.
        if self._writable:
            with suppress(sqlite3.Error):
                self._db.execute("PRAGMA busy_timeout = 0")
                self._db.execute("PRAGMA journal_mode = DELETE")
        self._db.close()

    def commit(self, bucket: Committed) -> None:
        """It is written with the next change to the store, or sooner if much has gathered."""
        self._unsaved.append(bucket)
        self._unsaved_bytes += sum(map(len, (*bucket.grants.values(), *bucket.reports.values())))
        if self._unsaved_bytes > _MOST_UNSAVED_BYTES:
            self.write_behind()

    def write_behind(self, **facts: object) -> None:
        """Begin to write the buckets in hand, and facts that a later call may replace."""
        self._wait_for_writer()
        if self._was_refused:
            return self.note(**facts)  # which raises the error, if the drive still refuses
        with _writing(self.path):
            self._lock()  # here, where an interrupt can end the wait for a reader
        self._is_writing, self._unsaved_bytes = True, 0
        self._writer.submit(self._write, len(self._unsaved), facts)
        return None

    def flush(self) -> None:
        with self._transaction():
            pass

    def note(self, **facts: object) -> None:
        with self._transaction():
            self._put_facts(facts)

    def keep_snapshots(self, bucket: int, states: Mapping[str, bytes]) -> None:
        with self._transaction():
            for federate, state in states.items():
                row = federate, bucket, self._cell(state, f"snapshot of {federate}")
                self._db.execute("REPLACE INTO snapshots VALUES (?, ?, ?)", row)

    def keep_decision(self, bucket: int, decision: Decision) -> None:
        """`bucket` is the last one before it."""
        packed = msgpack.packb(decision.model_dump())
        with self._transaction():
            self._db.execute("REPLACE INTO decisions VALUES (?, ?)", (bucket, packed))
        self.decisions()[bucket] = decision

    def keep_summaries(self, answers: Mapping[str, tuple[Summary, bytes]], **facts: object) -> None:
        self.note(summaries={name: body for name, (_, body) in answers.items()}, **facts)
        self._summaries = {name: summary for name, (summary, _) in answers.items()}

    def drop_snapshots(self) -> None:
        with self._transaction():
            self._db.execute("DELETE FROM snapshots")
            self._db.execute("DELETE FROM pieces WHERE whole LIKE 'snapshot of %'")

    def fact(self, name: str, default: Any = None) -> Any:
        row = self._query("SELECT value FROM facts WHERE name = ?", name)
        return msgpack.unpackb(self._whole(row[0][0])) if row else default

    def federation(self) -> Federation:
        if self._federation is None:
            stored = self.fact("federation")
            for member in stored["members"].values():
                member["setup"].setdefault("revision", 1)
            if "doubts" not in stored:  # until 0.3.0, they were among the notes
                notes = stored.get("notes", [])
                stored["doubts"] = [note for note in notes if ": not used: " not in note]
                stored["notes"] = [note for note in notes if ": not used: " in note]
            self._federation = Federation.model_validate(stored)
        return self._federation

    def remember(self, federation: Federation, ready: dict[str, Ready]) -> None:
        """Whoever has just stored these can spare the store from reading them."""
        self._federation, self._ready = federation, ready

    def decisions(self) -> dict[int, Decision]:
        """By the number of the last bucket before each. `keep_decision` adds to this dict."""
        if self._decisions is None:
            query = "SELECT * FROM decisions ORDER BY bucket"
            rows = self._query(query) if self._format > 1 else []
            self._decisions = {n: Decision.model_validate(msgpack.unpackb(d)) for n, d in rows}
        return self._decisions

    def reached(self) -> int:
        """The time that the run last said it had reached."""
        return int(self.fact("progress", {}).get("time", 0))

    def last_bucket(self) -> int:
        saved: int = self._query("SELECT coalesce(max(number), 0) FROM buckets")[0][0]
        return self._unsaved[-1].number if self._unsaved else saved

    def releases(self) -> dict[str, int]:
        """Each release that has worked on this run, with the last bucket that it made."""
        earlier: dict[str, int] = self.fact("releases", {})
        return earlier | {self.fact("version"): self.last_bucket()}

    def ready(self) -> dict[str, Ready]:
        if self._ready is None:
            self._ready = {n: decode_as(Ready, body) for n, body in self.fact("ready").items()}
        return self._ready

    def summaries(self) -> dict[str, Summary]:
        if not self._summaries:
            bodies = self.fact("summaries", {})
            self._summaries = {name: decode_as(Summary, body) for name, body in bodies.items()}
        return self._summaries

    def snapshot(self, federate: str) -> tuple[int, bytes | None]:
        row = self._query("SELECT bucket, state FROM snapshots WHERE federate = ?", federate)
        return (row[0][0], self._whole(row[0][1])) if row else (0, None)

    def buckets(self, after: int = 0) -> Iterator[Committed]:
        self._wait_for_writer()
        if self._unsaved:
            self.flush()
        # In pages, so that no read stays open across a write.
        page = "SELECT * FROM buckets WHERE number > ? ORDER BY number LIMIT 8"
        while rows := self._query(page, after):
            for *head, grants, reports in rows:
                bodies = (msgpack.unpackb(self._whole(cell)) for cell in (grants, reports))
                yield Committed._make((*head, *bodies))
            after = rows[-1][0]

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        self._wait_for_writer()
        with _writing(self.path):
            self._lock()
            with self._saving(len(self._unsaved)):
                yield
        self._unsaved_bytes = 0

    def _write(self, count: int, facts: Mapping[str, object]) -> None:
        with self._saving(count):
            self._put_facts(facts)

    @contextmanager
    def _saving(self, count: int) -> Iterator[None]:
        """So many buckets in hand go first, so that nothing in the store is ahead of them."""
        self._was_refused = True  # unless it gets to the end
        with self._db:
            for bucket in self._unsaved[:count]:
                self._put_bucket(bucket)
            yield
            began = time.monotonic()
        waited = time.monotonic() - began
        del self._unsaved[:count]
        self._was_refused = False
        self.interval = min(max(COMMIT_INTERVAL, 20 * waited), _LONGEST_INTERVAL)

    def _wait_for_writer(self) -> None:
        if self._is_writing:
            self._writer.submit(lambda: None).result()  # it takes its jobs in turn
            self._is_writing = False

    def _lock(self) -> None:
        self._db.rollback()  # in case an interrupt came just after the last one was taken
        while True:
            try:
                self._db.execute("BEGIN EXCLUSIVE")
                return
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                    raise
                log.info("Waiting for another program to finish reading %s.", self.path)

    def _put_bucket(self, bucket: Committed) -> None:
        grants, reports = msgpack.packb(bucket.grants), msgpack.packb(bucket.reports)
        if len(grants) + len(reports) > PIECE:
            grants = self._cell(grants, f"grants of {bucket.number}")
            reports = self._cell(reports, f"reports of {bucket.number}")
        row = (*bucket[:-2], grants, reports)
        self._db.execute("REPLACE INTO buckets VALUES (?,?,?,?,?,?,?,?,?)", row)

    def _put_facts(self, facts: Mapping[str, object]) -> None:
        for name, value in facts.items():
            cell = self._cell(msgpack.packb(value), f"fact {name}")
            self._db.execute("REPLACE INTO facts VALUES (?, ?)", (name, cell))

    def _cell(self, value: bytes, name: str) -> bytes | str:
        """The value itself, or else the name under which its pieces are kept."""
        self._db.execute("DELETE FROM pieces WHERE whole = ?", (name,))
        if len(value) <= PIECE:
            return value
        pieces = ((name, at, value[at : at + PIECE]) for at in range(0, len(value), PIECE))
        self._db.executemany("INSERT INTO pieces VALUES (?, ?, ?)", pieces)
        return name

    def _whole(self, cell: bytes | str) -> bytes:
        if isinstance(cell, bytes):
            return cell
        pieces = self._query("SELECT data FROM pieces WHERE whole = ? ORDER BY start", cell)
        return b"".join(data for (data,) in pieces)

    def _query(self, query: str, *values: object) -> list[Any]:
        self._wait_for_writer()
        try:
            return self._db.execute(query, values).fetchall()
        except sqlite3.Error as error:
            raise RunError(f"{self.path} cannot be read: {error}.") from None

    def _upgrade(self) -> None:
        """Format 1 has no decisions, and snapshots of another layout, which replay does without."""
        if self._format == 1:
            self._db.executescript(
                f"BEGIN; {_SINCE_FORMAT_2} DELETE FROM snapshots; PRAGMA user_version = 2; COMMIT;"
            )
            self._format = 2

    def _start_journal(self, durable: bool) -> None:
        # Not WAL, which needs memory that all readers share, and so fails on a shared drive.
        self._db.execute("PRAGMA journal_mode = TRUNCATE")
        self._db.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")


def is_a_store(path: Path) -> bool:
    """Through SQLite: closing the file in any other way would drop this process's locks on it."""
    if not path.is_file():
        return False
    with suppress(sqlite3.Error), closing(sqlite3.connect(path, timeout=_LOCK_WAIT)) as connection:
        return bool(connection.execute("PRAGMA application_id").fetchone()[0] == _APPLICATION)
    return False


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise NotStored(path, str(error)) from None
