"""Days, weights, changes, rounding and amendments. A and B start with 100 shares at 50."""

import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

NEWCOMER = "Thu close C=20\nThu count C shares=500 free_float=0.5\n"


def test_missing_or_zero_close_is_the_last_one_as_adjusted(tiny):
    index = tiny("Fri split A held=1 new=2\nFri close A=0 B=60\nMon close B=70")

    assert index.levels() == approx([(200 * 25 + 6000) / 10, (200 * 25 + 7000) / 10])


def test_facts_of_a_holiday_take_effect_on_the_next_calculation_day(tiny):
    index = tiny("Fri holiday\nFri regular A amount=10\nFri close A=40\nMon close B=50")

    assert index.levels() == approx([900])
    assert index.levels("gross") == approx([1000])


def test_facts_before_the_base_date_shape_the_market_and_not_the_level(tiny):
    index = tiny("""
        Before close C=80
        Before count C shares=10
        Eve split C held=1 new=2
        Thu regular C amount=4
        Thu rebalance C
        Fri close C=44
    """)

    assert index.members() == {"C": 20}
    assert index.levels("gross") == approx([1100])


def test_float_shares_take_the_smaller_of_float_and_limit_and_keep_them(tiny):
    index = tiny("""
        Thu count A shares=100 free_float=0.8 foreign_limit=0.3
        Fri count A shares=200
        Mon count A shares=0 foreign_limit=1
        Mon close B=50
    """)

    assert [index.members(day=day)["A"] for day in ("Thu", "Fri", "Mon")] == approx([30, 60, 160])


def test_share_update_can_wait_for_the_rebalance(tiny):
    index = tiny(
        "Fri count A shares=300\nMon rebalance A\nMon rebalance B\nMon close B=50",
        share_updates="at-rebalance",
    )

    assert [index.members(day=day)["A"] for day in ("Fri", "Mon")] == [100, 300]


def test_weights_imply_a_factor_that_share_updates_keep(tiny):
    index = tiny("""
        Fri rebalance A weight=75
        Fri rebalance B weight=25
        Mon count A shares=120
        Mon close B=50
    """)

    assert index.members() == approx({"A": 120 * 1.5, "B": 50})


def test_weights_that_nearly_add_up_are_scaled(tiny):
    index = tiny(
        "Thu rebalance A weight=0.498\nThu rebalance B weight=0.498\nFri close B=50",
        weighting="target",
    )

    assert index.members() == approx({"A": 1e12 / 2 / 50, "B": 1e12 / 2 / 50})


def test_later_of_two_rebalances_on_one_day_wins(tiny):
    index = tiny("Sun rebalance B\nSat rebalance A\nMon close B=50")

    assert index.members() == {"B": 100}


def test_priced_on_a_holiday_is_the_day_before_with_adjustments_since(tiny):
    index = tiny("""
        Fri holiday
        Mon close A=100 B=50
        Tue special A amount=20
        Tue rebalance A weight=0.5 priced_on=Fri
        Tue rebalance B weight=0.5 priced_on=Fri
        Tue close B=50
    """)

    # Thursday's 50, times 80 / 100, is 40. The float value at those prices is 9,000.
    assert index.members() == approx({"A": 4500 / 40, "B": 4500 / 50})


def test_each_row_of_a_rebalance_may_look_back_to_its_own_day(tiny):
    index = tiny("""
        Fri split A held=1 new=2
        Fri split B held=1 new=2
        Mon split B held=1 new=3
        Mon rebalance A index_shares=10 shares_on=Thu
        Mon rebalance B index_shares=10 shares_on=Fri
        Mon close A=25
    """)

    assert index.members() == approx({"A": 20, "B": 30})


def test_index_shares_counted_before_any_close_follow_the_actions_since(tiny):
    index = tiny("Eve split A held=1 new=2\nThu rebalance A index_shares=10 shares_on=Before")

    assert index.members() == approx({"A": 20})


def test_member_without_a_count_keeps_its_index_shares_at_its_first(tiny):
    index = tiny("""
        Thu close C=20
        Thu rebalance C index_shares=30
        Fri count C shares=600
        Mon count C shares=900
        Mon close C=20
    """)

    assert [index.members(day=day)["C"] for day in ("Fri", "Mon")] == approx([30, 45])


