"""A levels file gives the same series however its administrator heads the columns."""

import warnings
from datetime import date

import pandas as pd
import pytest

from ledger import InputError, Ledger, LedgerWarning
from ledger.readers.level_series import levels_by_date, read_levels, series_in
from ledger.readers.table import ReadOptions


@pytest.fixture
def read(tmp_path):
    def rows(text, variant=None, currency=None, **options):
        path = tmp_path / "theirs.csv"
        path.write_text(text)
        table = read_levels(path, ReadOptions(**options), date(2024, 6, 3))
        return series_in(table, code="DJ", home="USD", variant=variant, currency=currency)

    return rows


def series(rows):
    return {(row.variant, row.currency): row.level for row in rows.itertuples()}


@pytest.mark.parametrize(
    "header",
    [
        "date,price_return,gross_return,net_return",
        "Date,PR,TR,NTR",
        "Trade Date,Price Return,Total Return,Net Total Return",
        "Effective date ,Dow (PR),Dow (TR),Dow (Net TR)",
        "Date,Price,Gross,Net",
        "Date,Close,Gross TR,NR",
        "DATE,Price Index USD,Total Return Index USD,Net Return Index USD",
        ",priceReturn,totalReturn,netReturn",
    ],
)
def test_the_usual_names(read, header):
    found = series(read(f"{header}\n2024-01-02,100.5,120.5,110.5\n"))
    assert found == {("price", "USD"): 100.5, ("gross", "USD"): 120.5, ("net", "USD"): 110.5}


@pytest.mark.parametrize(
    "text",
    [
        "observation_date,DJIA\n2024-01-15,\n2024-01-16,1234.56\n",
        "DATE,SP500\n2024-01-15,.\n2024-01-16,1234.56\n",
        "Date,Open,High,Low,Close,Adj Close,Volume\n2024-01-16,1,2,1,1234.56,9,0\n",
        '"Date","Price","Open","Vol.","Change %"\n"01/16/2024","1,234.56","1.0","4M","-0.9%"\n',
        "Price,Close,High\nTicker,^DJI,^DJI\nDate,,\n2024-01-16,1234.56,1300\n",
        "Date,World Large Cap\n2024-01-16,1234.56\n",
        "Date;Symbol;Indexvalue\n16.01.2024;SX5E;1234,56\n",
        "Date,Index,Net Change\n2024-01-16,1234.56,-3\n",
    ],
)
def test_a_download_of_one_series_is_whichever_the_options_say(read, text):
    assert series(read(text)) == {("price", "USD"): 1234.56}
    assert series(read(text, "net", "EUR")) == {("net", "EUR"): 1234.56}
    assert read(text)["date"].tolist() == [pd.Timestamp("2024-01-16")]


@pytest.mark.parametrize(
    "text",
    [
        "date,currency,TR\n2024-01-02,usd,100\n2024-01-02,EUR,90\n",
        "date,TR (USD),TR (EUR)\n2024-01-02,100,90\n",
        "date,index,variant,ccy,level\n2024-01-02,dj,TR,USD,100\n2024-01-02,dj,gross,EUR,90\n"
        "2024-01-02,OTHER,TR,USD,5\n",
    ],
)
def test_several_currencies(read, text):
    assert series(read(text)) == {("gross", "USD"): 100, ("gross", "EUR"): 90}
    assert series(read(text, currency="EUR")) == {("gross", "EUR"): 90}


def test_a_plain_divisor_goes_with_the_price_level(read):
    rows = read("date,PR,TR,NTR,Divisor,TR Divisor\n2024-01-02,100,120,110,6,5\n")
    assert rows["divisor"].fillna(0).tolist() == [6, 5, 0]


def test_a_column_that_the_user_names(read):
    rows = read("day,A,B\n2024-01-02,100,120\n", column={"date": "day", "gross_return": "B"})
    assert levels_by_date(rows, "").fillna(0).to_numpy().tolist() == [[0, 120, 0]]


@pytest.mark.parametrize(
    ("levels", "half_a_unit"),
    [
        (["1000.00", "1010.00"], 0.005),
        (["1000", "1010.5"], 0.05),
        ([f"{100 + n * 0.37:.2f}00" for n in range(25)], 0.005),
    ],
)
def test_the_rounding_is_that_of_the_last_decimal(read, levels, half_a_unit):
    text = "".join(f"2024-01-{n:02},{level}\n" for n, level in enumerate(levels, 1))
    assert set(read("date,PR\n" + text)["rounding"]) == {half_a_unit}


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("date,A,B\n2024-01-02,1,2\n", {}, "--column price_return=HEADER"),
        ("date,TR,Total Return\n2024-01-02,1,2\n", {}, "both 'TR' and 'Total Return'"),
        ("date,TR\n2024-01-02,-0.01\n", {}, "theirs.csv:2: .* a day's return"),
        ("date,PR\n2024-01-02,1\n2024-01-02,2\n", {}, "theirs.csv:3: .* on line 2"),
        ("date,PR\n2024-01-02,oops\n", {}, "not a finite number"),
        ("date,PR\n2024-01-02,\n", {}, "no row has a level"),
        ("date,PR\n2024-07-01,5\n", {}, "after tomorrow"),
        ("PR,TR\n1,2\n", {}, "no date"),
        ("date,index,PR\n2024-01-02,A,1\n2024-01-02,B,2\n", {}, '--where "index=A"'),
        ("date,PR\n2024-01-02,1\n", {"variant": "gross"}, "says that it has price"),
        ("date,Close (EUR)\n2024-01-02,1\n", {"currency": "USD"}, "says that it has EUR"),
        ("date,currency,PR (EUR)\n2024-01-02,USD,1\n", {}, "elsewhere as another"),
        (
            "date,PR,Divisor (millions)\n2024-01-02,1,2\n",
            {"column": {"divisor": "Divisor (millions)"}},
            "single units",
        ),
    ],
)
def test_what_cannot_be_read_is_named(read, text, options, words):
    with pytest.raises(InputError, match=words):
        read(text, **options)


def test_record_never_takes_levels_for_closes_but_still_takes_tickers(tmp_path):
    book = Ledger(tmp_path / "ledger.db")
    book.create({"code": "DJ", "currency": "USD", "base_date": "2024-01-02", "base_value": 100})
    levels = pd.DataFrame({"date": ["2024-01-02"], "price_return": [100.0]})
    closes = pd.DataFrame({"date": ["2024-01-02"], "TR": [33.0], "NTR": [56.0], "PR": [13.0]})

    with pytest.raises(InputError, match="`adopt DJ`"):
        book.record("DJ", levels)
    with pytest.warns(LedgerWarning, match="holds index levels"):
        receipt = book.record("DJ", levels, closes)

    assert receipt[["kind", "recorded"]].to_numpy().tolist() == [["prices", 3]]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("date,close\n2024-01-02,5", {"set": {"security": "X"}}),
        ("date,close,total_return\n2024-01-02,5,0.01", {"set": {"ticker": "X"}}),
        ("date,price_return\n2024-01-02,5", {"kind": "prices"}),
        ("date,A,B,Total Return\n2024-01-02,4,5,100", {}),
        ("Price,Close,Total Return\nTicker,A,A\nDate,,\n2024-01-02,4,5", {}),
    ],
)
def test_a_total_return_beside_closes_does_not_stop_them(old, tmp_path, text, options):
    path = tmp_path / "download.csv"
    path.write_text(text)
    with warnings.catch_warnings(action="ignore"):
        receipt = old.record("OLD", path, dry_run=True, **options)
    assert receipt["kind"].tolist() == ["prices"]
