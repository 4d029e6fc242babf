"""A folder of mixed downloads goes in with one command, by the rules that lie in it."""

import gzip

import pandas as pd
import pytest

from ledger import InputError, Ledger, LedgerWarning

RULES = """
[[files]]
match = "eurofxref*"
kind = "fx"
set = { base = "EUR" }

[[files]]
match = "*.csv"
set = { security = "{stem}" }
"""
DOWNLOADS = {
    "eurofxref.csv": "Date,USD\n2024-03-04,1.25\n",
    "ACME.csv": "Date,Open,Close\n2024-03-04,49,50\n",
    "BRK.B.CSV": "Date,Open,Close\n2024-03-04,29,30\n",
}


@pytest.fixture
def book(tmp_path):
    ledger = Ledger(tmp_path / "ledger.db")
    ledger.create({"code": "X", "currency": "USD", "base_date": "2024-03-04", "base_value": 100})
    return ledger


@pytest.fixture
def inbox(tmp_path):
    def fill(rules=RULES, files=DOWNLOADS):
        folder = tmp_path / "inbox"
        folder.mkdir(exist_ok=True)
        for name, text in (files | {"reading.toml": rules}).items():
            (folder / name).write_text(text)
        return folder

    return fill


def facts(book, kind="prices"):
    trail = book.log("X", kind=kind, facts=True)
    return [(f"{row.date:%m-%d}", row.security, row.detail) for row in trail.itertuples()]


@pytest.mark.parametrize("named", [lambda folder: [folder], lambda folder: folder.iterdir()])
def test_each_file_follows_the_first_rule_that_matches_its_name(book, inbox, named):
    book.record("X", *sorted(named(inbox())))

    assert facts(book) == [("03-04", "ACME", "close=50.0"), ("03-04", "BRK.B", "close=30.0")]
    assert facts(book, "fx")[0][2] == "base=EUR, quote=USD, rate=1.25"
    assert book.log("X", kind="file-read")["recorded_at"].nunique() == 1


def test_named_rules_take_the_place_of_those_in_the_folder(book, inbox, tmp_path):
    other = tmp_path / "vendor.toml"
    other.write_text(RULES.replace("{stem}", "{stem}.N"))

    book.record("X", inbox(rules="not even TOML"), reading=other)

    assert [security for _, security, _ in facts(book)] == ["ACME.N", "BRK.B.N"]


def test_the_stem_needs_no_rules_and_drops_both_suffixes_of_a_zipped_file(book, tmp_path):
    file = tmp_path / "7203.T.csv.gz"
    file.write_bytes(gzip.compress(DOWNLOADS["ACME.csv"].encode()))

    book.record("X", file, set={"security": "{stem}"})

    assert facts(book) == [("03-04", "7203.T", "close=50.0")]
    with pytest.raises(InputError, match="stands for a file's name"):
        book.record("X", pd.read_csv(file), set={"security": "{stem}"})


def test_a_file_that_is_gzipped_keeps_its_rule(book, inbox):
    folder = inbox(files={})
    (folder / "ACME.csv.gz").write_bytes(gzip.compress(DOWNLOADS["ACME.csv"].encode()))

    book.record("X", folder)

    assert facts(book) == [("03-04", "ACME", "close=50.0")]


def test_a_commands_options_join_a_rules_and_overrule_them_with_a_warning(book, inbox):
    rules = '[[files]]\nmatch = "*"\ndate-order = "mdy"\nset = { security = "{stem}" }'
    folder = inbox(rules, {"ACME.csv": "Date,Close\n04/03/2024,50\n"})

    with pytest.warns(LedgerWarning, match="--date-order dmy takes the place of 'mdy' in rule 1"):
        book.record("X", folder, date_order="dmy", set={"volume": "7"})

    assert facts(book) == [("03-04", "ACME", "close=50.0, volume=7.0")]


