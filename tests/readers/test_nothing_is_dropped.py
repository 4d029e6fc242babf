"""What a file says is read, or the reader stops and names it."""

import pytest

from domain.errors import LedgerWarning

DAY = "2024-01-15"
TABLES = {
    "prices": ("date,security,close", f"{DAY},A,10", f"{DAY},B,20"),
    "fx": ("date,base,quote,rate", f"{DAY},JPY,USD,0.7", f"{DAY},EUR,USD,1.1"),
    "shares": ("date,security,shares", f"{DAY},A,100", f"{DAY},B,200"),
    "dividends": ("date,security,amount", f"{DAY},A,1", f"{DAY},B,2"),
    "actions": ("date,security,type,price", f"{DAY},A,delisting,1", f"{DAY},B,delisting,2"),
    "rebalances": ("effective_date,security", f"{DAY},A", f"{DAY},B"),
    "holidays": ("date", DAY, "2024-01-16"),
}


def with_column(kind, column):
    cells = column.split("|")
    return "".join(f"{row},{cell}\n" for row, cell in zip(TABLES[kind], cells, strict=True))


def plain(kind):
    return "\n".join(TABLES[kind])


@pytest.mark.parametrize(
    ("kind", "column"),
    [
        ("prices", "Multiplier|1|0.01"),
        ("fx", "Units|100|1"),
        ("fx", "Menge|100|1"),
        ("shares", "Scale|thousands|thousands"),
        ("shares", "Float shares|50|200"),
        ("shares", "Streubesitz|25%|100%"),
        ("dividends", "Category|Final|Special"),
        ("dividends", "Art|Special|"),
        ("dividends", "is_special|0|1"),
        ("dividends", "Status|Paid|Cancelled"),
        ("dividends", "Form|Cash|Scrip"),
        ("dividends", "xd|2024-01-10|2024-01-11"),
        ("dividends", "Record date|2024-01-10|2024-01-11"),
        ("actions", "State|Done|Withdrawn"),
        ("rebalances", "Anteil|60|40"),
        ("rebalances", "Wgt|0.3|0.2"),
        ("rebalances", "Capping coefficient|1|0.5"),
        ("rebalances", "Review|Keep|Delete"),
        ("rebalances", "In index|yes|no"),
        ("holidays", "Status|Closed|Early close"),
        ("holidays", "Handel|0|1"),
        ("holidays", "Open|09:30|09:30"),
        ("holidays", "Hours||09:30-13:00"),
        ("holidays", "market_open|2024-01-15 14:30:00+00:00|2024-01-16 14:30:00+00:00"),
        ("holidays", "Notes||Closes at 1pm"),
        ("holidays", "tradable|true|true"),
        ("prices", "Price Magnifier|1|100"),
        ("prices", "Basis|per share|per 100"),
        ("fx", "Quotation|per 100 JPY|per 1 EUR"),
        ("fx", "Basis|100 units|1 unit"),
        ("fx", "Inverted|true|false"),
        ("fx", "UNIT_MULT|1|1"),
        ("shares", "Free float band|20-30%|75-100%"),
        ("shares", "Streubesitz|25|80"),
        ("dividends", "Notes||Dividend cancelled"),
        ("dividends", "Notes||A special distribution"),
        ("dividends", "Event name|Dividend|Special dividend"),
        ("dividends", "is_regular|true|false"),
        ("dividends", "deleted|false|true"),
        ("dividends", "Confirmed|Y|N"),
        ("dividends", "Gross/Net|G|N"),
        ("dividends", "Div code|CD|SC"),
        ("dividends", "Corporate action type|Cash dividend|Stock split"),
        ("dividends", "Basis|per share|% of par"),
        ("actions", "Status|Done|Postponed"),
        ("rebalances", "% of assets|59|36"),
        ("rebalances", "Percent|50%|30%"),
        ("rebalances", "Wt|<0.01|99.99"),
        ("rebalances", "Action|Keep|Delete from index"),
        ("rebalances", "Note||To be removed"),
        ("rebalances", "Change|+|-"),
        ("rebalances", "Direction|In|Out"),
        ("rebalances", "Index member|Y|N"),
        ("rebalances", "Valid to||2024-01-12"),
    ],
)
def test_a_column_that_could_change_a_row_stops_the_table_unless_ignored(read, kind, column):
    text, header, name = with_column(kind, column), column.split("|")[0], f"{kind}.csv"
    assert f'--ignore "{header}"' in read.refusal(text, name)
    assert read.facts(text, name, ignore=[header]) == read.facts(plain(kind), name)


