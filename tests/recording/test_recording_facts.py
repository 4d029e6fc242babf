"""What `record` takes as news, what it skips, and what it refuses."""

import hashlib

import pytest

from ledger import InputError, LedgerWarning, NotFoundError
from ledger.api.inputs import read
from ledger.recording import intake
from ledger.recording.rows import encode
from tests.recording.pair import DEFINITION, LEVELS, TABLES, head, prices, record, table

CLOSE = "date,security,close\n"
COUNTS = ["recorded", "superseded", "retracted", "skipped"]


def test_the_same_tables_again_add_no_event(pair):
    before = head(pair)
    receipt = record(pair, **TABLES)
    assert head(pair) == before
    assert receipt["recorded"].sum() == 0
    assert receipt["skipped"].tolist() == [2, 6, 2, 2]


def test_a_new_value_supersedes_and_both_stay_in_the_log(pair):
    before = head(pair)
    receipt = record(pair, prices=CLOSE + "2024-01-03,A,12\n2024-01-03,B,20")

    assert receipt[COUNTS].to_numpy().tolist() == [[1, 1, 0, 1]]
    assert prices(pair) == [1000, (1200 + 1000) / 2, LEVELS[2]]
    assert prices(pair, known_at=before) == LEVELS
    told = pair.log("PAIR", security="A", kind="prices", start="2024-01-03", end="2024-01-03")
    assert told["detail"].tolist() == ["close=11.0", "close=12.0"]


def test_a_retracted_close_is_carried_and_can_come_back(pair):
    retraction = "date,security,close,retract\n2024-01-03,A,,true"
    assert record(pair, prices=retraction)[COUNTS].to_numpy().tolist() == [[0, 0, 1, 0]]
    assert prices(pair) == [1000, 1000, LEVELS[2]]
    assert record(pair, prices=retraction)[COUNTS].to_numpy().tolist() == [[0, 0, 0, 1]]

    record(pair, prices=CLOSE + "2024-01-03,A,11")
    assert prices(pair) == LEVELS


def test_retracting_the_last_closes_shortens_the_history(pair):
    record(pair, prices="date,security,retract\n2024-01-04,A,true\n2024-01-04,B,true")
    assert prices(pair) == LEVELS[:2]


def test_a_retraction_of_nothing_is_refused(pair):
    with pytest.raises(InputError, match="no prices A on 2024-01-05 to retract"):
        record(pair, prices="date,security,retract\n2024-01-05,A,true")


def test_two_values_for_a_key_are_refused_even_if_one_is_recorded(pair, tmp_path):
    before = head(pair)
    (tmp_path / "prices-1.csv").write_text(CLOSE + "2024-01-03,A,11\n2024-01-05,A,13")
    (tmp_path / "prices-2.csv").write_text(CLOSE + "2024-01-03,A,12")
    with pytest.raises(InputError, match=r"prices-2.csv:2: .* close 12.0, but .*1.csv:2 .* 11.0"):
        pair.record("PAIR", tmp_path / "prices-1.csv", tmp_path / "prices-2.csv")
    assert head(pair) == before


def test_a_row_given_twice_is_one_fact(pair):
    receipt = record(pair, prices=CLOSE + "2024-01-05,A,13\n2024-01-05,A,13")
    assert receipt[COUNTS].to_numpy().tolist() == [[1, 0, 0, 1]]


def test_a_table_without_the_float_column_keeps_the_float_and_an_empty_cell_drops_it(pair):
    record(pair, shares="date,security,shares,free_float\n2024-01-02,A,100,0.5")
    record(pair, shares="date,security,shares\n2024-01-02,A,300")
    assert pair.state("PAIR")["index_shares"].tolist() == [300 * 0.5, 50]
    record(pair, shares="date,security,shares,free_float\n2024-01-02,A,300,")
    assert pair.state("PAIR")["index_shares"].tolist() == [300, 50]


