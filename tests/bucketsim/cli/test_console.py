import sys

from bucketsim.cli.console import print_table

ROWS = [["[red]saw", "word " * 59 + "end"], ["a", "1"]]


def test_a_table_in_a_log_has_one_line_for_each_row(capsys):
    print_table(["station", "note"], ROWS)
    assert capsys.readouterr().out.strip().splitlines() == [
        "station    note",
        "--------   " + "-" * 298,
        "[red]saw   " + ROWS[0][1],
        "a          1",
    ]


def test_a_table_on_a_terminal_is_wrapped_and_its_text_stays_text(capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "60")
    print_table(["station", "note"], ROWS)
    shown = capsys.readouterr().out
    assert ("[red]saw" in shown, shown.count("word")) == (True, 59)
    assert max(len(line) for line in shown.splitlines() if "word" in line) <= 80
