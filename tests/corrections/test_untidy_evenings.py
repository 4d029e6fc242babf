"""Several errors at once: what is restated, and what counts as one error."""

import pandas as pd
import pytest

from ledger import PolicyError
from tests.corrections.desk import DAYS, FRI, FRI2, MON, MON2, THU, THU2, TUE, TUE2, WED, WED2, near

SPLIT = f"ex_date,security,type,held,new {TUE},A,split,1,2"
DIVIDENDS = "ex_date,security,amount,retract"


def closes(security, close, *days):
    return " ".join(["date,security,close", *(f"{day},{security},{close}" for day in days)])


HALVED = closes("A", 25, TUE, WED, THU, FRI)


@pytest.fixture
def unsplit(desk):
    """A split two for one on Tuesday. Neither that nor its lower closes came until next week."""
    desk.start().trade_at("A", 25, since=MON2)
    desk.publish(FRI)
    return desk


def test_closes_are_not_restated_without_the_split_that_explains_them(unsplit):
    done = unsplit.correct(FRI, actions=SPLIT, prices=HALVED)
    # 200 x 25 is the 100 x 50 that was published.
    assert (done.decision, done.impact_bp) == ("forward", 0)
    assert unsplit.series(TUE, MON2) == near([1000] * 5)
    assert unsplit.holdings(MON2) == {"A": 200, "B": 100}


def test_one_securitys_tangle_does_not_hide_anothers_blunder(unsplit):
    coming = f"effective_date,security {FRI2},A {FRI2},B"
    done = unsplit.correct(FRI, actions=SPLIT, prices=f"{HALVED} {FRI},B,51", rebalances=coming)
    assert (done.decision, done.impact_bp) == ("restate", 100)
    assert unsplit.series(THU, MON2) == near([1000, 1010, 1000])


def test_closes_wait_for_a_split_that_was_sent_before_them(unsplit):
    unsplit.correct(FRI, actions=SPLIT)
    with pytest.raises(PolicyError, match=r"prices A on .* from 1000 to 750.*--revisit C1,C2"):
        unsplit.correct(FRI, prices=HALVED, decision="restate")
    assert unsplit.correct(FRI, prices=HALVED).decision == "forward"

    with pytest.raises(PolicyError, match=r"from 1000 to 1500.*--revisit C1,C2"):
        unsplit.revisit("C1", "restate")
    assert unsplit.revisit("C1,C2", "restate").impact_bp == 0
    assert unsplit.series(TUE, MON2) == near([1000] * 5)
    assert unsplit.holdings(TUE) == {"A": 200, "B": 100}


def test_under_none_a_split_and_its_closes_apply_together(unsplit):
    unsplit.correct(FRI, actions=SPLIT, prices=HALVED, decision="none")
    assert unsplit.series(FRI, TUE2) == near([1000] * 3)
    assert unsplit.holdings(MON2) == {"A": 200, "B": 100}


def test_rows_about_strangers_and_coming_days_leave_a_treatment_as_it_was(desk):
    desk.start().publish(FRI)
    desk.correct(
        FRI,
        prices=closes("A", 55, FRI),
        shares=f"date,security,shares {TUE},STRANGER,7",
        actions=SPLIT.replace(TUE, FRI2),
        decision="none",
    )
    assert desk.series(FRI, MON2) == [1000, 1000]


def test_closes_under_a_new_name_are_not_restated_without_the_rename(desk):
    desk.start().trade_at("A", 60, since=THU)
    desk.publish(FRI)
    moved = f"date,security,close,retract {THU},A,,true {FRI},A,,true {THU},Z,60, {FRI},Z,60,"
    desk.correct(FRI, actions=f"ex_date,security,type,other {THU},A,rename,Z", prices=moved)
    assert desk.series(THU, FRI) == near([1100, 1100])


def test_errors_in_two_securities_that_offset_are_not_restated_apart(desk):
    desk.start(through=TUE).close("A", dict.fromkeys([WED, THU, FRI], 50))
    desk.publish(FRI)
    # B's Tuesday close is carried all week: 100 x 45 + 100 x 55 is the 10,000 that was published.
    done = desk.correct(FRI, prices=f"date,security,close {TUE},B,45 {FRI},A,55")
    assert (done.decision, desk.levels(FRI)[0]) == ("forward", 1000)


def test_the_impact_is_the_change_made_and_the_notice_also_gives_what_remains(desk):
    desk.start().publish(FRI)
    done = desk.correct(FRI, prices=f"date,security,close {TUE},A,60 {FRI},B,50.1")
    assert (done.decision, done.impact_bp, done.remaining_bp) == ("restate", 10, 1000)
    assert "is 10.00 bp, and the largest error that remains in one is 1000.00 bp" in done.notice


