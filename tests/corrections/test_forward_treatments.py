"""What becomes of the official level when history stands."""

import pytest

from ledger import CalculationError
from tests.corrections.desk import FRI, MON, MON2, THU, TUE, TUE2, WED, WED2, near

DIVIDEND = "ex_date,security,amount"
SPLIT = "ex_date,security,type,held,new"
both_conventions = pytest.mark.parametrize("convention", ["bloomberg", "refinitiv"])


def growth(convention, before, after, points):
    """A day's total return, from its price levels and its dividend points."""
    return after / (before - points) if convention == "bloomberg" else (after + points) / before


def test_a_restatement_replaces_the_days_that_it_changes(desk):
    desk.start().publish(THU)
    desk.correct_close(WED, 55, THU)
    assert desk.series(TUE, FRI) == near([1000, 1050, 1000, 1000])
    assert desk.series(TUE, FRI, "status") == ["published", "restated", "published", "provisional"]
    assert desk.series(TUE, FRI, view="original") == [1000] * 3
    corrected = desk.series(TUE, FRI, "status", view="corrected")
    assert corrected == ["published", "restated", "published", "provisional"]


def test_a_wrong_close_that_struck_a_rebalance_is_caught_up(desk):
    desk.start().record(rebalances=f"effective_date,security,weight {WED},A,0.5 {WED},B,0.5")
    desk.publish(THU)
    desk.correct_close(TUE, 40, discovered=MON2)
    # The right history is worth 9,000 on Tuesday, and buys 4,500 of each.
    caught_up = (4500 / 40 * 50 + 4500) / 10
    assert desk.series(TUE, MON2) == near([1000, 1000, 1000, 1000, caught_up])
    assert desk.holdings(FRI) == near({"A": 100, "B": 100})
    assert desk.holdings(MON2) == near({"A": 112.5, "B": 90})
    assert desk.series(TUE, WED, view="corrected") == near([900, caught_up])
    assert desk.series(MON, WED, "status", view="corrected") == ["published", *["provisional"] * 2]
    desk.publish()
    assert desk.series(FRI, MON2, view="original") == near([1000, caught_up])


def test_a_missed_split_is_caught_up_in_every_series(desk):
    desk.start(also_in=["EUR", "local"]).trade_at("A", 25, since=TUE)
    desk.record(fx=f"date,base,quote,rate {MON},EUR,USD,1 {WED},EUR,USD,1.25")
    desk.publish(THU)
    desk.correct(FRI, actions=f"{SPLIT} {TUE},A,split,1,2")
    desk.publish()
    assert desk.series(THU, FRI) == near([750, 1000])
    assert desk.series(THU, FRI, currency="EUR") == near([600, 800])
    assert desk.series(THU, FRI, currency="local") == near([750, 1000])
    assert desk.holdings(FRI) == {"A": 200, "B": 100}


def test_a_wrong_fixing_is_measured_on_a_further_series(desk):
    desk.start(also_in=["EUR"]).record(fx=f"date,base,quote,rate {MON},EUR,USD,1 {WED},EUR,USD,1")
    desk.publish(WED)
    done = desk.correct(WED, fx=f"date,base,quote,rate {TUE},EUR,USD,1.25")
    assert (done.decision, done.impact_bp) == ("restate", 2000)
    assert desk.series(TUE, WED, currency="EUR") == near([800, 1000])
    assert desk.series(TUE, WED, "status") == ["published"] * 2


def test_a_wrong_quote_currency_is_caught_up(desk):
    desk.start().record(fx=f"date,base,quote,rate {MON},EUR,USD,1.2")
    desk.publish(THU)
    desk.correct(FRI, securities=f"date,security,currency {TUE},A,EUR")
    assert desk.series(THU, FRI) == near([1000, (5000 * 1.2 + 5000) / 10])


def test_a_postponed_split_is_undone_and_then_applied_on_its_day(desk):
    desk.start().trade_at("A", 25, since=TUE2)
    desk.record(actions=f"{SPLIT} {TUE},A,split,1,2")
    desk.publish(THU)
    done = desk.correct(FRI, actions=f"{SPLIT},retract {TUE},A,split,,,true {TUE2},A,split,1,2,")
    assert [part["rows"] for part in done.parts] == [2]
    assert desk.series(THU, TUE2) == near([1500, 1000, 1000, 1000])


def test_a_dividend_of_the_wrong_type_is_caught_up(desk):
    desk.start().trade_at("A", 40, since=TUE)
    desk.record(dividends=f"{DIVIDEND} {TUE},A,10")
    desk.publish(THU)
    desk.correct(
        FRI, dividends=f"{DIVIDEND},type,retract {TUE},A,,regular,true {TUE},A,10,special,"
    )
    assert desk.levels(THU) == near([900, 1000, 9000 / 9.3])
    assert desk.levels(FRI) == near([1000, 1000, 9000 / 9.3])


