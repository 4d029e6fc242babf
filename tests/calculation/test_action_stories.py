"""Each row of the table of corporate actions. A and B start with 100 shares at 50."""

import pytest
from pytest import approx  # noqa: PT013

from ledger import LedgerWarning

# The action on A, its adjusted close, and what 100 shares become.
ISSUES = [
    ("split A held=1 new=2", 50 / 2, 200),
    ("split A held=10 new=1", 500, 10),
    ("stock_dividend A held=4 new=1", 50 * 4 / 5, 125),
    # 4 shares become 5, which buy 2.5 more at 10.
    ("stock_then_rights A held=4 new=1 offered=2 price=10", (200 + 25) / 7.5, 187.5),
    # 4 shares buy 2 at 10, and the 6 become 7.5.
    ("rights_then_stock A held=4 new=1 offered=2 price=10", (200 + 20) / 7.5, 187.5),
    ("stock_and_rights A held=4 new=1 offered=2 price=10", (200 + 20) / 7, 175),
    ("rights A held=4 offered=1 price=30", (200 + 30) / 5, 125),
    # Rights lapse at the close, which is 40 once the free shares come first.
    ("rights A held=4 offered=1 price=50", 50, 100),
    ("stock_then_rights A held=4 new=1 offered=2 price=40", 40, 125),
    ("stock_and_rights A held=4 new=1 offered=2 price=40", 40, 125),
    ("rights_then_stock A held=4 new=1 offered=2 price=40", (200 + 80) / 7.5, 187.5),
    ("rights_then_stock A held=4 new=1 offered=2 price=50", 40, 125),
    ("distribution A other=X held=2 new=1 price=8", 50 - 8 / 2, 100),
    ("special A amount=5", 45, 100),
]


@pytest.mark.parametrize(("action", "close", "shares"), ISSUES)
def test_action_adjusts_the_close_and_the_shares(tiny, action, close, shares):
    index = tiny(f"Fri {action}\nFri close B=50")

    assert index.members("close") == approx({"A": close, "B": 50})
    assert index.members() == approx({"A": shares, "B": 100})
    assert index.divisors() == approx([(close * shares + 5000) / 1000])


@pytest.mark.parametrize(
    ("rules", "growth"),
    [
        ({"weighting": "target"}, 50 / 46),
        ({"weighting": "equal", "convention": "refinitiv"}, 50 / 46),
        ({"weighting": "target", "convention": "s-network"}, 5 / 4),
        ({"weighting": "price"}, 1),
    ],
)
def test_rights_move_index_shares_as_the_weighting_says(tiny, rules, growth):
    index = tiny("Fri rights A held=4 offered=1 price=30\nFri close A=46", **rules)

    assert index.members()["A"] == approx(index.members(day="Thu")["A"] * growth)
    assert index.levels() == approx([1000])


def test_actions_go_by_ex_date_and_then_by_the_table(tiny):
    index = tiny("""
        Mon special A amount=1
        Mon rights A held=1 offered=1 price=10
        Mon split A held=1 new=2
        Sat special A amount=2
        Mon close B=50
    """)

    assert index.members("close")["A"] == approx(((50 - 2) / 2 + 10) / 2 - 1)


def test_action_on_a_non_member_counts_when_it_joins(tiny):
    index = tiny("""
        Thu close C=80
        Thu count C shares=10
        Fri split C held=1 new=4
        Mon add C
        Mon close C=22
    """)

    assert index.levels() == approx([1000, 1000 * (10_000 + 40 * 22) / (10_000 + 40 * 20)])


def test_rename_carries_close_count_factor_and_attributes(tiny):
    index = tiny("""
        Thu rebalance A factor=0.5
        Thu rebalance B
        Fri rename A other=N
        Mon count N free_float=0.8
        Mon regular N amount=10
        Mon close B=50
    """)

    assert index.members() == approx({"B": 100, "N": 100 * 0.8 * 0.5})
    assert index.levels("net") == approx([1000, 1000 * 7000 / (7000 - 40 * 10 * 0.7)])


def test_rename_carries_earlier_closes_to_priced_on(tiny):
    index = tiny("""
        Fri close A=100 B=50
        Fri count A shares=100
        Mon rename A other=N
        Tue rebalance N weight=0.2 priced_on=Thu
        Tue rebalance B weight=0.8 priced_on=Thu
        Tue close B=50
    """)

    assert index.members() == approx({"N": 2000 / 50, "B": 8000 / 50})


def test_weekend_facts_follow_mondays_rename(tiny):
    index = tiny("""
        Sat set A index_shares=300
        Sun close A=60
        Mon rename A other=N
        Mon close B=50
    """)

    assert index.levels() == approx([1000, 1000 * (300 * 60 + 5000) / (300 * 50 + 5000)])


