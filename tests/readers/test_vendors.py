"""Each vendor's layout, from a sample with made-up figures."""

from pathlib import Path

import pytest

from domain.errors import LedgerWarning

DOWNLOADS = Path(__file__).parent / "downloads"
SECOND, THIRD = "2023-05-02", "2023-05-03"
CROWNS = {"decimal": ",", "set": {"quote": "CZK"}}
# 100 forints cost 6.33 crowns.
CZECH = [(SECOND, "HUF", "CZK", 0.0633), (SECOND, "PLN", "CZK", 5.14)]
EFFECTIVE = {"set": {"effective_date": "2023-06-16"}}

SAMPLES = {
    "bank-of-canada.csv": (
        {},
        [(SECOND, "CHF", "CAD", 1.52), (THIRD, "CHF", "CAD", 1.53), (SECOND, "SEK", "CAD", 0.132)],
    ),
    "h10.csv": ({}, [(SECOND, "AUD", "USD", 0.67), (SECOND, "USD", "CHF", 0.89)]),
    "rba-f11.csv": (
        {},
        [(SECOND, "AUD", "NZD", 1.08), (THIRD, "AUD", "NZD", 1.07), (THIRD, "AUD", "KRW", 890)],
    ),
    "cnb-day.txt": (CROWNS, CZECH),
    "cnb-year.txt": (CROWNS, CZECH),
    "fred.csv": ({}, [(SECOND, "GBP", "USD", 1.25), (SECOND, "USD", "CHF", 0.89)]),
    "yahoo-pairs.csv": ({}, [(SECOND, "USD", "CHF", 0.89), (SECOND, "GBP", "USD", 1.25)]),
    "tiingo.csv": (
        {"set": {"security": "OAK"}},
        [(SECOND, "OAK", 40, 700), (THIRD, "OAK", 13.5, 2100)],
    ),
    "crsp.csv": ({}, [(SECOND, "OAK", 12.25, 0), (SECOND, "70002", 31, 450)]),
    "bdh.csv": (
        {},
        [
            (SECOND, "OAK LN Equity", 410),
            (THIRD, "OAK LN Equity", 412),
            (THIRD, "YEW GY Equity", 18),
        ],
    ),
    "datastream.csv": ({}, [(SECOND, "J:OAK", 410), (THIRD, "J:OAK", 412), (THIRD, "F:YEW", 18)]),
    # The stamp is 22:00 UTC on 1 May, which is 10:00 on the 2nd in Auckland.
    "tradingview.csv": (
        {"set": {"security": "OAK"}, "timezone": "Pacific/Auckland"},
        [(SECOND, "OAK", 7.2)],
    ),
    "nse-full.csv": ({"where": {"SERIES": "EQ"}}, [(SECOND, "OAK", 81.5, 6000)]),
    "invesco.csv": (EFFECTIVE, [("2023-06-16", "OAK", 70), ("2023-06-16", "YEW", 30)]),
    "ark.csv": (
        EFFECTIVE | {"where": {"ticker!": ""}},
        [("2023-06-16", "OAK", 0.7), ("2023-06-16", "YEW", 0.28)],
    ),
    "moex.csv": (EFFECTIVE, [("2023-06-16", "OAK", 0.7), ("2023-06-16", "YEW", 0.3)]),
}


@pytest.mark.parametrize("name", sorted(path.name for path in DOWNLOADS.iterdir()))
def test_each_download_gives_its_facts(read, name):
    options, facts = SAMPLES[name]
    assert read.facts(DOWNLOADS / name, **options) == facts


@pytest.mark.parametrize(
    ("name", "options", "named"),
    [
        ("cnb-day.txt", {"decimal": ","}, "--set quote="),
        ("cnb-day.txt", {"set": {"quote": "CZK", "date": THIRD}}, "02.05.2023"),
        ("cnb-year.txt", {"set": {"quote": "CZK"}}, "--decimal"),
        ("tradingview.csv", {"set": {"security": "OAK"}}, "--timezone"),
        ("ark.csv", EFFECTIVE, "--where 'ticker!='"),
        ("moex.csv", {}, "--set effective_date="),
    ],
)
def test_a_refusal_names_the_option_that_a_download_lacks(read, name, options, named):
    assert named in read.refusal(DOWNLOADS / name, **options)


