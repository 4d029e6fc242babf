import pytest

HEADER = "date,security,close\n"
ROWS = "2024-01-15,A,1.5\n2024-01-16,B,2.5\n"
FACTS = [("2024-01-15", "A", 1.5), ("2024-01-16", "B", 2.5)]


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\n" + (HEADER + ROWS).replace(",", ";"),
        "Prices\nDate,2024-01-16\nTicker,all\n\n" + HEADER + ROWS,
        HEADER + "\n,,\n" + ROWS + " \n\n",
        HEADER + ROWS.replace("\n", ",\n"),
        HEADER.replace("\n", ",\n") + ROWS,
        ",date,,security,close\n0,2024-01-15,,A,1.5\n1,2024-01-16,,B,2.5",
        HEADER + ROWS + "Total,,4.0\n\nSource: a vendor, at six\nEnd\n",
        HEADER + "2024-01-15,A,1.5\n" + HEADER + "2024-01-16,B,2.5\n",
        'PX_LAST, "RIC", Trade Date\n1.5, "A", 2024-01-15\n2.5, "B", 2024-01-16\n',
        "Date,Symbol,Adj Close,Close\n2024-01-15,A,9,1.5\n2024-01-16,B,9,2.5\n",
        "date,A,B\n2024-01-15,1.5\n2024-01-16,,2.5\n",
        "Prices\n,A,B\n2024-01-15,1.5,\n2024-01-16,,2.5\n",
        "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,\n"
        "2024-01-15,1.5,,9,9\n2024-01-16,,2.5,9,9\n",
        "Ticker,A,A,B,B\nPrice,Open,Close,Open,Close\nDate,,,,\n"
        "2024-01-15,9,1.5,9,\n2024-01-16,9,,9,2.5\n",
    ],
)
def test_every_layout_gives_the_same_facts(read, text):
    assert read.facts(text, "download.csv") == FACTS


def test_the_reading_counts_every_row_that_is_left_out(read):
    text = (
        "Title\nDate,Ticker,Last,Board\n20240115,A,1,X\n\n20240115,B,1,Y\n20240115,C,,X\nTotal,,2"
    )
    reading = read.table(text, where={"board": "X"}).reading
    assert reading["columns"] == {"date": "Date", "security": "Ticker", "close": "Last"}
    assert reading["left_out"] == {
        "above the header": 1,
        "empty": 1,
        "notes and totals": 1,
        "--where board=X": 1,
        "no close": 1,
    }


def test_lines_count_titles_gaps_and_breaks_within_cells(read):
    text = 'Title\n\ndate,security,close,note\n20240115,A,1,"two\nlines"\n\n20240115,B,2\n'
    assert list(read.table(text + "20240115,C,3,\n").rows["line"]) == [4, 7, 8]


@pytest.mark.parametrize(
    ("last", "cause"),
    [
        ("2024-01-17,C,1,234.5", "more cells than the header"),
        ("2024-01-17,C", "fewer cells than the header"),
        ("17 janvier 2024,C,3", "is not a date"),
        (",C,3", "has no date"),
        ("2024-01-17;ACME;3", "fewer cells than the header"),
        ('2024-01-17,C,"3\n2024-01-18,D,4', "never closed"),
    ],
)
def test_a_damaged_last_row_does_not_pass_for_a_note(read, last, cause):
    message = read.refusal(HEADER + ROWS + last + "\n")
    assert message.startswith("prices.csv:4: ")
    assert cause in message


@pytest.mark.parametrize(
    "last", ["TOTAL,Energy", "TOTAL,5", "ID,Other", "Bank of New York Mellon,Banks"]
)
def test_a_security_does_not_pass_for_a_total_a_header_or_a_note(read, last):
    facts = read.facts(f"security,sector\nA,Retail\n{last}\n", "securities.csv")
    assert [row[1] for row in facts] == ["A", last.split(",")[0]]


def test_open_high_low_close_is_one_security(read):
    text = "Date,Open,High,Low,Close\n2024-01-15,1,3,1,2\n"
    assert "--set security=" in read.refusal(text)
    assert read.facts(text, set={"security": "A"}) == [("2024-01-15", "A", 2)]


def test_tickers_that_spell_a_field_are_securities_in_a_wide_table(read):
    facts = read.facts("date,LOW,OPEN,RIC,000100\n2024-01-15,1,2,3,4\n")
    assert [row[1:] for row in facts] == [("LOW", 1), ("OPEN", 2), ("RIC", 3), ("000100", 4)]


def test_adjusted_closes_are_read_only_when_named(read):
    text = "Date,Ticker,Adj Close\n2024-01-15,A,1.5\n"
    assert "count twice" in read.refusal(text)
    assert read.facts(text, column={"close": "adj close"}) == FACTS[:1]


def test_wide_fixings_take_a_base_or_name_pairs(read):
    fixing = [("2024-01-15", "EUR", "USD", 1.09)]
    assert read.facts("Date,USD\n20240115,1.09", "x.csv", set={"base": "EUR"}) == fixing
    assert read.facts("Date,EUR/USD\n20240115,1.09", "fx.csv") == fixing
    assert "--kind" in read.refusal("Date,USD,JPY\n20240115,1.09,160", "x.csv")


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("security,country\nA,US", "securities"),
        ("date,base,quote,rate\n20240115,EUR,USD,1.1", "fx"),
        ("date,security,shares\n20240115,A,5", "shares"),
        ("ex_date,security,amount\n20240115,A,5", "dividends"),
        ("date,security,type,price\n20240115,A,Delisting,5", "actions"),
        ("date,country,rate\n20240115,US,5", "taxes"),
        ("effective_date,security\n20240115,A", "rebalances"),
        ("date,security,change,price\n20240115,A,remove,5", "changes"),
        ("date,reason\n20240115,Snow", "holidays"),
    ],
)
def test_the_header_tells_the_kind(read, text, kind):
    assert read.table(text, "download.csv").kind == kind


def test_the_option_beats_the_name_which_beats_the_header(read):
    text = "date,security,close,shares\n20240115,A,1,5\n"
    assert "fits shares and prices alike" in read.refusal(text, "download.csv")
    assert read.table(text, "Shares 2024.csv").kind == "shares"
    assert read.table(text, "Shares 2024.csv", kind="prices").kind == "prices"


def test_after_close_takes_the_place_of_the_effective_date(read):
    table = read.table("After close,security\n20240115,A", "rebalances.csv")
    assert list(table.rows) == ["line", "after_close", "security"]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("", {}, "is empty"),
        (ROWS, {}, "has no header"),
        ("date,A,,B\n20240115,1,2,3", {}, "give the column a header"),
        (HEADER, {}, "a header and no rows"),
        (HEADER + "2024-01-15,A,\n", {}, "no row has a close"),
        ("date,security,close,Close\n20240115,A,1,2", {}, "columns 3 and 4 are both"),
        ("date,security,close,volumne\n20240115,A,1,2", {}, "looks like volume"),
        (HEADER + ROWS, {"where": {"security": "Z"}}, "no rows match"),
        (HEADER + ROWS, {"column": {"close": "Kurs"}}, "'Kurs', which is not there"),
        (HEADER + ROWS, {"set": {"colour": "red"}}, "the field 'colour'"),
        (HEADER + ROWS, {"kind": "quotes"}, "not a kind of table"),
        (HEADER + ROWS, {"encoding": "klingon"}, "--encoding 'klingon'"),
        ("<!DOCTYPE html><p>Sign in", {}, "web page"),
    ],
)
def test_a_table_that_cannot_be_used_says_why(read, text, options, cause):
    assert cause in read.refusal(text, **options)