@both_conventions
@pytest.mark.parametrize(("wrong", "right"), [(None, 2), (1, 3), (3, 1), (2, None)])
def test_the_difference_in_a_dividend_is_reinvested_once(desk, convention, wrong, right):
    desk.start(convention=convention).trade_at("A", 60, since=FRI)
    # The price divisor doubles between the ex-date and the effective day.
    desk.record(shares=f"date,security,shares {WED},B,300")
    if wrong:
        desk.record(dividends=f"{DIVIDEND} {TUE},A,{wrong}")
    desk.publish(THU)
    desk.correct(FRI, dividends=f"{DIVIDEND},retract {TUE},A,{right or ''},{right is None}")
    desk.publish()

    paid, owed = (wrong or 0) * 10, ((right or 0) - (wrong or 0)) * 10
    before = [1000 * growth(convention, 1000, 1000, paid * kept) for kept in (0, 1, 0.7)]
    after = [
        level * growth(convention, 1000, 1050, owed * kept)
        for level, kept in zip(before, (0, 1, 0.7), strict=True)
    ]
    assert desk.levels(THU) == near(before)
    assert desk.levels(FRI) == near(after)
    assert desk.levels(WED2) == near(after)


@both_conventions
def test_each_series_reinvests_its_own_points(desk, convention):
    desk.start(convention=convention, also_in=["EUR", "local"])
    desk.record(
        fx=f"date,base,quote,rate {MON},USD,EUR,1 {TUE},USD,EUR,0.8 {FRI},USD,EUR,0.5",
        dividends=f"{DIVIDEND} {FRI},B,1",
    )
    desk.publish(THU)
    desk.correct(FRI, dividends=f"{DIVIDEND} {TUE},A,2")
    desk.publish()
    # Dividends convert at the previous day's fixing, or under refinitiv at their own day's.
    points = 20 * 1 + 10 * 0.8 if convention == "bloomberg" else 20 * 0.8 + 10 * 0.5
    assert desk.levels(FRI, currency="EUR")[1] == near(800 * growth(convention, 800, 500, points))
    assert desk.levels(FRI, currency="local")[1] == near(1000 * growth(convention, 1000, 1000, 30))


def test_a_dividend_moved_between_published_days_is_not_paid_twice(desk):
    desk.start().record(dividends=f"{DIVIDEND} {TUE},A,2")
    desk.publish(THU)
    done = desk.correct(FRI, dividends=f"{DIVIDEND},retract {TUE},A,,true {THU},A,2,")
    assert [part["decision"] for part in done.parts] == ["forward"]
    assert desk.series(TUE, MON2, "gross_return") == near([1000 / 0.98] * 5)


def test_a_postponed_dividend_is_taken_back_and_paid_on_its_day(desk):
    desk.start().record(dividends=f"{DIVIDEND} {TUE},A,2")
    desk.publish(THU)
    desk.correct(FRI, dividends=f"{DIVIDEND},retract {TUE},A,,true {TUE2},A,2,")
    taken_back = 1000 / 0.98 / 1.02
    expected = [1000 / 0.98, taken_back, taken_back, taken_back / 0.98]
    assert desk.series(THU, TUE2, "gross_return") == near(expected)


@both_conventions
@pytest.mark.parametrize(
    ("right", "rate"),
    [
        ({"taxes": f"date,country,rate {MON},GB,15"}, 0.15),
        ({"securities": "security,incorporation A,CH"}, 0.35),
        ({"securities": "security,country A,US"}, 0.3),
        ({"securities": "security,reit A,true"}, 0.2),
    ],
)
def test_a_tax_error_is_reinvested_and_the_right_rate_then_applies(desk, convention, right, rate):
    desk.start(convention=convention, securities="security,country A,GB B,US")
    desk.record(dividends=f"{DIVIDEND} {TUE},A,2 {FRI},A,1 {TUE2},A,3")
    desk.publish(THU)
    # Friday is calculated at the old rate, and is made good with Tuesday on the next Monday.
    desk.correct(MON2, **right)
    friday = 1000 * growth(convention, 1000, 1000, 20) * growth(convention, 1000, 1000, 10)
    monday = friday * growth(convention, 1000, 1000, -30 * rate)
    tuesday = monday * growth(convention, 1000, 1000, 30 * (1 - rate))
    assert desk.series(FRI, TUE2, "net_return") == near([friday, monday, tuesday])
    assert desk.levels(MON2)[1] == near(friday)


def test_a_correction_that_leaves_a_tax_rate_unknown_is_refused(desk):
    desk.start(securities="security,name A,Acme").publish(THU)
    with pytest.raises(CalculationError, match="A pays a dividend then, and it has no `country`"):
        desk.correct(FRI, dividends=f"{DIVIDEND} {TUE},A,2")


def test_a_reinvestment_whose_tax_rate_is_withdrawn_is_not_published(desk):
    desk.start().publish(THU)
    desk.correct(FRI, dividends=f"{DIVIDEND} {TUE},A,2")
    desk.record(securities="security,country,retract A,US,true")
    with pytest.raises(CalculationError, match="the net level is empty"):
        desk.publish()


