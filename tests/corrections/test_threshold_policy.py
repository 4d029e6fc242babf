"""Each row of the `threshold` policy's table, and its bounds."""

from datetime import date

import pandas as pd
import pytest

from ledger import InputError, PolicyError
from tests.corrections.desk import FRI, MON, MON2, THU, TUE, TUE2, WED, WED2, near, table

ACTION = "ex_date,security,type,other,held,new,offered,price"
LIMIT = "date,security,shares,foreign_limit"
ROWS = {
    # name: kind, what was recorded, what is right, the decision if it qualifies, and if it does not
    "close": ("prices", None, f"date,security,close {TUE},A,55", "restate", FRI),
    "dividend": (
        "dividends",
        f"ex_date,security,amount {TUE},A,1",
        f"ex_date,security,amount {TUE},A,2",
        "restate",
        FRI,
    ),
    "missed special": (
        "dividends",
        None,
        f"ex_date,security,amount,type {TUE},A,5,special",
        "restate",
        FRI,
    ),
    "wrong terms": (
        "actions",
        f"{ACTION} {TUE},A,split,,1,2,,",
        f"{ACTION} {TUE},A,split,,1,3,,",
        "restate",
        FRI,
    ),
    "missed rights": ("actions", None, f"{ACTION} {TUE},A,rights,,1,,1,30", "restate", FRI),
    "missed spin-off": ("actions", None, f"{ACTION} {TUE},A,spin_off,K,1,1,,5", "restate", FRI),
    "cancelled split": (
        "actions",
        f"{ACTION} {TUE},A,split,,1,2,,",
        f"ex_date,security,type,retract {TUE},A,split,true",
        "restate",
        FRI,
    ),
    "a delisting's price": (
        "actions",
        f"{ACTION} {TUE},A,delisting,,,,,10",
        f"{ACTION} {TUE},A,delisting,,,,,20",
        "restate",
        FRI,
    ),
    "a leaver's price": (
        "changes",
        f"effective_date,security,change,price {TUE},A,remove,10",
        f"effective_date,security,change,price {TUE},A,remove,20",
        "restate",
        FRI,
    ),
    "shares": ("shares", None, f"date,security,shares {TUE},A,300", "restate", TUE2),
    "float": ("shares", None, f"date,security,shares,free_float {TUE},A,100,0.5", "restate", TUE2),
    "weight": (
        "rebalances",
        f"effective_date,security,weight {TUE},A,0.5 {TUE},B,0.5",
        f"effective_date,security,weight {TUE},A,0.8 {TUE},B,0.2",
        "restate",
        TUE2,
    ),
    "a joiner's size": (
        "changes",
        f"effective_date,security,change,index_shares {TUE},C,add,10",
        f"effective_date,security,change,index_shares {TUE},C,add,100",
        "restate",
        TUE2,
    ),
    "limit too high": ("shares", None, f"{LIMIT} {TUE},A,100,0.5", "forward", TUE2),
    "limit too low": (
        "shares",
        f"{LIMIT} {TUE},A,100,0.2",
        f"{LIMIT} {TUE},A,100,0.9",
        "next-review",
        None,
    ),
    "missed addition": (
        "changes",
        None,
        f"effective_date,security,change {TUE},C,add",
        "next-review",
        None,
    ),
    "false deletion": (
        "changes",
        f"effective_date,security,change {TUE},A,remove",
        f"effective_date,security,retract {TUE},A,true",
        "next-review",
        None,
    ),
    "wrong members": (
        "rebalances",
        f"effective_date,security {TUE},A {TUE},B",
        f"effective_date,security {TUE},A {TUE},C",
        "next-review",
        None,
    ),
    "false rebalance": (
        "rebalances",
        f"effective_date,security {TUE},A {TUE},C",
        f"effective_date,retract {TUE},true",
        "next-review",
        None,
    ),
    "missed delisting": ("actions", None, f"{ACTION} {TUE},A,delisting,,,,,", "next-review", None),
    "false merger": (
        "actions",
        f"{ACTION} {TUE},A,merger,B,1,1,,",
        f"ex_date,security,type,other,retract {TUE},A,merger,B,true",
        "next-review",
        None,
    ),
    "identifier": ("actions", None, f"{ACTION} {TUE},A,rename,Z,,,,", "forward", FRI),
}


