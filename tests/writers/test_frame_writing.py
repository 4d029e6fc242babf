import json
import sys
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest

from domain.errors import InputError
from ledger.readers.table import ReadOptions
from ledger.readers.tables import read_tables
from ledger.writers.frames import csv_text, write_frame, write_json
from ledger.writers.terminal import plain

FRAME = pd.DataFrame(
    {"level": [0.1 + 0.2, np.nan], "final": [True, False], "note": ["a,b", None], "count": [1, 2]},
    index=pd.DatetimeIndex(["2024-01-15", "2024-01-16"], name="date"),
)


def history(days):
    variants = ("price", "gross", "net")
    columns = {f"{variant}_return": 17832.99 + np.arange(days) / 3 for variant in variants}
    columns |= {f"{variant}_divisor": 0.15571590501117 for variant in variants}
    index = pd.date_range("2024-01-01", periods=days, name="date")
    return pd.DataFrame(columns, index).assign(status=["published"] * (days - 1) + ["restated"])


def test_csv_has_iso_dates_every_digit_and_empty_cells():
    assert csv_text(FRAME) == (
        "date,level,final,note,count\n"
        '2024-01-15,0.30000000000000004,true,"a,b",1\n'
        "2024-01-16,,false,,2\n"
    )


def test_json_is_a_list_of_records_with_nulls(capsys):
    write_frame(FRAME, format="json", output=None)
    assert json.loads(capsys.readouterr().out) == [
        {"date": "2024-01-15", "level": 0.1 + 0.2, "final": True, "note": "a,b", "count": 1},
        {"date": "2024-01-16", "level": None, "final": False, "note": None, "count": 2},
    ]


def test_fixed_decimals_round_half_away_from_zero():
    frame = pd.DataFrame({"level": [2.675, -2.675, 1000.0, -0.001]})
    assert csv_text(frame, {"level": 2}).split() == ["level", "2.68", "-2.68", "1000.00", "0.00"]


def test_an_object_may_hold_dates_and_numpy_values(capsys):
    write_json({"on": date(2024, 1, 15), "bp": np.float64("nan"), "ids": (np.int64(3),)}, None)
    assert json.loads(capsys.readouterr().out) == {"on": "2024-01-15", "bp": None, "ids": [3]}


@pytest.mark.parametrize("suffix", [".csv", ".json", ".xlsx", ".parquet"])
def test_what_is_written_reads_back(tmp_path, suffix):
    names = ["=1+1", "+A", "-B", "@C", "'=D", "'E", "-5", '="007"', "000100", "NA", 'é,"x"', "TRUE"]
    closes = [(n + 0.1) / 3 * 10.0 ** (n - 6) for n in range(len(names))]
    days = pd.DatetimeIndex(["1850-01-15", "2024-01-15"] * 6, name="date")
    path = tmp_path / f"prices{suffix}"
    write_frame(pd.DataFrame({"security": names, "close": closes}, days), format=None, output=path)
    rows = read_tables([path], {}, ReadOptions(), date(2025, 1, 1))[0].rows
    assert (list(rows["security"]), list(rows["close"])) == (names, closes)
    assert list(rows["date"]) == list(days)


def test_a_spreadsheet_is_given_no_formula(tmp_path):
    frame = pd.DataFrame({"=name": ["=1+1", "@A"], "value": [-1.5, 2.0]})
    assert csv_text(frame) == "'=name,value\n'=1+1,-1.5\n'@A,2.0\n"
    write_frame(frame, format=None, output=tmp_path / "a.xlsx")
    with zipfile.ZipFile(tmp_path / "a.xlsx") as book:
        assert b"<f>" not in book.read("xl/worksheets/sheet1.xml")


@pytest.mark.parametrize(
    ("name", "cause"),
    [("a.pdf", "End the name with"), ("no/a.csv", "does not exist"), ("folder.csv", "be written")],
)
def test_a_bad_path_is_refused_and_leaves_nothing_behind(tmp_path, name, cause):
    (tmp_path / "folder.csv").mkdir()
    with pytest.raises(InputError, match=cause):
        write_frame(FRAME, format=None, output=tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == ["folder.csv"]


def test_a_table_aligns_figures_and_shows_markup_and_control_codes_as_text(capsys):
    frame = pd.DataFrame({"security": ["[red]A", "\x1b[2J", "東京"], "close": [1234.5, 7.25, None]})
    write_frame(frame, format="table", output=None)
    assert capsys.readouterr().out.splitlines() == [
        "security     close",
        "--------  --------",
        "[red]A    1,234.50",
        "\\x1b[2J       7.25",
        "東京",
    ]
    assert plain("a\x07\r\u202eb\nc") == "a\\x07\\r\\u202eb\nc"


def test_a_long_history_is_shortened_and_fitted_only_on_a_terminal(capsys, monkeypatch):
    write_frame(history(100), format=None, output=None)
    assert len(capsys.readouterr().out.splitlines()) == 2 + 100
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "80")
    write_frame(history(100), format=None, output=None)
    shown = capsys.readouterr()
    assert "30 of 100 rows" in shown.err
    assert max(map(len, shown.out.splitlines())) <= 80
    assert shown.out.splitlines()[-1].startswith("2024-04-09")
    assert shown.out.count("*") == 1


@pytest.mark.parametrize(
    ("width", "last_line"),
    [
        (80, "2024-01-01 17,832.99 17,832.99 17,832.99 0.155716 0.155716 8.5123T restated*"),
        (66, "2024-01-01 8.5123T restated*"),
    ],
)
def test_a_wide_table_is_abbreviated_and_then_continued_below(
    capsys, monkeypatch, width, last_line
):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", str(width))
    write_frame(history(1).assign(net_divisor=8_512_345_678_901.0), format=None, output=None)
    lines = capsys.readouterr().out.splitlines()
    assert max(map(len, lines)) <= width
    assert lines[-1].split() == last_line.split()