@pytest.mark.parametrize(
    ("kind", "column"),
    [
        ("prices", "Venue|XNYS|XLON"),
        ("prices", "Multiplier|1|1"),
        ("fx", "Units|1|1"),
        ("fx", "Source|ECB|ECB"),
        ("shares", "Dividend yield|0.02|0.03"),
        ("shares", "Name|Million Air|Thousands Ltd"),
        ("dividends", "Category|Interim|Final dividend"),
        ("dividends", "Status|Paid|Declared"),
        ("dividends", "Name|Capital One|Special Opportunities Fund"),
        ("dividends", "Pay date|2024-02-01|2024-02-02"),
        ("dividends", "Declared|2024-01-02|2024-01-03"),
        ("rebalances", "Rank|1|2"),
        ("rebalances", "Sector|Energy|Retail"),
        ("holidays", "Status|Closed|closed"),
        ("holidays", "Year|2024|2024"),
        ("prices", "<PER>|D|D"),
        ("fx", "UNIT_MULT|0|0"),
        ("shares", "Nominal|0.01|0.25"),
        ("shares", "Unit|Number|Number"),
        ("shares", "Float date|2024-01-02|2024-01-03"),
        ("dividends", "Gross/Net|G|Gross"),
        ("dividends", "Confirmed|Y|Y"),
        ("actions", "Notes|Shares cancelled in the scheme|Trading suspended"),
        ("rebalances", "Yield %|2|3"),
        ("rebalances", "Note|Replaces a removed member|"),
    ],
)
def test_a_harmless_column_needs_no_option_and_is_named(read, kind, column):
    table = read.table(with_column(kind, column), f"{kind}.csv")
    assert read.tuples(table) == read.facts(plain(kind), f"{kind}.csv")
    assert table.notes == f"columns not read: {column.split('|')[0]}"


def test_a_nominal_an_open_day_and_an_investability_weight_are_read(read):
    assert [r[3] for r in read.facts(with_column("fx", "Nominal|100|1"), "x.csv")] == [0.007, 1.1]
    assert [r[1] for r in read.facts(with_column("holidays", "is_open|1|0"), "x.csv")] == [0, 1]
    floats = with_column("shares", "Investability Weight|25%|100%")
    assert [row[3] for row in read.facts(floats, "x.csv")] == [0.25, 1]


def test_an_ignored_column_must_be_in_some_table(read):
    assert "'Venu', which no table has" in read.refusal(plain("prices"), ignore=["Venu"])


def test_where_leaves_out_each_value_that_follows_not_equal(read):
    text = f"date,security,close\n{DAY},A,1\n{DAY},,2\n{DAY},CASH,3\n"
    table = read.table(text, where={"security!": ["", "CASH"]})
    assert read.tuples(table) == [(DAY, "A", 1)]
    assert sum(table.reading["left_out"].values()) == 2


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("dividends.csv", "ex_date,security,Dividend (%)\n{},A,2.5", "per cent"),
        ("dividends.csv", "ex_date,security,amount,currency\n{},A,€1,USD", "in € by its sign"),
        ("dividends.csv", "ex_date,security,Amount (EUR),ccy\n{},A,1,USD", "in EUR by its header"),
        ("dividends.csv", "ex_date,security,amount,currency\n{},A,1,EUr", "is not a currency"),
        ("prices.csv", "date,security,Close %\n{},A,2.5", "per cent"),
        ("prices.csv", "date,security,close\n{},A,$2.5€", "not a finite number"),
        ("prices.csv", "Multiplier,1,100\ndate,A,B\n{},1,2", "the unit '100'"),
        ("fx.csv", "date,base,quote,rate\n{},EUR,USD,€0.9", "its quote is USD"),
        ("shares.csv", "date,security,shares\n{},A,$100", "no amount of money"),
        ("rebalances.csv", "date,security,factor\n{},A,#N/A", "look-up that failed"),
    ],
)
def test_a_unit_that_cannot_be_kept_is_refused(read, name, text, cause):
    assert cause in read.refusal(text.format(DAY), name)


@pytest.mark.parametrize(
    ("text", "code"), [("ZAr", "ZAc"), ("ILs", "ILA"), ("USd", "USd"), ("Zar", "ZAR")]
)
def test_a_small_last_letter_marks_a_hundredth(read, text, code):
    assert read.facts(f"security,currency\nA,{text}", "x.csv")[0][3] == code


def test_an_attribute_keeps_a_currency_that_is_not_its_securitys(read):
    facts = read.facts("security,currency,sales\nA,EUR,€5\nB,USD,€6", "x.csv")
    assert [row[1:] for row in facts if row[2] == "sales_currency"] == [
        ("B", "sales_currency", "EUR")
    ]