@pytest.mark.parametrize("name", ROWS)
def test_each_row_of_the_table_at_two_days_and_at_three(desk, name):
    kind, wrong, right, if_it_qualifies, effective = ROWS[name]
    desk.start().record(
        prices=f"date,security,close {WED},B,60 {WED},Z,55", **{kind: wrong} if wrong else {}
    )
    desk.publish(THU)
    published = desk.book.levels("X", MON, THU)

    young = desk.correct(THU, dry_run=True, **{kind: right})
    assert young.impact_bp > 3
    assert (young.decision, young.parts[0]["age_days"]) == (if_it_qualifies, 2)

    old = desk.correct(FRI, **{kind: right})
    assert old.decision == ("forward" if effective else "next-review")
    assert old.effective == (effective and date.fromisoformat(effective))
    assert desk.book.levels("X", MON, THU).equals(published)


@pytest.mark.parametrize(
    ("close", "impact_bp", "decision"),
    [
        # Half of the index moves by close / 50 - 1.
        (50.03, 3, "forward"),
        (49.97, 3, "forward"),
        (50.030000004, 3, "forward"),
        (50.03000001, 3.000001, "restate"),
        (49.96999999, 3.000001, "restate"),
    ],
)
def test_exactly_three_basis_points_is_not_over_three(desk, close, impact_bp, decision):
    desk.start().publish(TUE)
    done = desk.correct_close(TUE, close, discovered=WED)
    assert (done.impact_bp, done.decision) == (impact_bp, decision)


def test_impact_is_of_unrounded_levels(desk):
    desk.start(rounding={"level": 0}).publish(TUE)
    done = desk.correct_close(TUE, 50.04, discovered=WED)
    assert (done.impact_bp, done.decision) == (4, "restate")
    assert desk.levels(TUE) == [1000] * 3


@pytest.mark.parametrize(
    ("holiday", "discovered", "age", "decision"),
    [
        (None, THU, 0, "restate"),
        (None, "2024-03-10", 1, "restate"),
        (None, MON2, 2, "restate"),
        (None, TUE2, 3, "forward"),
        (MON2, TUE2, 2, "restate"),
        (MON2, WED2, 3, "forward"),
    ],
)
def test_age_skips_weekends_and_holidays(desk, holiday, discovered, age, decision):
    desk.start()
    if holiday:
        desk.record(holidays=f"date {holiday}")
    desk.publish(FRI)
    done = desk.correct_close(THU, 55, discovered)
    assert (done.parts[0]["age_days"], done.decision) == (age, decision)


def test_age_starts_at_the_first_day_affected_and_not_at_the_date_of_the_fact(desk):
    desk.start().record(dividends=f"ex_date,security,amount {FRI},A,10")
    desk.publish(FRI)
    done = desk.correct(MON2, taxes="date,country,rate 2020-01-01,US,15")
    assert (done.decision, done.parts[0]["age_days"]) == ("restate", 1)
    assert desk.levels(FRI)[2] == near(1000 * 10_000 / (10_000 - 850))


@pytest.mark.parametrize(
    ("discovered", "decision"), [("2025-03-05", "forward"), ("2025-03-06", "none")]
)
def test_twelve_months_is_the_limit(desk, discovered, decision):
    desk.start().publish(WED)
    assert desk.correct_close(TUE, 55, discovered).decision == decision


def test_discovery_is_today_unless_stated(desk):
    desk.start().publish(WED)
    assert desk.correct_close(TUE, 55, discovered=None).decision == "none"
    assert desk.book.corrections()["discovered"].tolist() == [date.today()]