@both_conventions
def test_new_shares_come_in_while_the_level_holds(desk, convention):
    desk.start(convention=convention, also_in=["EUR"], restatement={"policy": "threshold"})
    desk.record(fx=f"date,base,quote,rate {MON},USD,EUR,1 {THU},USD,EUR,0.5")
    desk.trade_at("A", 60, since=WED)
    desk.trade_at("A", 70, since=TUE2)
    desk.publish(THU)
    desk.correct(FRI, shares=f"date,security,shares {TUE},A,300")
    desk.publish()
    assert desk.holdings(MON2) == {"A": 100, "B": 100}
    assert desk.holdings(TUE2) == {"A": 300, "B": 100}
    assert desk.series(MON2, TUE2, "price_divisor") == near([10, 23_000 / 1100])
    assert desk.levels(TUE2) == near([1100 * 26_000 / 23_000] * 3)
    assert desk.levels(TUE2, currency="EUR") == near([550 * 26_000 / 23_000] * 3)


@pytest.mark.parametrize(
    "leaves",
    [
        {"actions": f"ex_date,security,type,price {TUE2},A,delisting,0"},
        {"changes": f"effective_date,security,change,price {TUE2},A,remove,0"},
    ],
)
def test_a_loss_on_the_effective_day_is_borne_at_the_corrected_weight(desk, leaves):
    desk.start().publish(THU)
    desk.correct(FRI, shares=f"date,security,shares {TUE},A,300")
    desk.record(**leaves)
    assert desk.series(MON2, TUE2) == near([1000, 1000 * 5_000 / 20_000])


def test_a_holiday_on_the_effective_day_moves_the_treatment_to_the_next(desk):
    desk.start().publish(THU)
    desk.correct(FRI, dividends=f"{DIVIDEND} {TUE},A,2")
    desk.record(holidays=f"date {FRI}")
    assert desk.series(THU, TUE2, "gross_return") == near([1000, 1000 / 0.98, 1000 / 0.98])


def test_next_review_waits_for_the_rebalance_which_reads_the_right_limit(desk):
    desk.start().record(shares=f"date,security,shares,foreign_limit {TUE},A,100,0.2")
    desk.trade_at("A", 100, since=WED)
    desk.trade_at("A", 110, since=WED2)
    desk.publish(THU)
    done = desk.correct(FRI, shares=f"date,security,shares,foreign_limit {TUE},A,100,0.9")
    assert (done.decision, done.effective) == ("next-review", None)
    desk.record(rebalances=f"effective_date,security {WED2},A {WED2},B")
    desk.publish()
    assert desk.holdings(TUE2) == near({"A": 20, "B": 100})
    assert desk.holdings(WED2) == near({"A": 90, "B": 100})
    assert desk.series(TUE2, WED2) == near([7000 / 6, 7000 / 6 * 14_900 / 14_000])


def test_a_rebalance_that_was_missed_does_not_bring_in_what_waited_for_one(desk):
    desk.start().publish(TUE)
    desk.correct(WED, changes=f"effective_date,security,change {TUE},C,add")
    desk.publish(FRI)
    done = desk.correct(FRI, rebalances=f"effective_date,security {THU},A")
    assert done.decision == "next-review"
    assert desk.holdings(MON2) == {"A": 100, "B": 100}


def test_a_false_joiner_can_be_removed_before_the_next_review(desk):
    desk.start().record(changes=f"effective_date,security,change {TUE},C,add")
    desk.publish(WED)
    desk.correct(THU, changes=f"effective_date,security,retract {TUE},C,true")
    desk.record(
        changes=f"effective_date,security,change {FRI},C,remove",
        rebalances=f"effective_date,security {TUE2},A {TUE2},B",
    )
    desk.publish()
    assert [len(desk.holdings(day)) for day in (THU, FRI, TUE2)] == [3, 2, 2]
    assert desk.series(THU, TUE2, view="corrected") == near([1000] * 4)


@pytest.mark.parametrize(
    "right",
    [
        {"dividends": f"{DIVIDEND} {TUE},A,2"},
        {"dividends": f"{DIVIDEND},type {TUE},A,2,special"},
        {"prices": f"date,security,close {TUE},A,55"},
    ],
)
def test_none_makes_nothing_good(desk, right):
    desk.start().publish(THU)
    done = desk.correct(THU, decision="none", **right)
    assert (done.decision, done.effective) == ("none", None)
    assert desk.series(MON, WED2, "gross_return") == [1000] * 8
    assert desk.levels(TUE, view="corrected")[1] > 1000


def test_under_none_a_count_and_a_tax_rate_apply_from_the_effective_day(desk):
    desk.start().record(dividends=f"{DIVIDEND} {TUE},A,2 {MON2},A,2")
    desk.publish(THU)
    right = {
        "shares": f"date,security,shares {TUE},B,300",
        "taxes": f"date,country,rate {MON},US,0",
    }
    assert str(desk.correct(THU, decision="none", **right).effective) == FRI
    assert desk.holdings(FRI) == {"A": 100, "B": 300}
    net = 1000 / 0.986
    assert desk.series(THU, MON2, "net_return") == near([net, net, net / (1 - 200 / 20_000)])
