import pytest

from domain.errors import InputError
from ledger.readers.identifiers import lookalikes
from ledger.readers.table import ReadOptions
from ledger.readers.tables import read_rows

HEADERS = {
    "prices": "date,security,close",
    "fx": "date,base,quote,rate",
    "shares": "date,security,shares,free_float",
    "dividends": "ex_date,security,amount,currency",
    "actions": "ex_date,security,type,other,held,new",
    "taxes": "date,country,rate",
    "rebalances": "effective_date,security,weight,factor",
    "changes": "effective_date,security,change,replaces",
    "securities": "date,security,country,score",
}


@pytest.mark.parametrize(
    ("kind", "cells", "cause"),
    [
        ("prices", "ACME,-3.10", "the close of ACME is -3.1, and cannot be negative"),
        ("prices", "ACME,(3.10)", "cannot be negative"),
        ("prices", ",3", "has no security"),
        ("fx", "EUR,eur,1", "one currency"),
        ("fx", "GBp,GBP,0.01", "one currency"),
        ("fx", "EUR,USD,0", "rate is 0"),
        ("shares", "A,100,45", "is over 1"),
        ("shares", "A,,", "has no shares"),
        ("dividends", "A,,USD", "has no amount"),
        ("dividends", "A,1,dollars", "is not a currency"),
        ("actions", "A,split,,1,", "the split of A on 2024-01-15 has no new"),
        ("actions", "A,split,,0,2", "held is 0"),
        ("actions", "A,rename,A,,", "other is A itself"),
        ("actions", "A,merger,B,1,", "only one of held and new"),
        ("actions", "A,buyback,,,", "Use rename, split"),
        ("taxes", "US,101", "from 0 to 100"),
        ("taxes", "Atlantis,10", "is not a country"),
        ("rebalances", "A,1,1", "more than one of"),
        ("rebalances", "A,0.994,", "the weights of 2024-01-15 add up to 0.994"),
        ("rebalances", "A,,\n2024-01-15,B,1,", "A has no weight"),
        ("changes", "A,set,", "has no index_shares"),
        ("changes", "A,add,A", "replaces itself"),
        ("changes", "A,remove,B", "only an add"),
        ("securities", "A,US,#DIV/0!", "a formula that failed"),
    ],
)
def test_a_bad_row_is_named_by_file_line_and_cause(read, kind, cells, cause):
    message = read.refusal(f"{HEADERS[kind]}\n2024-01-15,{cells}\n", f"{kind}.csv")
    assert message.startswith(f"{kind}.csv:2: ")
    assert cause in message


def test_a_close_may_be_dated_tomorrow_but_no_later(read):
    message = read.refusal("date,security,close\n2027-07-01,A,1\n2027-07-02,A,1\n")
    assert message.startswith("prices.csv:3: A has a close dated 2027-07-02")


def test_weights_within_half_a_per_cent_stay_as_written(read):
    text = "effective_date,security,weight\n20240115,A,0.995\n20240116,A,60\n20240116,B,40.5\n"
    assert [row[2] for row in read.facts(text, "rebalances.csv")] == [0.995, 60, 40.5]


def test_a_float_may_come_without_a_count(read):
    facts = read.facts("date,security,free_float\n20240115,A,0.5\n", "shares.csv")
    assert facts == [("2024-01-15", "A", None, 0.5)]


def test_a_retracted_row_needs_only_its_key(read):
    action = read.facts("ex_date,security,type,retract\n20240115,A,split,yes", "actions.csv")
    assert action == [("2024-01-15", "A", "split", True)]
    rebalance = read.facts("effective_date,retract\n20240115,true", "rebalances.csv")
    assert rebalance == [("2024-01-15", None, True)]


def test_a_bare_or_retracted_security_has_one_row_and_no_attribute(read):
    facts = read.facts("security,name,retract\nA,,\nB,Bee,true\n", "securities.csv")
    assert facts == [(None, "A", False, None, None), (None, "B", True, None, None)]


def test_a_long_list_of_bad_rows_is_cut_and_the_rest_counted(read):
    lines = read.refusal("date,security,close\n" + "20240115,A,-1\n" * 75).split("\n")
    assert [line.split(":")[1] for line in lines[:50]] == [str(n) for n in range(2, 52)]
    assert lines[50:] == ["prices.csv: 25 more bad rows are not listed."]


def test_typed_rows_make_a_table_of_each_kind(read):
    rows = [
        "date=2024-01-15,security=A,close=1,234.50",
        "ex_date=2024-01-15, security=A, type=special, retract=true",
        'security=A,name="Acme, sector=none"',
        "kind=shares,date=2024-01-15,security=A,retract=true",
    ]
    tables = read_rows(rows, ReadOptions(), read.today)
    assert [(table.kind, *read.tuples(table)) for table in tables] == [
        ("prices", ("2024-01-15", "A", 1234.5)),
        ("dividends", ("2024-01-15", "A", "special", None, True)),
        ("securities", (None, "A", "name", "Acme, sector=none")),
        ("shares", ("2024-01-15", "A", None, True)),
    ]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2024-01-15,A,3", "give each field once"),
        ("date=2024-01-15,security=A,close=1,close=2", "give each field once"),
        ("date=2024-01-15,security=A,close=1,colour=red", "no field 'colour'"),
        ("date=2024-01-15,security=A,retract=true", "--kind"),
    ],
)
def test_a_bad_typed_row_says_why(read, row, cause):
    with pytest.raises(InputError, match=cause):
        read_rows([row], ReadOptions(), read.today)


@pytest.mark.parametrize(
    ("new", "known", "difference"),
    [
        ("aapl", "AAPL", "letter case"),
        ("700.HK", "0700.HK", "leading zeros"),
        ("7203.0", "7203", "conversion to a number"),
        ("1.23457E+11", "123456789012", "conversion to a number"),
        ("1.20E+04", "12E3", "conversion to a number"),
    ],
)
def test_a_mangled_identifier_is_warned_about(new, known, difference):
    (warning,) = lookalikes([new, known, "MSFT", "7204"], [known])
    assert all(part in warning for part in (repr(new), repr(known), difference))
