"""A fact that one correction moved still counts exactly once when another corrects it again."""

import pandas as pd
import pytest

from ledger import PublishedError
from tests.corrections.desk import (
    FRI,
    FRI2,
    MON2,
    THU,
    THU2,
    TUE,
    TUE2,
    WED,
    WED2,
    near,
)

DIVIDENDS = "ex_date,security,amount,retract"
TYPED = "ex_date,security,amount,type,retract"
ACTIONS = "ex_date,security,type,held,new,retract"
CHANGES = "effective_date,security,change,index_shares,retract"
REBALANCES = "effective_date,security,retract"


def paid(amount):
    """The gross level after one dividend on A's 100 shares, which is 10 points for each 1."""
    return 1000 * 1000 / (1000 - 10 * amount)


def gross(desk, day):
    return desk.levels(day)[1]


@pytest.fixture
def paying(desk):
    """A dividend of 2 was published on Tuesday."""
    desk.start().record(dividends=f"{DIVIDENDS} {TUE},A,2,")
    desk.publish(FRI)
    return desk


def move_dividend(desk, old, new, amount=2, **how):
    return desk.correct(MON2, dividends=f"{DIVIDENDS} {old},A,,true {new},A,{amount},", **how)


def test_a_move_that_was_not_made_good_is_not_paid_again_with_a_new_amount(paying):
    move_dividend(paying, TUE, TUE2, decision="none")
    assert gross(paying, FRI2) == near(paid(2))

    done = paying.correct(MON2, dividends=f"{DIVIDENDS} {TUE2},A,3,")
    # Monday takes Tuesday's 20 points out again, and the next day pays 30.
    assert done.decision == "forward"
    assert gross(paying, FRI2) == near(paid(2) * paid(-2) * paid(3) / 1000**2)


def test_a_dividend_is_traced_through_several_moves_and_amounts(paying):
    move_dividend(paying, TUE, WED, decision="none")
    paying.correct(MON2, dividends=f"{DIVIDENDS} {WED},A,3,", decision="none")
    move_dividend(paying, WED, THU, amount=3, decision="none")
    paying.correct(MON2, dividends=f"{DIVIDENDS} {THU},A,4,", decision="restate")
    assert paying.series(TUE, FRI, "gross_return") == near([1000, 1000, paid(4), paid(4)])
    assert gross(paying, FRI2) == near(paid(4))


def test_a_false_dividend_is_not_carried_with_a_missed_one(paying):
    paying.correct(MON2, dividends=f"{DIVIDENDS} {TUE},A,,true {WED},A,5,", decision="none")
    paying.correct(MON2, dividends=f"{DIVIDENDS} {WED},A,4,", decision="restate")
    assert paying.series(TUE, WED, "gross_return") == near([paid(2), paid(2) * paid(4) / 1000])


def test_a_second_correction_takes_the_place_of_both_halves(paying):
    move_dividend(paying, TUE, WED)
    done = paying.correct(MON2, dividends=f"{DIVIDENDS} {WED},A,3,", decision="none")
    assert "takes the place of what C1 had announced" in done.notice
    assert gross(paying, FRI2) == near(paid(2))

    paying.revisit("C2", "restate")
    assert paying.series(TUE, WED, "gross_return") == near([1000, paid(3)])
    assert gross(paying, FRI2) == near(paid(3))


def test_a_special_dividend_that_was_regular_is_not_paid_as_both(desk):
    desk.start().trade_at("A", 45, since=TUE)
    desk.record(dividends=f"{TYPED} {TUE},A,5,special,")
    desk.publish(FRI)
    retyped = f"{TYPED} {TUE},A,,special,true {TUE},A,5,regular,"
    desk.correct(MON2, dividends=retyped, decision="none")
    desk.correct(MON2, dividends=f"{TYPED} {TUE},A,4,regular,")
    assert desk.levels(MON2)[:2] == near([950, 1000 * 9500 / 9600])


def test_a_split_that_moved_to_a_coming_day_splits_once(desk):
    desk.start().trade_at("A", 12.5, since=TUE2)
    desk.record(actions=f"{ACTIONS} {TUE},A,split,1,2,")
    desk.publish(FRI)
    desk.correct(THU2, actions=f"{ACTIONS} {TUE},A,split,,,true {TUE2},A,split,1,2,")
    desk.correct(THU2, actions=f"{ACTIONS} {TUE2},A,split,1,4,")
    assert [desk.holdings(day)["A"] for day in (WED2, THU2)] == [200, 400]
    assert desk.levels(THU2)[0] == near(1000)


@pytest.mark.parametrize("published", [FRI, MON2])
def test_restating_a_moved_split_takes_it_off_its_old_date(desk, published):
    """It makes no difference whether the index has caught up with the move."""
    desk.start().trade_at("A", 12.5, since=WED)
    desk.record(actions=f"{ACTIONS} {TUE},A,split,1,2,")
    desk.publish(FRI)
    desk.correct(MON2, actions=f"{ACTIONS} {TUE},A,split,,,true {WED},A,split,1,2,")
    desk.publish(published)
    desk.correct(MON2, actions=f"{ACTIONS} {WED},A,split,1,4,", decision="restate")
    assert desk.series(TUE, TUE2) == near([1000] * 6)


def test_a_move_that_the_index_has_read_does_not_age_a_later_error(paying):
    move_dividend(paying, TUE, TUE2)
    paying.publish(TUE2)
    assert paying.correct(WED2, dividends=f"{DIVIDENDS} {TUE2},A,3,").decision == "restate"