def test_tax_rates_that_may_be_fractions_bring_a_warning(read):
    with pytest.warns(LedgerWarning, match="record 30 in its place"):
        read.table(f"date,country,rate\n{DAY},US,0.3\n{DAY},GB,0", "taxes.csv")


@pytest.mark.parametrize(
    ("text", "given"),
    [
        (plain("prices"), {"date": "2024-01-16"}),
        (plain("prices"), {"security": "A"}),
        (f"date,EUR/USD\n{DAY},1.1", {"base": "GBP"}),
        (f"ex_date,security,Amount (EUR)\n{DAY},A,1", {"currency": "USD"}),
        (plain("rebalances"), {"effective_date": "2024-01-16"}),
        ("security,country\nA,US", {"country": "DE"}),
    ],
)
def test_set_does_not_overrule_the_file(read, text, given):
    message = read.refusal(text, "x.csv", set=given)
    assert "--set" in message or "by its header" in message


def test_set_may_agree_rename_the_only_security_or_replace_an_ignored_column(read):
    text = "date,security,close\n15/01/2024,A,1"
    assert read.facts(text, set={"date": DAY, "security": "Z"}) == [(DAY, "Z", 1)]
    assert read.facts(text, set={"date": "2024-01-16"}, ignore=["date"]) == [("2024-01-16", "A", 1)]


@pytest.mark.parametrize(
    ("text", "evidence"),
    [
        ("Ticker,Name,Ex-Date,Betrag\nA,Oak,2024-01-15,2", "'Ex-Date' is an ex-date"),
        ("Ticker,Name,Split ratio\nA,Oak,4", "ratio of a split"),
        ("Ticker,Name,Trade Date,Wert\nA,Oak,2024-01-15,2", "is a trading day"),
        ("Ticker,Close\nA,2", "is a close"),
        ("date,id,name,x\n20240115,A,Oak,2\n20240116,A,Oak,3\n20240117,A,Oak,4", "next"),
        ("Datum,Name,Schluss\n2024-01-15,Oak,102", "'Schluss' is a column of figures"),
        ("date,AAPL,EURUSD=X\n2024-01-15,180,1.1", "'EURUSD=X' would be fixings"),
        ("date,PLN,HUF\n2024-01-15,4.3,380", "fits fx and prices alike"),
    ],
)
def test_a_kind_needs_evidence_for_it(read, text, evidence):
    message = read.refusal(text, "x.csv")
    assert evidence in message
    assert "--kind" in message


def test_a_date_of_listing_is_an_attribute(read):
    text = "Symbol,Name,Date added,Price\nA,Oak,2001-03-05,12"
    assert read.table(text, "x.csv").kind == "securities"


def test_a_refusal_says_which_kind_was_assumed_and_why(read):
    assert "taken for shares because of its name" in read.refusal(plain("prices"), "shares.csv")


def test_dividends_are_repeats_only_if_every_cell_but_a_row_number_agrees(read):
    def twice(header):
        return f"ex_date,security,amount,{header}\n{DAY},A,1,1\n{DAY},A,1,2"

    assert len(read.facts(twice("No."), "x.csv")) == 2
    message = read.refusal(twice("Instalment"), "x.csv")
    assert "'Instalment' has '2' here and '1' there" in message
    assert "add their amounts" in message


@pytest.mark.parametrize(("name", "encoding"), [("Spółka", "cp1250"), ("ВТБ", "cp1251")])
def test_text_that_is_no_western_word_asks_for_the_encoding(read, name, encoding):
    data = f"security,name\nA,{name}".encode(encoding)
    assert "--encoding" in read.refusal(data, "x.csv")
    assert read.facts(data, "x.csv", encoding=encoding)[0][3] == name


@pytest.mark.parametrize("name", ["L\u2019Oréal", "Ação", "SPDR®S&P", "Größe", "Nº1 à €5"])
def test_western_text_is_read_and_the_assumption_is_noted(read, name):
    table = read.table(f"security,name\nA,{name}".encode("cp1252"), "x.csv")
    assert (read.tuples(table)[0][3], table.notes) == (name, "text assumed to be Windows-1252")


def stated(table):
    return [mark for each in table.stated for mark in each.marks.dropna()]


