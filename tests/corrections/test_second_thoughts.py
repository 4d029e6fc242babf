"""Corrections of corrections, decisions that are overruled, and the second pair of eyes."""

import pytest

from ledger import InputError, Ledger, NotFoundError, PolicyError, PublishedError
from tests.corrections.desk import FRI, MON, MON2, THU, TUE, TUE2, WED, WED2, definition, near


def dividend(amount):
    return f"ex_date,security,amount {TUE},A,{amount}"


def gross(desk, first, last):
    return desk.series(first, last, "gross_return")


@pytest.fixture
def reinvesting(desk):
    """A dividend of 1 should have been 2, and C1 reinvests the 10 points on Friday."""
    desk.start().record(dividends=dividend(1))
    desk.publish(THU)
    desk.correct(FRI, dividends=dividend(2))
    return desk


def test_a_second_reinvestment_is_the_difference_from_the_first(reinvesting):
    reinvesting.publish(FRI)
    reinvesting.correct(MON2, dividends=dividend(5))
    expected = [1000 / 0.99, 1000 / 0.99**2, 1000 / 0.99**2 / 0.97, 1000 / 0.99**2 / 0.97]
    assert gross(reinvesting, THU, TUE2) == near(expected)


def test_two_corrections_that_take_effect_together_reinvest_once(reinvesting):
    reinvesting.correct(FRI, dividends=dividend(5))
    assert gross(reinvesting, THU, FRI) == near([1000 / 0.99, 1000 / 0.99 / 0.96])


def test_restating_a_fact_replaces_its_reinvestment(reinvesting):
    reinvesting.publish(MON2)
    reinvesting.correct(TUE2, dividends=dividend(5), decision="restate")
    assert gross(reinvesting, TUE, TUE2) == near([1000 / 0.95] * 6)


def test_a_change_of_type_replaces_the_reinvestment(reinvesting):
    reinvesting.publish(FRI)
    rows = f"ex_date,security,amount,type,retract {TUE},A,,regular,true {TUE},A,2,special,"
    reinvesting.correct(MON2, dividends=rows)
    assert reinvesting.levels(MON2)[:2] == near([1000 / 0.98] * 2)


def test_going_back_to_the_first_value_cancels_what_was_due_and_tells_users(reinvesting):
    done = reinvesting.correct(FRI, dividends=dividend(1))
    assert (done.id, done.decision, done.impact_bp) == ("C2", "none", 0)
    assert gross(reinvesting, THU, MON2) == near([1000 / 0.99] * 3)
    assert reinvesting.book.notices("X")["correction"].tolist() == ["C1", "C2"]
    with pytest.raises(PolicyError, match="no decision to overrule"):
        reinvesting.revisit("C2", "restate")


def test_an_old_file_cannot_undo_a_correction(reinvesting):
    with pytest.raises(PublishedError, match="was corrected by C1"):
        reinvesting.record(dividends=dividend(1))
    assert reinvesting.record(dividends=dividend(2))["skipped"].tolist() == [1]


def test_a_new_correction_adds_only_its_own_facts(desk):
    desk.start().publish(FRI)
    desk.correct_close(THU, 60, FRI, decision="none")
    done = desk.correct_close(THU, 51, FRI, security="B")
    assert (done.decision, done.impact_bp) == ("restate", 100)
    assert desk.levels(THU)[0] == near(1010)
    assert desk.levels(THU, view="corrected")[0] == near(1110)


def test_a_new_volume_does_not_reopen_the_decision_on_its_close(desk):
    desk.start().publish(FRI)
    desk.correct_close(THU, 60, FRI, decision="forward")
    done = desk.correct(FRI, prices=f"date,security,close,volume {THU},A,60,900")
    assert (done.id, desk.levels(THU)[0]) == (None, 1000)
    with pytest.raises(PublishedError, match="was corrected by C1"):
        desk.close("A", {THU: 50})


def test_the_committee_restates_what_was_reinvested(reinvesting):
    reinvesting.publish(MON2)
    done = reinvesting.revisit("c1", "restate")
    assert (done.id, done.decision) == ("C2", "restate")
    assert gross(reinvesting, TUE, TUE2) == near([1000 / 0.98] * 6)
    assert reinvesting.book.corrections()["revisits"].fillna("").tolist() == ["", "C1"]
    with pytest.raises(PolicyError, match="would change nothing"):
        reinvesting.revisit("C1", "restate")


def test_the_committee_drops_a_reinvestment_and_later_orders_it_after_all(reinvesting):
    reinvesting.revisit("C1", "none")
    reinvesting.publish(MON2)
    assert str(reinvesting.revisit("C1", "forward").effective) == TUE2
    assert gross(reinvesting, FRI, TUE2) == near([1000 / 0.99, 1000 / 0.99, 1000 / 0.99**2])


def test_a_published_reinvestment_can_only_be_restated(reinvesting):
    reinvesting.publish(FRI)
    with pytest.raises(PolicyError, match="can only be restated"):
        reinvesting.revisit("C1", "none")


def test_a_rate_that_applied_under_none_is_reinvested_only_for_the_days_before(desk):
    desk.start().record(dividends=f"ex_date,security,amount {TUE},A,2 {FRI},A,1")
    desk.publish(WED)
    desk.correct(WED, taxes=f"date,country,rate {MON},US,0", decision="none")
    desk.publish(FRI)
    desk.revisit("C1", "forward")
    friday = 1000 / 0.986 / 0.99
    assert desk.series(FRI, MON2, "net_return") == near([friday, friday / 0.994])