def test_one_currencys_history_has_its_pair_in_its_name(read):
    text = "Date,Open,High,Low,Close,Volume\n2023-05-02,0.88,0.9,0.87,0.89,0\n"
    assert "--set base=USD --set quote=CHF" in read.refusal(text, "CHF=X.csv")
    pair = {"base": "USD", "quote": "CHF"}
    assert read.facts(text, "CHF=X.csv", set=pair) == [(SECOND, "USD", "CHF", 0.89)]


def test_dividends_and_splits_beside_closes_are_pointed_out(read):
    path, security = DOWNLOADS / "tiingo.csv", {"security": "OAK"}
    with pytest.warns(LedgerWarning) as heard:
        read.table(path, set=security)
    dividends, split = (str(each.message) for each in heard)
    assert "--kind dividends" in dividends
    assert f"split of OAK on {THIRD}," in split
    assert read.facts(path, kind="dividends", set=security) == [(SECOND, "OAK", "regular", 0.3)]


def test_a_vendors_spare_identifier_stands_in(read):
    assert read.facts("PERMNO,date,PRC\n70001,20230502,-5\n", "x.csv") == [(SECOND, "70001", 5)]
    names = "Name,OAK - PRICE,OAK - TOT RETURN IND\n2023-05-02,410,9150.2\n"
    assert read.facts(names, "x.csv") == [(SECOND, "OAK", 410)]


def test_a_return_index_is_no_close(read):
    assert "no close" in read.refusal("Code,J:OAK(RI)\n2023-05-02,9150.2\n", "x.csv")


@pytest.mark.parametrize(
    "text",
    [
        "date,OAK,YEW\nName,Oak Inc,Yew Inc\nCurrency,USD,EUR\n2023-05-02,1,2\n",
        "date,OAK,YEW\n---,---,-\n2023-05-02,1,2\n",
        "Currency,USD,EUR\ndate,OAK,YEW\n2023-05-02,1,2\n",
        "Name,Oak Inc,Yew Inc\nTicker,OAK,YEW\n2023-05-02,1,2\n",
        "date,security,close\nyyyy-mm-dd,text,in USD\n2023-05-02,OAK,1\n2023-05-02,YEW,2\n",
    ],
)
def test_rows_above_or_below_the_header_may_describe_the_columns(read, text):
    assert read.facts(text, "x.csv") == [(SECOND, "OAK", 1), (SECOND, "YEW", 2)]


def test_a_bad_first_row_does_not_pass_for_a_description(read):
    text = "date,security,close\nsoon,OAK,none yet\n2023-05-02,YEW,2\n"
    assert read.refusal(text).startswith("prices.csv:2: date 'soon'")


@pytest.mark.parametrize(
    "stamp",
    ["1682978400", "1682978400000", "2023-05-01T22:00:00Z", "2023-05-01 17:00:00-05:00"],
)
def test_a_time_zone_says_whose_day_a_stamp_is_on(read, stamp):
    text = f"date,security,close\n{stamp},OAK,1\n"
    assert read.facts(text, timezone="Asia/Tokyo")[0][0] == SECOND
    assert read.facts(text, timezone="America/New_York")[0][0] == "2023-05-01"


def test_a_unix_midnight_and_a_time_with_no_offset_are_dates_as_they_stand(read):
    assert read.facts("date,security,close\n1682985600,OAK,1\n")[0][0] == SECOND
    text = "date,security,close\n2023-05-02 23:00,OAK,1\n"
    assert read.facts(text, timezone="Asia/Tokyo")[0][0] == SECOND
    assert "--timezone 'Mars'" in read.refusal(text, timezone="Mars")