def test_a_rule_can_skip_a_file_or_ask_for_one_of_an_unusual_type(book, inbox):
    rules = '[[files]]\nmatch = "sums.txt"\nskip = true\n[[files]]\nmatch = ["*.dat", "rest*"]'
    files = {"sums.txt": "9f86", "rest.pdf": "%PDF", "a.dat": "date,security,close\n2024-03-04,A,5"}

    assert list(book.record("X", inbox(rules, files))["file"]) == ["a.dat"]


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("dividends.csv", "ex_date,security,amount\n2024-03-05,D,1\n", "rule 2 of reading.toml"),
        ("prices.csv", "date,A,B\n2024-03-04,1,2\n", "rule 2 of reading.toml"),
        ("history.csv", "Price,Close\nTicker,B\nDate,\n2024-03-04,2\n", "the header names"),
        ("ACME (1).csv", DOWNLOADS["ACME.csv"], "like a second download"),
    ],
)
def test_a_name_that_is_no_ticker_does_not_become_a_security(book, inbox, name, text, said):
    with pytest.raises(InputError, match=said):
        book.record("X", inbox(files=DOWNLOADS | {name: text}))

    assert facts(book) == []


def test_a_files_name_may_respell_the_ticker_inside_it(book, inbox):
    book.record("X", inbox(files={"BRK-B.csv": "date,ticker,close\n2024-03-04,brk.b,30\n"}))

    assert facts(book) == [("03-04", "BRK-B", "close=30.0")]


@pytest.mark.parametrize(
    ("right", "slip", "said"),
    [
        ("set = { sec", "sets = { sec", "reading.toml:9: in rule 2, .*`sets`.*mean `set`"),
        ("kind", "knid", "reading.toml:4: in rule 1, .*`knid`.*mean `kind`"),
        ("[[files]]", "[[file]]", "reading.toml:2: .*`file`.*mean `files`"),
        ("\n[[files]]", 'decimal = ","\n[[files]]', "reading.toml:1: `decimal` is in no rule"),
        ('match = "*.csv"', "", "reading.toml:7: rule 2 has no `match`"),
        ('"fx"', '"forex rates"', "reading.toml:4: in rule 1, .*forex rates"),
        ('{ base = "EUR" }', '"base=EUR"', "reading.toml:5: .*Write it as in set = {"),
        (RULES, "", "reading.toml: has no rule"),
        ("{stem}", "{name}", "reading.toml:9: .*{name} stands for nothing"),
        ("*.csv", "inbox/*.csv", "reading.toml:8: .*names a folder"),
    ],
)
def test_a_slip_in_the_rules_is_named_once_with_its_line(book, inbox, right, slip, said):
    folder = inbox(RULES.replace(right, slip, 1))

    with pytest.raises(InputError, match=said) as refusal:
        book.record("X", *folder.iterdir())

    assert "\n" not in str(refusal.value)
    assert facts(book) == []


def test_a_correction_a_second_source_and_ticks_follow_the_rules_too(book, inbox):
    members = pd.DataFrame({"effective_date": ["2024-03-04"], "security": ["ACME"], "weight": [1]})
    shares = pd.DataFrame({"date": ["2024-03-04"], "security": ["ACME"], "shares": [10]})
    book.record("X", inbox(), rebalances=members, shares=shares)
    book.record("X", inbox(files={"ACME.csv": "Date,Close\n2024-03-05,51\n"}))
    folder = inbox(files={"ACME.csv": "Date,Close\n2024-03-05,52\n"})

    assert list(book.check("X", against=folder)["check"]) == ["second-source"]
    book.publish("X")
    book.correct("X", folder, reason="Typo", decision="restate")
    assert list(book.levels("X")["price_return"]) == pytest.approx([100, 104])
    ticks = inbox(files={"ACME.csv": "time,price\n09:30:00,53\n"}) / "ACME.csv"
    assert book.intraday("X", ticks, date="2024-03-06")["price_return"].iloc[-1] == pytest.approx(
        106
    )
