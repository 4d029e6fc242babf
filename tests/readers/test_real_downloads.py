import csv
import os
from datetime import datetime
from pathlib import Path

import pytest


@pytest.fixture
def files():
    if not (folder := os.environ.get("INDEX_LEDGER_REFERENCE_DATA")):
        pytest.skip("INDEX_LEDGER_REFERENCE_DATA is not set")
    return Path(folder) / "files"


def cells(path, separator=",", encoding="utf-8-sig"):
    with path.open(encoding=encoding, newline="") as file:
        return list(csv.reader(file, delimiter=separator))


def number(text):
    return float(text.replace("$", "").replace(",", ""))


@pytest.mark.parametrize(
    ("name", "days", "close"),
    [
        ("yahoo-DJI.csv", "%Y-%m-%d", 4),
        ("yahoo-AET.L-pence-error.csv", "%Y-%m-%d", 4),
        ("yahoo-4063.T-split-error.csv", "%Y-%m-%d", 4),
        ("nasdaq-AAPL.csv", "%m/%d/%Y", 1),
        ("investing-KSE100.csv", "%m/%d/%Y", 1),
    ],
)
def test_one_securitys_history(read, files, name, days, close):
    assert [fact[:3] for fact in read.facts(files / name, set={"security": "X"})] == [
        (str(datetime.strptime(row[0][:10], days).date()), "X", number(row[close]))
        for row in cells(files / name)[1:]
    ]


def test_yfinance_names_its_own_ticker(read, files):
    path = files / "yfinance-AAPL.csv"
    assert read.facts(path) == [(r[0], "AAPL", float(r[1]), float(r[5])) for r in cells(path)[3:]]


def test_a_failed_download_is_refused_as_empty(read, files):
    assert "is empty" in read.refusal(files / "yfinance-failed-download.csv")


def test_an_exchanges_day_keeps_one_series(read, files):
    path = files / "nse-bhavcopy.csv"
    assert read.facts(path, where={"SERIES": "EQ"}) == [
        ("2017-12-01", r[0], float(r[5]), float(r[8])) for r in cells(path) if r[1] == "EQ"
    ]


def test_the_ecbs_wide_fixings(read, files):
    path = files / "ecb-eurofxref-hist.csv"
    header, *rows = cells(path)
    assert set(read.facts(path, kind="fx", set={"base": "EUR"})) == {
        (row[0], "EUR", quote, float(rate))
        for row in rows
        for quote, rate in zip(header[1:-1], row[1:-1], strict=True)
        if rate != "N/A"
    }


@pytest.mark.parametrize(("field", "column"), [("index_shares", 3), ("weight", 4)])
def test_an_indexs_holdings_without_their_totals(read, files, field, column):
    path = files / "b3-ibov-portfolio.csv"
    _, header, *rows = cells(path, ";", "latin-1")
    named = {"security": header[0], field: header[column]}
    assert read.facts(path, kind="rebalances", column=named, set={"date": "2026-04-06"}) == [
        ("2026-04-06", row[0], float(row[column].replace(".", "").replace(",", ".")))
        for row in rows[:-2]
    ]


@pytest.mark.parametrize(("named", "column"), [({}, 5), ({"index_shares": "Shares"}, 7)])
def test_a_funds_holdings_without_its_cash(read, files, named, column):
    path = files / "ishares-IVV-holdings.csv"
    options = {"set": {"effective_date": "2023-04-06"}, "where": {"Asset Class": "Equity"}}
    assert read.facts(path, kind="rebalances", column=named, **options) == [
        ("2023-04-06", r[0], number(r[column])) for r in cells(path) if r[3:4] == ["Equity"]
    ]
