"""Facts that give no level are named, with the security and the date."""

import math

import pytest

from ledger import CalculationError, InputError, LedgerWarning

FRIDAY = "2024-03-08"


@pytest.mark.parametrize(
    ("facts", "words"),
    [
        ("Fri split A held=1", ("split of A", "no new")),
        ("Fri rights A held=4 offered=1", ("rights of A", "no price")),
        ("Fri spin_off A other=C held=1 new=1", ("spin_off of A", "no price")),
        ("Fri rename A", ("rename of A", "no other")),
        ("Fri merger A other=B held=1", ("merger of A", "held and new")),
        ("Fri rebalance A weight=0.5\nFri rebalance B weight=0.49", (FRIDAY, "0.99")),
        ("Fri rebalance A weight=1\nFri rebalance B", ("B has no weight", FRIDAY)),
        ("Eve rebalance A", ("2024-03-06", "before the base date")),
        ("Eve add A", ("2024-03-06", "before the base date")),
        ("Fri rebalance A weight=1 priced_on=Fri", (FRIDAY, "earlier day")),
        ("Thu holiday", ("2024-03-07", "base date")),
    ],
)
def test_record_refuses_a_row_that_is_wrong_by_itself(tiny, facts, words):
    with pytest.raises(InputError) as refusal:
        tiny(facts)

    assert [word for word in words if word not in str(refusal.value)] == []


@pytest.mark.parametrize(
    ("facts", "words"),
    [
        ("Fri special A amount=50", ("special dividend of A", FRIDAY, "from 50 to 0")),
        ("Fri distribution A held=1 new=1 price=60", ("distribution of A", FRIDAY, "to -10")),
        ("Fri spin_off A other=C held=1 new=2 price=25", ("spin_off of A", FRIDAY, "to 0")),
        ("Always describe A currency=JPY", ("A's close", "2024-03-07", "JPY into USD")),
        ("Fri describe A currency=JPY", ("A's close", "2024-03-07", "JPY into USD")),
        ("Fri regular A amount=1 currency=JPY", ("A's dividend", FRIDAY, "JPY into USD")),
        ("Fri special A amount=1 currency=JPY", ("A's special dividend", FRIDAY, "JPY into USD")),
        ("Fri add C index_shares=1", ("member C has no close", "2024-03-07")),
        ("Fri delisting A\nMon add A", ("member A has no close", FRIDAY)),
        ("Sun close A=9\nMon delisting A\nTue add A", ("member A has no close", "2024-03-11")),
        ("Thu close C=5\nFri rebalance C", ("member C has no share count", FRIDAY)),
        ("Thu close C=5\nFri add C", ("C is added", FRIDAY, "index_shares")),
        ("Fri remove C", ("C, which is not a member", FRIDAY)),
        ("Fri set C index_shares=1", ("C, which is not a member", FRIDAY)),
        ("Fri add A replaces=C", ("C, which is not a member", FRIDAY)),
        ("Fri rename A other=N\nFri remove A", ("A, which is not a member", FRIDAY)),
        ("Fri rename A other=B", ("A is renamed B", FRIDAY, "merger")),
        ("Fri regular A amount=100", (FRIDAY, "dividends come to its whole value")),
        ("Fri remove A price=0\nFri remove B price=0\nMon add A", ("2024-03-11", "whole value")),
    ],
)
def test_calculation_names_what_stops_it(tiny, facts, words):
    index = tiny(f"{facts}\nTue close B=50")

    with pytest.raises(CalculationError) as refusal:
        index.levels()

    assert [word for word in words if word not in str(refusal.value)] == []


def test_base_date_needs_a_rebalance(tiny):
    index = tiny("Fri close A=50")
    index.amend("Eve", base_date="2024-03-06")

    with pytest.raises(CalculationError, match="no rebalance on the base date, 2024-03-06"):
        index.levels()


def test_base_date_must_be_a_calculation_day(tiny):
    with pytest.raises(InputError, match="Saturday 2024-03-02, is not a calculation day"):
        tiny("", base_date="2024-03-02")


def test_add_needs_a_size_where_weights_are_set(tiny):
    index = tiny("Thu close C=5\nThu count C shares=9\nFri add C\nFri close C=5", weighting="equal")

    with pytest.raises(CalculationError, match=f"C is added on {FRIDAY}.*`replaces`"):
        index.levels()


def test_divisor_that_rounds_to_zero_is_named(tiny):
    index = tiny("Fri close A=50", weighting="price", rounding={"divisor": 0})

    with pytest.raises(CalculationError, match="2024-03-07: its divisor rounds to zero"):
        index.levels()


@pytest.mark.parametrize("convention", ["bloomberg", "refinitiv"])
@pytest.mark.parametrize("kind", ["regular", "special"])
def test_unknown_tax_empties_the_net_level_until_it_is_recorded(tiny, kind, convention):
    index = tiny(
        f"Always describe A currency=USD\nMon {kind} A amount=1\nTue close A=49",
        convention=convention,
    )

    with pytest.warns(LedgerWarning, match="empty from 2024-03-11: A pays a dividend"):
        assert [math.isnan(level) for level in index.levels("net")] == [False, True, True]
    with pytest.raises(CalculationError, match=r"cannot be published.*A pays"):
        index.book.publish(index.code, accept="Seen.")

    index.record("Always describe A country=GB")
    assert index.levels("net") == index.levels("gross")


def test_missing_fixing_of_a_non_member_stops_nothing(tiny):
    index = tiny("""
        Always describe C currency=JPY
        Thu close C=900
        Fri special C amount=1 currency=CHF
        Fri regular C amount=1
        Fri close A=60
    """)

    assert index.levels("net") == [1100]