@pytest.mark.parametrize(
    ("text", "marks"),
    [
        ("Prices in EUR\ndate,security,close\n{},A,1", ["EUR"]),
        ("Currency,GBp\n\ndate,security,close\n{},A,1", ["GBp"]),
        ("Prices in London\ndate,security,close\n{},A,1", []),
        ("Prices in EUR\ndate,security,Close (USD)\n{},A,1", ["USD"]),
        ("date,security,Close (RMB)\n{},A,1", ["CN¥"]),
        ("date,security,close,currency\n{},A,1,NIS", ["ILS"]),
        ("date,security,close,currency\n{},A,1,Local", []),
        ("date,security,close,Domicile\n{},A,1,CHE", []),
        ("date,security,close,Base currency,Local currency\n{},A,1,USD,EUR", ["EUR"]),
        (",A LN Equity,,B UN Equity\nDates,PX_LAST,CRNCY,PX_LAST\n{},1,GBp,2", ["GBp"]),
        ("Name,ALDER\nCode,U:A(P)~E\n{},4", ["EUR"]),
    ],
)
def test_the_currency_of_a_close_is_found_wherever_it_is_stated(read, text, marks):
    assert stated(read.table(text.format(DAY))) == marks


@pytest.mark.parametrize("header", ["amountInCents", "Dividend (cps)"])
def test_a_named_column_keeps_the_unit_in_its_header(read, header):
    text = f"ex_date,security,{header}\n{DAY},A,50"
    assert stated(read.table(text, "dividends.csv", column={"amount": header})) == ["¢"]


def test_a_title_gives_dividends_their_unit_unless_it_is_ignored(read):
    text = "Dividends in pence per share\n" + plain("dividends")
    assert stated(read.table(text, "dividends.csv")) == ["GBp", "GBp"]
    assert not stated(read.table(text, "dividends.csv", ignore=["Dividends in pence per share"]))


def test_a_nominal_is_not_lost_in_a_row_above_or_a_failed_look_up(read):
    above = f"Quantity,100,1\ndate,JPY,USD\n{DAY},16,25"
    assert "the unit '100'" in read.refusal(above, "fx.csv", set={"quote": "CZK"})
    assert "look-up that failed" in read.refusal(with_column("fx", "Nominal|#N/A|1"), "fx.csv")


@pytest.mark.parametrize(
    "header", ["USD per EUR", "EUR to USD", "EUR:USD", "C:EURUSD", "^EURUSD", "EUR=", "EUR Curncy"]
)
def test_a_pair_is_a_fixing_however_it_is_spelt(read, header):
    assert read.facts(f"date,{header}\n{DAY},1.1", "x.csv") == [(DAY, "EUR", "USD", 1.1)]


@pytest.mark.parametrize(
    ("name", "text", "constants", "said"),
    [
        ("shares.csv", "Shares in thousands\n" + plain("shares"), {}, "seems to give a unit"),
        ("fx.csv", "Rates per 100 units\n" + plain("fx"), {}, "seems to give a unit"),
        ("x.csv", f"date,security,close\n{DAY},EURUSD,1.1", {}, "--kind fx"),
        ("x.csv", with_column("prices", "Distribution|0|0.5"), {}, "--kind dividends"),
        ("rebalances.csv", with_column("rebalances", "No. of shares|600|500"), {}, "index_shares"),
        ("x.csv", "Prices as of 2024-01-12\nsecurity,close\nA,1", {"date": DAY}, "right file"),
        ("JPY=X.csv", f"Date,Close\n{DAY},140", {"base": "JPY", "quote": "USD"}, "other way up"),
    ],
)
def test_what_speaks_against_a_reading_brings_a_warning(read, name, text, constants, said):
    with pytest.warns(LedgerWarning, match=said):
        read.table(text, name, set=constants)


def test_set_does_not_overrule_a_business_date(read):
    text = "security,close,Business Date\nA,1,2024-01-12"
    assert "'Business Date' has '2024-01-12'" in read.refusal(text, set={"date": DAY})


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,Name,Ex-Dividend,DPS\nA,Alder,{},2",
        "Ticker,Name,Split Date,Terms\nA,Alder,{},2 for 1",
        "ticker,t,o,h,l,c\nA,1705381200000,1,1,1,1",
        "Date,Name,Index\n{},Alder,102",
    ],
)
def test_events_and_histories_are_neither_securities_nor_holidays(read, text):
    assert "--kind" in read.refusal(text.format(DAY), "x.csv")


def test_holidays_may_be_numbered(read):
    text = f"Sr. No.,Date,Description\n7,{DAY},Pongal\n8,2024-01-26,Republic Day"
    assert read.table(text, "x.csv").kind == "holidays"


def test_crsps_newer_layout_holds_closes(read):
    text = f"PERMNO,DlyCalDt,Ticker,DlyPrc,DlyVol\n90001,{DAY},A,10,500"
    assert read.facts(text, "x.csv") == [(DAY, "A", 10, 500)]