@pytest.mark.parametrize(
    ("discovered", "cause"), [(MON, f"is before {TUE}"), ("2199-01-01", "is in the future")]
)
def test_discovery_is_neither_before_the_error_nor_in_the_future(desk, discovered, cause):
    desk.start().publish(WED)
    with pytest.raises(InputError, match=cause):
        desk.correct_close(TUE, 55, discovered)


@pytest.mark.parametrize(
    ("published", "discovered", "effective"),
    [
        (WED, TUE, THU),
        (WED, THU, THU),
        (WED, FRI, FRI),
        (WED, "2024-03-09", MON2),
        (FRI, WED, MON2),
    ],
)
def test_the_effective_day_follows_publication_and_discovery(
    desk, published, discovered, effective
):
    desk.start().publish(published)
    assert str(desk.correct_close(TUE, 50.01, discovered).effective) == effective


def test_notice_is_two_calculation_days(desk):
    desk.start().record(holidays=f"date {MON2}")
    desk.publish(WED)
    assert str(desk.correct(THU, shares=f"date,security,shares {TUE},A,101").effective) == TUE2


def test_a_definition_sets_its_own_bounds(desk):
    desk.start(restatement={"threshold_bp": 10, "window_days": 4, "limit_months": 1}).publish(WED)

    def decision(close, discovered):
        return desk.correct_close(TUE, close, discovered, dry_run=True).decision

    assert decision(50.1, WED) == "forward"
    assert decision(50.11, MON2) == "restate"
    assert decision(50.11, TUE2) == "forward"
    assert decision(50.11, "2024-04-06") == "none"


def test_discretion_is_recorded_beside_what_the_policy_said(desk):
    desk.start().publish(WED)
    desk.correct_close(TUE, 50.01, WED, decision="restate")
    (entry,) = desk.book.corrections().to_dict("records")
    assert (entry["decision"], entry["policy_decision"]) == ("restate", "forward")
    assert entry["discretion"]
    assert "1 bp is not over 3 bp" in entry["rule"]
    assert desk.levels(TUE) == near([1000.1] * 3)


def test_last_weeks_trifle_does_not_hide_yesterdays_blunder(desk):
    desk.start().publish(MON2)
    done = desk.correct(TUE2, prices=f"date,security,close {TUE},A,50.01 {MON2},A,55")
    parts = [(part["age"], part["decision"], part["impact_bp"]) for part in done.parts]
    assert parts == [("inside the window", "restate", 500), ("outside the window", "forward", 1)]
    assert done.decision == "restate"
    assert desk.series(TUE, MON2) == near([1000, 1000, 1000, 1000, 1050])
    assert desk.levels(TUE, view="corrected") == near([1000.1] * 3)


def test_parts_that_could_be_restated_are_measured_together(desk):
    desk.start().publish(TUE)
    # Each is about 2 bp of the gross level.
    done = desk.correct(
        WED,
        prices=f"date,security,close {TUE},A,50.02",
        dividends=f"ex_date,security,amount {TUE},B,0.02",
    )
    assert (done.decision, done.impact_bp) == ("restate", round((10_002 / 9_998 - 1) * 1e4, 6))
    assert desk.levels(TUE) == near([1000.2, 1000 * 10_002 / 9_998, 1000 * 10_002 / 9_998.6])


def test_a_part_that_never_restates_is_not_restated_with_the_rest(desk):
    desk.start().publish(WED)
    done = desk.correct(
        WED,
        prices=f"date,security,close {WED},A,55",
        changes=f"effective_date,security,change {TUE},C,add",
    )
    assert sorted(part["decision"] for part in done.parts) == ["next-review", "restate"]
    assert desk.levels(WED)[0] == near(1050)
    assert desk.levels(WED, view="corrected")[0] == near(1000 * 15_500 / 15_000)