def test_a_rebalance_is_superseded_and_retracted_whole(pair):
    record(pair, rebalances="effective_date,security\n2024-01-04,A\n2024-01-04,B")
    record(pair, rebalances="effective_date,security\n2024-01-04,B")
    assert prices(pair)[2] == pytest.approx(LEVELS[1] * 24 / 20)
    record(pair, rebalances="effective_date,security,retract\n2024-01-04,,true")
    assert prices(pair) == LEVELS


def test_two_tables_cannot_each_bring_part_of_a_rebalance(pair):
    halves = (table(f"effective_date,security\n2024-01-04,{name}") for name in "AB")
    with pytest.raises(InputError, match="rebalance of 2024-01-04 is given in two different ways"):
        pair.record("PAIR", *halves, kind="rebalances")


def test_after_close_skips_a_holiday_of_the_same_command(pair):
    record(pair, rebalances="after_close,security\n2024-01-04,B", holidays="date\n2024-01-05")
    assert str(pair.log(kind="rebalances")["date"].iloc[-1].date()) == "2024-01-08"


def test_a_bare_retracted_security_loses_each_attribute(pair):
    record(pair, securities="security,currency,name\nA,GBp,Made up")
    record(pair, securities="security,retract\nA,true")
    assert pair.state("PAIR")["currency"].tolist() == ["USD", "USD"]


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("rebalances", "effective_date,security\n2024-01-01,A", "before the base date"),
        ("changes", "effective_date,security,change\n2023-12-29,A,remove", "before the base date"),
        ("holidays", "date\n2024-01-02", "cannot be a holiday"),
        (
            "rebalances",
            "effective_date,security,weight,priced_on\n2024-01-04,A,1,2024-01-04",
            "priced",
        ),
    ],
)
def test_one_bad_table_refuses_the_whole_command(pair, kind, text, cause):
    before = head(pair)
    with pytest.raises(InputError, match=cause):
        record(pair, prices=CLOSE + "2024-01-05,C,1", **{kind: text})
    assert head(pair) == before


def test_a_dry_run_counts_and_records_nothing(pair):
    before = head(pair)
    receipt = pair.record("PAIR", prices=table(CLOSE + "2024-01-05,C,1"), dry_run=True)
    assert (receipt["recorded"].tolist(), head(pair)) == ([1], before)


def test_each_fact_names_its_actor_and_its_file(pair, tmp_path):
    (file := tmp_path / "prices.csv").write_text(CLOSE + "2024-01-05,A,13")
    pair.record("pair", file, reason="Friday")
    last = pair.log().iloc[-1]
    assert (last["actor"], last["reason"]) == ("operator", "Friday")
    assert last["file"].endswith("prices.csv")
    assert last["sha256"] == hashlib.sha256(file.read_bytes()).hexdigest()


def test_a_lookalike_identifier_is_warned_of(pair):
    with pytest.warns(LedgerWarning, match="'?a'?.*'?A'?"):
        record(pair, prices=CLOSE + "2024-01-05,a,13")


def test_market_facts_given_to_any_index_reach_its_whole_family(pair):
    pair.create(DEFINITION | {"code": "ONLY-A", "source": "pair"})
    record(
        pair,
        "ONLY-A",
        rebalances="effective_date,security\n2024-01-02,A",
        prices=CLOSE + "2024-01-05,A,12",
    )
    assert prices(pair, "ONLY-A") == [1000, 1100, 1100, 1200]
    assert prices(pair) == [*LEVELS, (1200 + 1200) / 2]


def test_an_unknown_index_is_named_with_the_nearest(pair):
    with pytest.raises(NotFoundError, match=r"no index PAIRS .* Did you mean PAIR\?"):
        record(pair, "PAIRS", prices=CLOSE + "2024-01-05,A,12")


