import sys

import pytest

from ledger.cli import app


@pytest.fixture
def on_screen(desk, capsys, monkeypatch):
    def shown(*words):
        monkeypatch.setenv("COLUMNS", "80")
        monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
        app(["--db", str(desk.db), *words], standalone_mode=False)
        return capsys.readouterr()

    return shown


def test_each_table_is_one_block_within_80_columns(desk, on_screen):
    book = desk.start({"A": [50, 51, 5100]})
    book.publish("X", "2024-03-05")

    for words in ("levels X", "levels X --high-low", "log", "log X --security A", "check X"):
        lines = on_screen(*words.split()).out.splitlines()

        assert len(lines) >= 3
        assert max(map(len, lines)) <= 80
        assert all(lines)


def test_a_long_log_is_shortened_on_screen_and_whole_in_a_pipe(desk, on_screen):
    events = len(desk.start({"A": [50] * 70}).log())

    piped, shown = desk.run("log", "X").stdout, on_screen("log", "X")

    assert len(piped.splitlines()) == events + 2
    assert f"30 of {events} rows" in shown.err
