"""Records that are written by column read as the csv module writes them by row."""

import math

import numpy as np
import pytest

from bucketsim.results.files import CsvWriter, PackedRows, write_csv
from protocol.records import Column
from protocol.time import DAY

HEADER = ["federate", "count", "label", "number", "time"]
LABELS = ["bolt", "a,b", 'the "big" one', "=1+1", " -x", "two\nlines", "", "Grö\0ße"]
EDGES = [0, -0.0, 1e-4, 9.9e-5, 1e-300, 1e15, 1e15 - 0.5, 1e16, 1e22, -3, math.inf, math.nan]
EDGES += [-1.2345678901234567e-300]


def block(federate, count, chance, counted_as="integer"):
    numbers = chance.normal(size=count) * 10.0 ** chance.integers(-7, 18, count)
    numbers[::3] = numbers[::3].round(2)
    numbers[: len(EDGES)] = EDGES[:count]
    columns = [
        Column.of(counted_as, chance.integers(-5, 10**17, count)),
        Column.of("label", chance.integers(0, 8, count), chance.permutation(LABELS).tolist()),
        Column.of("number", numbers),
        Column.of("time", chance.integers(-1, 2 ** chance.integers(1, 62, count))),
    ]
    return PackedRows(federate, dict(zip(HEADER[1:], columns, strict=True)), DAY)


def test_blocks_of_any_size_and_sender_keep_their_order_and_their_digits(tmp_path):
    chance = np.random.default_rng(1)
    blocks = [
        *(block("north", 3, chance), block("=south", 0, chance), block("=south", 21_000, chance)),
        *(block("north", 20, chance), block("guest", 20, chance, counted_as="number")),
        [("plain", 1, "row", 2.5, None)],
        *(list(block("=plain", 6_000, chance)), [(None, 1.0, 1, True, "x\0")]),
        *(block("north", 1, chance), block("=south", 40, chance)),
    ]
    by_column, by_row = written_both_ways(tmp_path, blocks)
    assert by_column == by_row


@pytest.mark.parametrize("label", [*LABELS, "+1", "@x", "\tx", "x\r", "a-b", "é"])
def test_one_label_that_needs_care_gets_it_among_plain_ones(tmp_path, label):
    rows = [("f", 1, each, 1.0, 1.0) for each in ("nut", label, "washer")]
    by_column, by_row = written_both_ways(tmp_path, [rows])
    assert by_column == by_row


def written_both_ways(folder, blocks):
    with (folder / "columns.csv").open("wb") as file:
        writer = CsvWriter(file, HEADER)
        for each in blocks:
            writer.write(each)
        writer.flush()
    write_csv(folder / "rows.csv", HEADER, [row for each in blocks for row in each])
    return [(folder / name).read_bytes().split(b"\r\n") for name in ("columns.csv", "rows.csv")]