def test_the_receipt_names_the_columns_that_were_not_read(pair):
    receipt = record(pair, prices="date,security,close,Venue,Desk\n2024-01-05,A,12,XNYS,7")
    assert receipt["notes"].tolist() == ["columns not read: Venue, Desk"]


@pytest.mark.parametrize("close", ["0", ""])
def test_no_close_leaves_the_recorded_one_and_brings_its_volume(pair, close):
    with pytest.warns(LedgerWarning, match="the 11 that is recorded .* stands.*`retract`"):
        receipt = record(pair, prices=f"date,security,close,volume\n2024-01-03,A,{close},700")
    assert (prices(pair), receipt["left_out"].tolist()) == (LEVELS, [1])
    told = pair.log("PAIR", security="A", kind="prices", start="2024-01-03", end="2024-01-03")
    assert "volume=700" in told["detail"].iloc[-1]


def test_a_table_of_zeros_records_nothing(pair):
    record(pair, dividends="ex_date,security,amount\n2024-01-03,A,1")
    before = head(pair)
    with pytest.warns(LedgerWarning, match="retract"):
        receipt = record(
            pair,
            prices=CLOSE + "2024-01-03,A,0",
            dividends="ex_date,security,amount\n2024-01-03,A,0\n2024-01-03,Z,0",
        )
    assert (receipt["left_out"].tolist(), head(pair)) == ([1, 2], before)


def test_index_shares_go_on_every_member_of_an_equal_index_or_on_none(pair):
    some = "effective_date,security,index_shares\n2024-01-04,A,300\n2024-01-04,B,"
    pair.create(DEFINITION | {"code": "EVEN", "source": "PAIR", "weighting": "equal"})
    with pytest.raises(InputError, match="B has no index_shares, though others"):
        record(pair, "EVEN", rebalances=some)
    assert record(pair, rebalances=some)["recorded"].tolist() == [2]


def test_two_stock_dividends_of_one_day_are_to_be_added(pair):
    rows = "2024-01-04,A,stock_dividend,10,1\n2024-01-04,A,stock_dividend,10,2"
    with pytest.raises(InputError, match="add them into one row"):
        record(pair, actions="ex_date,security,type,held,new\n" + rows)


def reit_facts(book):
    told = book.log("PAIR", kind="securities", facts=True)
    told = told[told["detail"].str.contains(r"attribute=reit\b|^reit=")]
    return [(row.security, "true" in row.detail) for row in told.itertuples()]


def test_a_reit_by_its_type_is_one_until_its_type_changes_unless_the_row_says_otherwise(pair):
    rows = "A,Real Estate Investment Trust,\nB,REIT,no\nC,common,"
    record(pair, securities="security,security_type,reit\n" + rows)
    assert reit_facts(pair) == [("A", True), ("B", False)]
    record(pair, securities="date,security,security_type\n2024-01-04,A,common")
    assert reit_facts(pair)[2:] == [("A", False)]


def test_a_type_that_was_recorded_without_reit_stays_so_when_it_is_sent_again(pair):
    rows = "security,security_type\nA,reit"
    # Written straight to the stream, the row is as the first release recorded it.
    with pair._writing() as writing:
        index, tables = writing.index("PAIR"), read([], {"securities": table(rows)})
        intake.write_facts(writing, index, encode(writing.journal("PAIR"), "PAIR", tables), None)
    before = head(pair)
    assert record(pair, securities=rows)["skipped"].tolist() == [1]
    assert head(pair) == before


def test_a_correction_does_not_wipe_out_a_close_with_a_zero(pair):
    pair.publish("PAIR", accept="The moves are real")
    rows = ["date=2024-01-03,security=A,close=0", "date=2024-01-04,security=A,close=12"]
    with pytest.warns(LedgerWarning, match="retract"):
        pair.correct("PAIR", rows=rows, reason="A second source")
    assert prices(pair, view="corrected") == [1000, LEVELS[1], (1200 + 1200) / 2]