@pytest.mark.parametrize(
    ("missed", "amount", "rows"),
    [
        (FRI2, 5, [1, 1]),
        (FRI2, 4.04, [2]),
        (FRI2, 4.05, [1, 1]),
        ("2024-04-05", 4, [2]),
        ("2024-04-08", 4, [1, 1]),
    ],
)
def test_a_dividend_has_moved_only_with_the_same_terms_and_within_31_days(
    desk, missed, amount, rows
):
    desk.start().record(dividends=f"{DIVIDENDS} {TUE},A,4,", prices=closes("A", 50, missed))
    desk.publish(missed)
    done = desk.correct(missed, dividends=f"{DIVIDENDS} {TUE},A,,true {missed},A,{amount},")
    assert [part["rows"] for part in done.parts] == rows


@pytest.mark.parametrize("strangers", [0, 40])
def test_a_count_is_as_old_as_its_first_reading_whatever_else_the_file_holds(desk, strangers):
    desk.start().record(changes=f"effective_date,security,change {FRI2},C,add")
    desk.close("C", {FRI2: 55})
    desk.publish(FRI2)
    others = " ".join(f"{TUE},N{number},7" for number in range(strangers))
    desk.correct(FRI2, shares=f"date,security,shares {TUE},A,101 {TUE},C,200 {others}")
    assert desk.levels(FRI2)[0] == near(1000 * 21_000 / 20_000)


@pytest.mark.parametrize(
    "kind", ["prices", "shares", "dividends", "actions", "fx", "currency", "tax"]
)
def test_each_of_many_rows_goes_by_its_own_age(desk, kind):
    """Twenty members have one row each: on Tuesday, or for the last five on Friday."""
    names = [f"M{number:02}" for number in range(20)]
    currencies = "AUD BRL CAD CHF CNY CZK DKK EUR GBP HKD HUF INR JPY KRW MXN NOK NZD PLN SEK SGD"
    quoted = dict(zip(names, currencies.split(), strict=True))
    dates = [TUE] * 15 + [FRI] * 5
    desk.start().book.record(
        "X",
        securities=pd.DataFrame({"security": names, "country": "US", "currency": quoted.values()}),
        prices=pd.DataFrame({"date": DAYS[:5], **dict.fromkeys(names, 50)}),
        shares=pd.DataFrame({"date": MON, "security": names, "shares": 100}),
        fx=pd.DataFrame({"date": MON, "base": quoted.values(), "quote": "USD", "rate": 1}),
        rebalances=pd.DataFrame({"effective_date": MON, "security": names}),
        dividends=pd.DataFrame({"ex_date": dates, "security": names, "amount": 2}),
    )
    desk.publish(FRI)
    rows = {
        "prices": {"date": dates, "security": names, "close": 61},
        "shares": {"date": dates, "security": names, "shares": 300},
        "dividends": {"ex_date": dates, "security": names, "amount": 1},
        "actions": {"ex_date": dates, "security": names, "type": "split", "held": 1, "new": 2},
        "fx": {"date": dates, "base": quoted.values(), "quote": "USD", "rate": 1.1},
        "currency": {"date": dates, "security": names, "currency": "GBp"},
        # These are undated, and are first read with each member's dividend.
        "tax": {"security": names, "incorporation": "CH"},
    }
    table = "securities" if kind in ("currency", "tax") else kind
    done = desk.correct(FRI, **{table: pd.DataFrame(rows[kind])})
    parts = [(part["age"], part["rows"]) for part in done.parts]
    assert parts == [("inside the window", 5), ("outside the window", 15)]


def test_a_rebalance_that_moves_between_published_days_happens_once(desk):
    desk.start(weighting="equal").record(rebalances=f"effective_date,security {WED},A {WED},B")
    for since, close in {TUE: 60, MON2: 75, FRI2: 90}.items():
        desk.trade_at("A", close, since)
    desk.publish(FRI2)
    rows = f"effective_date,security,retract {WED},A,true {THU2},A, {THU2},B,"
    assert len(desk.correct(FRI2, rebalances=rows).parts) == 1
    assert desk.levels(FRI2)[0] == near(1100 * (90 / 60 + 1) / 2)


@pytest.mark.parametrize(
    ("kind", "header", "cells"),
    [("rebalances", "security", ["A", "B", "C"]), ("changes", "security,change", ["C,add"])],
)
def test_new_members_that_move_back_to_a_published_day_are_not_lost(desk, kind, header, cells):
    def rows(day, retract):
        return " ".join(f"{day},{each},{retract}" for each in cells)

    header = f"effective_date,{header},retract"
    desk.start().record(**{kind: f"{header} {rows(WED2, '')}"})
    desk.publish(FRI)
    desk.correct(MON2, **{kind: f"{header} {rows(WED2, 'true')} {rows(THU, '')}"})
    assert set(desk.holdings(THU2)) == {"A", "B", "C"}


def test_a_missed_rebalance_that_brings_back_a_leaver_is_a_wrong_addition(desk):
    desk.start().record(changes=f"effective_date,security,change {TUE},B,remove")
    desk.close("B", {THU: 70})
    desk.publish(THU)
    done = desk.correct(THU, rebalances=f"effective_date,security {THU},A {THU},B")
    assert done.decision == "next-review"


