import pytest


def closes(*cells, separator="\t"):
    rows = [("date", "security", "close")] + [("2024-01-15", "A", cell) for cell in cells]
    return "".join(separator.join(row) + "\n" for row in rows)


def holidays(*cells):
    return "date\treason\n" + "".join(f"{cell}\tshut\n" for cell in cells)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,234.50", 1234.5),
        ("1.234,50", 1234.5),
        ("1 234,50", 1234.5),
        ("1\u202f234,50", 1234.5),
        ("1'234.50", 1234.5),
        ("12,34,567.5", 1234567.5),
        ("1.234.567", 1234567),
        ("$131.96", 131.96),
        ("131,96 €", 131.96),
        ("1.2E+09", 1.2e9),
        ("1,2E+09", 1.2e9),
        ("0,518", 0.518),
        ("1.234", 1.234),
        (" +.5 ", 0.5),
        ("0.1234567890123456789", 0.1234567890123456789),
        ("9007199254740993.0000001", 9007199254740994),
    ],
)
def test_a_number_reads_in_any_ordinary_spelling(read, text, value):
    assert read.facts(closes(text)) == [("2024-01-15", "A", value)]


@pytest.mark.parametrize("text", ["abc", "inf", "1e999", "12,34.5", "1.2.3", "0x10", "5%", "3M"])
def test_what_is_no_amount_is_a_bad_row(read, text):
    assert read.refusal(closes("1.5", text)).startswith(f"prices.csv:3: close '{text}' is")


@pytest.mark.parametrize("text", ["", "0", "N/A", "#N/A", "null", "NaN", "-", "."])
def test_a_row_with_no_close_is_left_out_and_counted(read, text):
    table = read.table(closes("7", text))
    assert read.tuples(table) == [("2024-01-15", "A", 7)]
    assert table.reading["left_out"] == {"no close": 1}


def test_a_lone_comma_before_three_digits_needs_the_option(read):
    assert "--decimal" in read.refusal(closes("1,234"))
    assert read.facts(closes("1,234"), decimal=",")[0][2] == 1.234
    assert read.facts(closes("1,234"), decimal=".")[0][2] == 1234


def test_another_value_settles_the_mark_for_the_whole_column(read):
    assert read.facts(closes("1,234", "2,5"))[0][2] == 1.234
    assert read.facts(closes("1,234", "2.5"))[0][2] == 1234
    assert read.facts(closes("1.234", "2,5"))[0][2] == 1234


def test_a_column_with_both_marks_is_refused(read):
    assert read.refusal(closes("1.5", "2.5", "3,5")).startswith("prices.csv:4: close '3,5'")


def test_a_point_is_in_doubt_beside_semicolons_or_decimal_commas_or_in_a_count(read):
    assert "--decimal" in read.refusal(closes("1.234", separator=";"))
    assert "--decimal" in read.refusal("date|security|close|volume\n20240115|A|2,5|1.234")
    assert "--decimal" in read.refusal("date,security,shares\n20240115,A,250.000", "shares.csv")


@pytest.mark.parametrize(
    "text",
    [
        "2024-01-02",
        "2024/1/2",
        "20240102",
        "20240102.0",
        "02-JAN-2024",
        "2-Jan-24",
        "02JAN2024",
        "Jan 2, 2024",
        "Tuesday, 2 January 2024",
        "02.01.2024",
        "45293",
        "2024-01-02 00:00:00+09:00",
        "2024-01-02T23:30:00-05:00",
        "1704153600000",
    ],
)
def test_a_date_reads_as_written(read, text):
    assert read.facts(holidays(text), "holidays.csv")[0][0] == "2024-01-02"


def test_day_order_comes_from_the_column_or_the_option(read):
    def first(*cells, **options):
        return read.facts(holidays(*cells), "holidays.csv", **options)[0][0]

    assert "--date-order" in read.refusal(holidays("03/04/2024"), "holidays.csv")
    assert first("03/04/2024", date_order="dmy") == "2024-04-03"
    assert first("03/04/2024", "13/04/2024") == "2024-04-03"
    assert first("03/04/2024", "4/13/2024") == "2024-03-04"


def test_rows_left_out_have_no_say_in_the_day_order(read):
    text = "date,security,close,series\n03/04/2024,A,1,EQ\n13/04/2024,A,1,BE\n"
    assert "--date-order" in read.refusal(text, where={"series": "EQ"})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2024-02-30", "is not a date"),
        ("24-01-02", "is not a date"),
        ("4/13/2024", "is no date with the day first"),
        ("1799-12-31", "1800 to 2200"),
        ("2201-01-01", "1800 to 2200"),
    ],
)
def test_a_bad_date_is_named_by_its_line(read, text, cause):
    message = read.refusal(holidays("14/04/2024", "15/04/2024", text), "holidays.csv")
    assert message.startswith("holidays.csv:4: ")
    assert cause in message


def test_identifiers_are_text(read):
    names = ["NA", "TRUE", "000100", "100", "null", "1E5", "aapl"]
    text = "date,security,close\n" + "".join(f"2024-01-15, {name} ,1\n" for name in names)
    assert [row[1] for row in read.facts(text)] == names


def test_words_and_currencies_read_in_any_case_but_pence_stay_pence(read):
    text = "Ex-Date,Ticker,Type,Amount,Ccy\n20240115,A,SPECIAL,1,usd\n20240115,B,,2,GBp\n"
    assert read.facts(text, "x.csv") == [
        ("2024-01-15", "A", "special", 1, "USD"),
        ("2024-01-15", "B", "regular", 2, "GBp"),
    ]


@pytest.mark.parametrize(
    ("text", "code"),
    [("NA", "NA"), ("uk", "GB"), ("XK", "XK"), ("DEU", "DE"), ("South Korea", "KR")],
)
def test_a_country_is_stored_as_its_code(read, text, code):
    assert read.facts(f"security,country\nA,{text}\n", "x.csv") == [(None, "A", "country", code)]


def test_attributes_are_stored_in_one_spelling(read):
    text = (
        "Symbol;REIT;First Trade;totalEsg;TRBC;Fund no;Sector\nA;Yes;02.01.2024;12,50;5010;007;NA\n"
    )
    assert {row[2]: row[3] for row in read.facts(text, "securities.csv")} == {
        "reit": "true",
        "first_trade": "2024-01-02",
        "total_esg": "12.5",
        "trbc": "5010",
        "fund_no": "007",
        "sector": "NA",
    }


def test_a_per_cent_is_the_very_same_number_as_its_fraction(read):
    marked = read.facts("date,security,shares,free_float\n20240115,A,9,7.1%", "shares.csv")
    headed = read.facts("date,security,shares,Free float (%)\n20240115,A,9,7.1", "shares.csv")
    assert marked == headed == [("2024-01-15", "A", 9, 0.071)]


def test_a_tax_rate_stays_in_per_cent(read):
    assert read.facts("date,country,rate\n20240115,US,30%", "x.csv") == [("2024-01-15", "US", 30)]


def test_fractions_under_a_per_cent_header_are_in_doubt(read):
    text = "date,security,shares,Free float (%)\n20240115,A,9,0.85"
    assert "may be a fraction" in read.refusal(text, "shares.csv")