def test_the_committee_brings_forward_what_waited_for_a_review(desk):
    desk.start().publish(WED)
    desk.correct(THU, changes=f"effective_date,security,change {TUE},C,add")
    desk.revisit("C1", "forward", discovered=MON2)
    assert [len(desk.holdings(day)) for day in (FRI, MON2)] == [2, 3]


def test_a_revisit_needs_a_correction_a_decision_and_no_rows(reinvesting):
    with pytest.raises(NotFoundError, match="no correction C9"):
        reinvesting.revisit("C9", "none")
    with pytest.raises(InputError, match="takes a --decision"):
        reinvesting.revisit("C1", None)
    with pytest.raises(InputError, match="no files or rows"):
        reinvesting.revisit("C1", "none", rows=f"date={TUE},security=A,close=9")
    with pytest.raises(InputError, match=f"is before {TUE}"):
        reinvesting.revisit("C1", "none", discovered=MON)


@pytest.fixture
def reviewer(desk):
    desk.start(restatement={"four_eyes": True}).record(
        dividends=f"ex_date,security,amount {WED},B,1",
        rebalances=f"effective_date,security {WED},A {WED},B {WED},C",
    )
    desk.publish(WED)
    with Ledger(desk.db, actor="reviewer") as book:
        yield book


def test_a_proposal_changes_nothing_until_another_actor_approves(desk, reviewer):
    assert desk.correct_close(TUE, 55, WED).status == "proposed"
    assert desk.levels(TUE)[0] == desk.levels(TUE, view="corrected")[0] == 1000
    assert desk.book.notices().empty
    assert "somebody else" in desk.run("approve", "C1", actor="OPERATOR", status=1).stderr

    assert reviewer.approve("C1").decision == "restate"

    assert desk.levels(TUE)[0] == near(1050)
    (entry,) = desk.book.corrections("X").to_dict("records")
    assert (entry["status"], entry["actor"]) == ("recorded", "operator")
    assert entry["approved_by"] == "reviewer"
    with pytest.raises(PolicyError, match="not waiting for approval"):
        reviewer.approve("C1")


@pytest.mark.parametrize(
    "given",
    [
        {"securities": "security,country,name B,GB,Bee"},
        {"securities": f"date,security,incorporation {TUE},B,GB"},
        {"dividends": f"ex_date,security,retract {WED},B,true"},
        {"actions": f"ex_date,security,type,other,held,new,price {TUE},A,spin_off,NEW,1,1,5"},
        {"shares": f"date,security,shares,free_float {TUE},A,100,0.5 {TUE},B,120,"},
        {"rebalances": f"effective_date,retract {WED},true"},
        {"rebalances": f"after_close,security,weight,priced_on {TUE},A,1,{MON}"},
        {"changes": f"effective_date,security,change,replaces {TUE},C,add,A"},
        {"holidays": f"date,reason {TUE},Storm"},
        {"definition": definition(withholding={"US": 0}, restatement={"four_eyes": True})},
    ],
    ids=lambda given: next(iter(given)),
)
def test_what_is_approved_is_what_was_proposed(desk, reviewer, given):
    proposed = desk.correct(WED, decision="restate", **given)
    approved = reviewer.approve(proposed.id)
    assert approved.changes == proposed.changes
    assert approved.days.equals(proposed.days)
    assert {"restated", "withdrawn"}.intersection(desk.series(MON, WED, "status"))


def test_approval_is_refused_when_the_decision_would_now_differ(desk, reviewer):
    desk.correct(WED, shares=f"date,security,shares {WED},C,101")
    desk.close("C", {THU: 70})
    desk.publish(THU)
    with pytest.raises(PolicyError, match=r"proposed as forward .* would now be restate"):
        reviewer.approve("C1")
    assert desk.book.corrections()["status"].tolist() == ["proposed"]


def test_a_rejected_proposal_stays_in_the_register(desk, reviewer):
    desk.correct_close(TUE, 55, WED)
    reviewer.reject("C1", reason="The first close was right.")
    with pytest.raises(PolicyError, match="reviewer rejected it"):
        reviewer.approve("C1")
    assert desk.correct_close(TUE, 56, WED).id == "C2"
    assert desk.book.corrections()["status"].tolist() == ["rejected", "proposed"]


def test_overruling_and_cancelling_need_four_eyes_too(desk, reviewer):
    reviewer.approve(desk.correct(WED2, dividends=dividend(2)).id)
    assert desk.correct(WED2, dividends=f"ex_date,security,retract {TUE},A,true").id == "C2"
    assert desk.revisit("C1", "restate").id == "C3"
    assert desk.book.corrections()["status"].tolist() == ["recorded", "proposed", "proposed"]
    reviewer.approve("C3")
    assert desk.levels(TUE)[1] == near(1000 / 0.98)


@pytest.mark.filterwarnings("ignore:.*recorded as short")
def test_an_early_discovery_date_does_not_get_round_four_eyes(desk):
    desk.start().publish(WED)
    careful = definition(restatement={"four_eyes": True})
    desk.book.amend("X", careful, effective=THU, reason="Tighter control.")
    assert desk.correct_close(TUE, 55, discovered=WED).status == "proposed"