def test_a_member_who_joined_sooner_does_not_join_again(desk):
    desk.start().record(changes=f"{CHANGES} {TUE2},C,add,,")
    desk.publish(FRI)
    desk.correct(MON2, changes=f"{CHANGES} {TUE2},C,add,,true {THU},C,add,,")
    desk.correct(MON2, changes=f"{CHANGES} {THU},C,add,50,", decision="restate")
    assert [desk.holdings(day)["C"] for day in (THU, FRI2)] == [50, 50]


def test_a_moved_rebalance_with_other_members_is_struck_once(desk):
    desk.start().record(rebalances=f"{REBALANCES} {TUE},A, {TUE},C,")
    desk.publish(FRI)
    desk.correct(MON2, rebalances=f"{REBALANCES} {TUE},A,true {THU},A, {THU},C,")
    desk.correct(MON2, rebalances=f"{REBALANCES} {THU},B, {THU},C,", decision="restate")
    assert [set(desk.holdings(day)) for day in (WED, THU)] == [{"A", "B"}, {"B", "C"}]


def test_an_approval_carries_the_other_half_too(desk):
    desk.start(restatement={"four_eyes": True}).record(dividends=f"{DIVIDENDS} {TUE},A,2,")
    desk.publish(FRI)
    move_dividend(desk, TUE, WED, decision="none")
    desk.run("approve", "C1", actor="checker")
    desk.correct(MON2, dividends=f"{DIVIDENDS} {WED},A,3,", decision="restate")
    desk.run("approve", "C2", actor="checker")
    assert desk.series(TUE, WED, "gross_return") == near([1000, paid(3)])


def test_postponing_a_moved_rebalance_is_refused_with_the_way_to_move_it(desk):
    desk.start().record(rebalances=f"{REBALANCES} {TUE},A, {TUE},C,")
    desk.publish(FRI)
    desk.correct(MON2, rebalances=f"{REBALANCES} {TUE},A,true {WED2},A, {WED2},C,")
    with pytest.raises(PublishedError, match=f"by C1.*Retract {WED2} and give .* on {FRI2}"):
        desk.book.postpone("X", effective=WED2, to=FRI2, reason="An outage.")

    desk.correct(MON2, rebalances=f"{REBALANCES} {WED2},A,true {FRI2},A, {FRI2},C,")
    assert set(desk.holdings(FRI2)) == {"A", "C"}


def test_a_dividend_that_moved_beside_a_special_on_its_old_date_counts_once(desk):
    desk.start().record(dividends=f"{DIVIDENDS} {TUE},A,2,")
    desk.publish(FRI)
    rows = f"{TUE},A,regular,,true {TUE},A,special,1, {WED},A,regular,2,"
    desk.correct(MON2, dividends=f"ex_date,security,type,amount,retract {rows}")
    desk.correct(MON2, dividends=f"{DIVIDENDS} {WED},A,3,", decision="restate")
    assert desk.series(TUE, WED, "gross_return") == near([1000, paid(3)])


def wait_for_a_higher_limit(desk):
    """C1 will raise A's index shares from 40 to 80 at the next rebalance."""
    limits = f"date,security,shares,foreign_limit {TUE},A,100"
    desk.record(shares=f"{limits},0.4")
    desk.publish(FRI)
    assert desk.correct(FRI, shares=f"{limits},0.8").decision == "next-review"


def move_the_rebalance(desk, old, new):
    moved = f"{REBALANCES} {old},A,true {new},A, {new},C,"
    desk.correct(FRI, rebalances=moved, decision="forward")


def pro_forma_dates(desk):
    desk.book.files("X", FRI, into=desk.folder / "files")
    (file,) = (desk.folder / "files").rglob("*pro-forma.csv")
    return set(pd.read_csv(file)["effective_date"])


def test_a_review_is_awaited_on_the_day_that_a_correction_moved_it_to(desk):
    desk.start().record(rebalances=f"{REBALANCES} {THU},A, {THU},C,")
    wait_for_a_higher_limit(desk)
    move_the_rebalance(desk, THU, WED2)
    assert desk.holdings(TUE2) == {"A": 40, "B": 100}
    assert desk.holdings(WED2) == {"A": 80, "C": 100}
    assert pro_forma_dates(desk) == {WED2}


def test_a_review_is_not_awaited_on_the_day_that_a_correction_moved_it_from(desk):
    desk.start().record(rebalances=f"{REBALANCES} {WED2},A, {WED2},C, {FRI2},A, {FRI2},B,")
    wait_for_a_higher_limit(desk)
    move_the_rebalance(desk, WED2, THU)
    assert desk.holdings(THU2) == {"A": 40, "C": 100}
    assert desk.holdings(FRI2) == {"A": 80, "B": 100}
    assert pro_forma_dates(desk) == {FRI2}


def test_a_move_that_waits_for_a_review_is_known_once_that_has_come(desk):
    desk.start().record(rebalances=f"{REBALANCES} {THU},A, {THU},C, {MON2},A, {MON2},B,")
    desk.publish(FRI)
    moved = f"{REBALANCES} {THU},A,true {THU2},A, {THU2},C,"
    assert desk.correct(FRI, rebalances=moved).decision == "next-review"
    desk.publish(MON2)
    added = f"{CHANGES} {MON2},A,set,300,"
    (part,) = desk.correct(MON2, changes=added, decision="next-review").parts
    assert str(part["effective"]) == THU2