@pytest.mark.parametrize(
    "leaving",
    [
        {"changes": f"effective_date,security,change {THU},C,remove"},
        {"actions": f"ex_date,security,type {THU},C,delisting"},
    ],
)
def test_a_missed_rebalance_that_names_a_leaver_in_vain_is_a_wrong_weight(desk, leaving):
    desk.start(through=WED).record(changes=f"effective_date,security,change {TUE},C,add")
    desk.record(prices=f"date,security,close {THU},A,60 {THU},B,50", **leaving)
    desk.publish(THU)
    rows = f"effective_date,security,weight {THU},A,0.6 {THU},B,0.2 {THU},C,0.2"
    assert desk.correct(THU, rebalances=rows).decision == "restate"
    # A has three quarters of the index, and rises by a fifth.
    assert desk.levels(THU)[0] == near(1150)


def test_a_false_rebalance_that_dropped_the_days_spin_off_is_a_wrong_deletion(desk):
    desk.start().record(
        actions=f"ex_date,security,type,other,held,new,price {THU},A,spin_off,K,1,1,5",
        rebalances=f"effective_date,security {THU},A {THU},B",
    )
    desk.publish(THU)
    done = desk.correct(THU, rebalances=f"effective_date,security,retract {THU},A,true")
    assert done.decision == "next-review"


def test_a_rebalance_is_classed_against_the_members_that_its_day_was_published_with(desk):
    desk.start().publish(THU)
    desk.correct(FRI, rebalances=f"effective_date,security {TUE},A {TUE},C", decision="none")
    desk.publish(FRI)
    done = desk.correct(FRI, rebalances=f"effective_date,security,weight {TUE},A,0.7 {TUE},B,0.3")
    assert [part["error"] for part in done.parts] == ["shares or weight"]


def test_a_missed_addition_that_is_sent_again_is_still_a_missed_addition(desk):
    desk.start().close("C", {FRI: 60})
    desk.publish(FRI)
    header = "effective_date,security,change,index_shares"
    decisions = [desk.correct(MON2, changes=f"{header} {FRI},C,add,{n}").decision for n in (9, 10)]
    assert decisions == ["next-review"] * 2


def test_a_foreign_limit_is_classed_against_the_one_that_users_were_told(desk):
    header = "date,security,shares,foreign_limit"
    desk.start().record(shares=f"{header} {THU},A,100,0.2")
    desk.publish(FRI)
    for limit in (0.8, 0.5):
        assert desk.correct(MON2, shares=f"{header} {THU},A,100,{limit}").decision == "next-review"
    assert desk.holdings(FRI2)["A"] == near(20)


def test_a_count_that_is_corrected_again_before_it_applies_never_applies(desk):
    desk.start().publish(THU)
    desk.correct(FRI, shares=f"date,security,shares {TUE},A,300")
    done = desk.correct(MON2, shares=f"date,security,shares {TUE},A,200")
    assert [desk.holdings(day)["A"] for day in (TUE2, WED2)] == [100, 200]
    assert "takes the place of what C1 had announced" in done.notice


def test_members_that_are_corrected_again_before_they_apply_never_apply(desk):
    desk.start().publish(THU)
    desk.correct(FRI, rebalances=f"effective_date,security {TUE},C", decision="forward")
    desk.correct(FRI, rebalances=f"effective_date,security {TUE},B")
    assert set(desk.holdings(TUE2)) == {"A", "B"}


def test_after_none_a_missed_split_still_doubles_the_shares(desk):
    desk.start().trade_at("A", 25, since=TUE)
    desk.trade_at("A", 30, since=WED2)
    desk.publish(FRI)
    desk.correct(MON2, actions=SPLIT, decision="none")
    assert desk.series(FRI, WED2) == near([750, 750, 750, 750 * 11_000 / 10_000])


def test_after_none_a_missed_spin_off_still_brings_its_member(desk):
    desk.start().publish(THU)
    spin_off = f"ex_date,security,type,other,held,new,price {TUE},A,spin_off,K,1,1,5"
    desk.correct(FRI, actions=spin_off, decision="none")
    assert desk.holdings(FRI) == {"A": 100, "B": 100, "K": 100}
    assert desk.levels(FRI)[0] == near(1000)


@pytest.mark.parametrize(
    ("kind", "key"),
    [
        ("actions", f"ex_date,security,type,{{}} {FRI},A,delisting,{{}}"),
        ("changes", f"effective_date,security,change,{{}} {FRI},A,remove,{{}}"),
    ],
)
@pytest.mark.parametrize("was_false", [True, False])
def test_an_exit_at_a_stated_price_is_an_error_of_price(desk, kind, key, was_false):
    at_zero = {kind: key.format("price", 0)}
    desk.start()
    if was_false:
        desk.record(**at_zero)
    desk.publish(FRI)
    desk.correct(MON2, **({kind: key.format("retract", "true")} if was_false else at_zero))
    assert desk.series(FRI, MON2) == near([1000 if was_false else 500] * 2)