def test_spun_off_child_joins_with_its_parents_factor_and_float(tiny):
    index = tiny("""
        Thu count A shares=100 free_float=0.8
        Thu rebalance A factor=0.5
        Thu rebalance B
        Fri spin_off A other=C held=2 new=1 price=20
        Fri close A=40 C=25
        Mon count C shares=60
        Mon close B=50
    """)

    assert index.members(day="Fri") == approx({"A": 40, "B": 100, "C": 20})
    assert index.levels()[0] == approx((40 * 40 + 5000 + 20 * 25) / 7)
    assert index.members()["C"] == approx(60 * 0.8 * 0.5)


def test_child_keeps_its_own_attributes_and_its_price_is_in_the_parents_currency(tiny):
    index = tiny("""
        Always describe C currency=EUR
        Thu fx EURUSD=1.25
        Fri spin_off A other=C held=1 new=1 price=10
        Fri close A=40
    """)

    assert index.members("close") == approx({"A": 40, "B": 50, "C": 10 / 1.25})
    assert index.levels() == approx([1000])


def test_child_does_not_join_a_price_index_but_has_a_close(tiny):
    index = tiny(
        "Fri spin_off A other=C held=1 new=1 price=10\nMon add C\nMon close B=50", weighting="price"
    )

    assert index.members(day="Fri") == {"A": 1, "B": 1}
    assert index.divisors() == approx([(40 + 50) / 1000, (40 + 50 + 10) / 1000])


@pytest.mark.parametrize("rebalance", ["", "Fri rebalance A\nFri rebalance B index_shares=150"])
def test_child_that_is_a_member_gains_shares_and_keeps_its_close(tiny, rebalance):
    index = tiny(f"Fri spin_off A other=B held=2 new=1 price=40\nFri close A=30\n{rebalance}")

    assert index.members() == approx({"A": 100, "B": 150})
    assert index.members("close") == approx({"A": 30, "B": 50})
    assert index.divisors() == approx([(3000 + 7500) / 1000])


def test_acquirer_gains_shares_until_its_next_share_update(tiny):
    index = tiny("""
        Fri merger A other=B held=5 new=6 price=60
        Mon count B shares=210
        Mon close B=50
    """)

    assert index.members(day="Fri") == approx({"B": 100 + 120})
    assert index.levels() == approx([(6000 + 5000) / 10] * 2)
    assert index.members() == approx({"B": 210})


def test_acquirer_gains_nothing_outside_a_float_cap_index(tiny):
    index = tiny("Fri merger A other=B held=1 new=1\nFri close B=55", weighting="equal")

    assert index.members() == approx({"B": 1e12 / 2 / 50})
    assert index.levels() == approx([1100])


@pytest.mark.parametrize(("price", "level"), [("", 1000), ("price=0", 500), ("price=0.01", 500.1)])
def test_index_bears_the_price_of_a_delisting(tiny, price, level):
    index = tiny(f"Fri delisting A {price}\nFri close B=50\nMon close A=70")

    assert index.levels() == approx([level, level])
    assert index.members() == {"B": 100}


def test_rebalance_follows_a_rename_and_drops_the_delisted(tiny):
    index = tiny(
        """
        Thu close C=10
        Fri rename A other=N
        Fri delisting C
        Mon rebalance A weight=20
        Mon rebalance B weight=30
        Mon rebalance C weight=50
        Mon close B=50
        """,
        weighting="target",
    )

    with pytest.warns(LedgerWarning) as told:
        assert index.members("weight") == approx({"N": 0.4, "B": 0.6})
    assert "A, which was renamed N" in str(told[0].message)
    assert "C, which has been merged or delisted" in str(told[1].message)


def test_rebalance_drops_an_identifier_that_was_merged_after_it_was_given_up(tiny):
    index = tiny("""
        Fri rename A other=N
        Mon merger A other=B
        Tue rebalance A
        Tue rebalance B
        Tue close B=50
    """)

    with pytest.warns(LedgerWarning, match="A, which has been merged or delisted"):
        assert index.members() == {"B": 100}


def test_close_and_count_of_a_sunday_are_scaled_by_mondays_split(tiny):
    index = tiny("""
        Sun close A=60
        Sun count A shares=110
        Mon split A held=1 new=2
        Mon close B=50
    """)

    assert (index.members("close")["A"], index.members()["A"]) == approx((30, 220))


def test_count_dated_on_the_ex_date_includes_the_action(tiny):
    index = tiny("Fri split A held=1 new=2\nFri count A shares=210\nFri close A=25")

    assert index.members()["A"] == 210


@pytest.mark.filterwarnings("ignore::ledger.LedgerWarning")
def test_rebalance_follows_two_renames_though_the_middle_identifier_is_reused(tiny):
    index = tiny("""
        Fri rename A other=M
        Mon rename M other=N
        Tue close M=7
        Wed rebalance A
        Wed close N=55
    """)

    assert index.members() == {"N": 100}
