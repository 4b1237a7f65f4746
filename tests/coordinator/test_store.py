import sqlite3
from contextlib import closing

import pytest

import bucketsim
from coordinator import store as stores
from coordinator.store import Committed, NotStored, Store
from tests.scenarios import scenario, sender


def test_the_store_never_uses_shared_memory_which_network_drives_lack(tmp_path):
    seen = set()

    def look(bucket):
        with closing(sqlite3.connect(tmp_path / "run.db")) as db:
            seen.update(db.execute("PRAGMA journal_mode").fetchone())
        seen.update(file.name for file in tmp_path.glob("run.db-[sw]*"))

    bucketsim.run(scenario({"s": sender("level", look)}), tmp_path)
    assert seen == {"delete"}
    assert [file.name for file in tmp_path.glob("run.db*")] == ["run.db"]


def test_a_long_read_by_another_program_only_delays_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(stores, "_LOCK_WAIT", 0.01)
    waits, readers = [], []

    def start_reading(bucket):
        if not bucket.start:
            readers.append(db := sqlite3.connect(tmp_path / "run.db"))
            db.execute("BEGIN").execute("SELECT * FROM facts").fetchall()

    def stop_reading(message, *_):
        waits.append(message)
        readers[0].close()

    monkeypatch.setattr(stores.log, "info", stop_reading)
    results = bucketsim.run(scenario({"s": sender("level", start_reading)}), tmp_path)
    assert (results.summary["buckets"], len(waits)) == (10, 1)


def test_what_is_too_long_for_a_row_is_kept_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(stores, "PIECE", 1000)
    long, longer = bytes(range(256)) * 20, bytes(range(255)) * 30
    bucket = Committed(1, 0, 5, 5, "", "a", 0.0, {"a": long}, {"a": longer, "b": long})
    with Store.create(tmp_path, {}) as store:
        store._db.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, 2200)
        store.commit(bucket)
        store.note(summaries=longer)
        for state in (longer, long):
            store.keep_snapshots(1, {"a": state})
    with Store.open(tmp_path) as store:
        assert list(store.buckets()) == [bucket]
        assert (store.fact("summaries"), store.snapshot("a")) == (longer, (1, long))


def test_large_buckets_are_saved_without_waiting_for_the_interval(tmp_path):
    with Store.create(tmp_path, {}) as store, Store.open(tmp_path) as reader:
        saved = []
        for number in range(1, 5):
            store.interval = float("inf")
            store.commit(Committed(number, 0, 5, 5, "", "a", 0.0, {}, {"a": bytes(3 << 20)}))
            assert store.last_bucket() == number  # which waits for the writing
            saved.append(len(list(reader.buckets())))
    assert saved == [0, 2, 2, 4]


def test_buckets_that_the_drive_refused_are_kept_and_the_next_write_tells(tmp_path):
    buckets = [Committed(n, 0, 5, 5, "", "a", 0.0, {}, {"a": bytes(1 << 20)}) for n in (1, 2)]
    with Store.create(tmp_path, {}) as store:
        store._db.execute("PRAGMA max_page_count = 2")
        store.commit(buckets[0])
        store.write_behind()
        store.commit(buckets[1])
        with pytest.raises(NotStored, match="full"):
            store.write_behind()
        store._db.execute("PRAGMA max_page_count = 100000")
        store.write_behind()
    with Store.open(tmp_path) as store:
        assert list(store.buckets()) == buckets