@pytest.mark.parametrize(
    ("changes", "members"),
    [
        ("Fri add C", {"A": 100, "B": 100, "C": 250}),
        ("Fri add C index_shares=7", {"A": 100, "B": 100, "C": 7}),
        ("Fri set A index_shares=7\nFri add C replaces=B", {"A": 7, "C": 5000 / 20}),
        ("Fri delisting A price=10\nFri add C replaces=A", {"B": 100, "C": 1000 / 20}),
        ("Fri delisting A price=10\nMon add C replaces=A", {"B": 100, "C": 250}),
        ("Fri delisting A\nMon remove A", {"B": 100}),
        ("Fri set A index_shares=50\nMon count A shares=300", {"A": 150, "B": 100}),
        ("Sat remove A\nMon add A", {"A": 100, "B": 100}),
    ],
)
def test_changes_set_the_index_shares(tiny, changes, members):
    assert tiny(f"{NEWCOMER}{changes}\nMon close B=50").members() == approx(members)


def test_removal_at_a_price_is_booked_on_the_shares_after_the_actions(tiny):
    index = tiny("""
        Fri split A held=1 new=2
        Fri count A shares=999
        Fri remove A price=20
        Fri close B=50
    """)

    assert index.levels() == approx([(10_000 + (20 - 25) * 200) / 10])


def test_index_with_no_members_books_their_exit_waits_and_resumes(tiny):
    index = tiny(f"""{NEWCOMER}
        Fri remove A price=40
        Fri delisting B
        Mon close A=1 C=25
        Tue add C
        Tue close C=30
    """)

    assert index.levels() == approx([900, 900, 900 * 30 / 25])
    assert index.divisors() == approx([0, 0, 250 * 25 / 900])


def test_total_loss_is_a_level_of_exactly_zero(tiny):
    index = tiny("""
        Always describe A currency=EUR
        Thu fx EURUSD=1.0937
        Thu close A=33.33 B=71.17
        Thu count A shares=1237
        Fri delisting A price=0
        Fri remove B price=0
        Fri close C=1
    """)

    assert index.levels() == [0]


def test_closes_are_rounded_half_away_from_zero_as_they_are_used(tiny):
    index = tiny("Fri close A=1.005 B=50.004", rounding={"price": 2})

    assert index.levels() == approx([(101 + 5000) / 10], rel=1e-12)


def test_close_is_not_rounded_to_nothing(tiny):
    index = tiny("Fri close A=0.004", rounding={"price": 2})

    assert index.members("close")["A"] == 0.004


def test_action_rounds_the_close_and_the_count_but_not_the_index_shares(tiny):
    index = tiny(
        """
        Fri split A held=3 new=7
        Mon count A free_float=1
        Mon close B=50
        """,
        rounding={"action": 1},
    )

    assert index.members("close")["A"] == 21.4
    assert [index.members(day=day)["A"] for day in ("Fri", "Mon")] == approx([700 / 3, 233.3])


def test_each_new_divisor_is_rounded(tiny):
    index = tiny("Fri count A shares=130\nFri close B=50", rounding={"divisor": 0})

    assert index.divisors() == [12]  # 11,500 / 1000
    assert index.levels() == approx([11_500 / 12])


def test_level_is_rounded_only_where_it_is_shown(tiny):
    index = tiny(
        "Fri close A=50.04\nMon rebalance B\nMon close B=500",
        rounding={"level": 0},
    )

    assert index.levels() == [1000, 10_004]  # 1000.4, and ten times that


def test_amendment_changes_the_rules_from_its_date_only(tiny):
    index = tiny("Fri regular A amount=10\nMon regular A amount=10\nMon close A=50")

    index.amend("Mon", convention="refinitiv", withholding={"US": 10})

    friday = 1000 * 10_000 / (10_000 - 700)
    assert index.levels("net") == approx([friday, friday * (10_000 + 900) / 10_000])


def test_amended_calendar_holds_from_its_date(tiny):
    index = tiny("Fri close A=60")
    index.book.record(index.code, prices=pd.DataFrame({"date": ["2024-04-02"], "A": [70]}))

    index.amend("Mon", calendar="XLON")

    days = index.book.levels(index.code, start="2024-03-28").index.strftime("%m-%d")
    assert list(days) == ["03-28", "04-02"]  # London shuts on Good Friday and Easter Monday.


def test_amended_weighting_is_struck_at_the_next_rebalance(tiny):
    index = tiny("Fri close A=150\nTue rebalance A\nTue rebalance B\nTue close B=50")

    index.amend("Mon", weighting="equal")

    assert index.members("weight", "Mon") == approx({"A": 0.75, "B": 0.25})
    assert index.members("weight", "Tue") == approx({"A": 0.5, "B": 0.5})
    assert index.levels() == approx([2000] * 3)
