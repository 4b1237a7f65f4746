"""Columns of records."""

from protocol.records import Column


def test_joined_columns_keep_the_label_of_each_row():
    parts = [([1, 0], ["nut", "cog"]), ([], []), ([0, 0, 1], ["cog", "axle"])]
    whole = Column.joined([Column.of("label", *part) for part in parts])
    assert whole.cells(1) == ["cog", "nut", "cog", "cog", "axle"]