def test_a_whole_resent_history_is_sorted_by_age(desk):
    """Sixty old closes are a little out, and the newest is far out."""
    days = [str(day.date()) for day in pd.bdate_range(MON, periods=300)]
    desk.start(restatement={"window_days": 20}).close("A", dict.fromkeys(days, 50))
    desk.publish()
    right = {**dict.fromkeys(days[4::5], 50.01), days[-21]: 50.02, days[-22]: 50.02, days[-1]: 55}
    resent = [(day, "A", right.get(day, 50)) for day in days] + [(day, "C", 7) for day in days]
    prices = pd.DataFrame(resent, columns=["date", "security", "close"])

    done = desk.correct(days[-1], prices=prices)

    too_old = sum(day < "2024-04-25" for day in right)
    assert days[-1] == "2025-04-25"
    assert [(part["decision"], part["rows"]) for part in done.parts] == [
        ("restate", 5),
        ("forward", len(right) - 5 - too_old),
        ("none", too_old),
    ]
    assert desk.series(days[-22], days[-21]) == near([1000, 1000.2])
    assert desk.series(days[-1], days[-1]) == near([1050])


def test_a_resent_day_corrects_members_and_records_the_rest(desk):
    desk.start(through=TUE).publish()
    others = [f"{TUE},N{number},9,1" for number in range(40)]
    rows = [f"{TUE},A,55,700", f"{TUE},B,50,800", f"{TUE},C,51,1", f"{WED},A,56,1", *others]
    done = desk.correct(WED, prices=" ".join(["date,security,close,volume", *rows]))
    assert [(part["decision"], part["rows"]) for part in done.parts] == [("restate", 1)]
    assert desk.series(TUE, WED) == near([1050, 1060])
    ordinary = table(f"date,security,close,volume {TUE},C,52,1 {TUE},B,50,900 {WED},A,57,1")
    assert desk.book.record("X", prices=ordinary)["superseded"].tolist() == [3]


def test_an_unrelated_amendment_does_not_age_a_cancelled_dividend(desk):
    desk.start().record(dividends=f"ex_date,security,amount {TUE},A,1 {MON2},A,5")
    desk.publish(MON2)
    rows = f"ex_date,security,amount,retract {TUE},A,1.01, {MON2},A,,true"
    done = desk.correct(TUE2, dividends=rows)
    assert [part["decision"] for part in done.parts] == ["restate", "forward"]
    assert desk.levels(MON2)[1] == near(1000 * 10_000 / 9_900)


def test_manifest_error_restates_at_any_age_when_declared_and_material(desk):
    desk.start(convention="refinitiv").publish(FRI)

    def decision(close, manifest):
        return desk.correct_close(
            TUE, close, "2026-01-05", manifest=manifest, dry_run=True
        ).decision

    assert decision(55, manifest=True) == "restate"
    assert decision(55, manifest=False) == "forward"
    assert decision(50.03, manifest=True) == "forward"


def test_five_day_carries_forward_an_error_of_any_age_that_moved_no_divisor(desk):
    desk.start(convention="s-network").publish(FRI)
    assert desk.correct_close(TUE, 99, "2026-01-05").decision == "forward"


def test_five_day_catches_up_a_divisor_error_for_five_days_and_then_refers_it(desk):
    desk.start(convention="s-network").publish(MON2)
    missed = f"ex_date,security,amount {TUE},A,10"
    with pytest.raises(PolicyError, match=r"moved a divisor, and age 6 .* Give --decision"):
        desk.correct(WED2, dividends=missed)
    assert desk.correct(WED2, dividends=missed, decision="none", dry_run=True).decision == "none"

    desk.trade_at("A", 70, since=WED2)
    assert desk.correct(TUE2, dividends=missed).decision == "forward"
    assert desk.series(MON2, WED2, "gross_divisor") == near([10, 9, 9])
    assert desk.levels(WED2) == near([1200, 12_000 / 9, 12_000 / 9.3])


def test_five_day_catches_up_a_share_count_too(desk):
    desk.start(convention="s-network").trade_at("A", 60, since=WED)
    desk.publish(WED)
    desk.correct(THU, shares=f"date,security,shares {TUE},A,300")
    assert desk.series(WED, THU) == near([1100, (300 * 60 + 5000) / 20])
