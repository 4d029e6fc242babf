"""Commands that rest on facts, decisions or definitions which have changed since."""

import pytest

from ledger import Ledger, LedgerWarning, PolicyError
from tests.corrections.desk import FRI, FRI2, MON2, THU, TUE, TUE2, definition, near

CAREFUL = {"restatement": {"four_eyes": True}}


@pytest.fixture
def reviewer(desk):
    desk.start(**CAREFUL).publish(FRI)
    with Ledger(desk.db, actor="reviewer") as book:
        yield book


def test_a_proposal_names_its_rival_and_cannot_undo_it(desk, reviewer):
    desk.correct_close(FRI, 55, MON2)
    with pytest.warns(LedgerWarning, match="C1 is waiting for approval"):
        desk.correct_close(FRI, 52, MON2)
    reviewer.approve("C2")
    with pytest.raises(PolicyError, match=f"prices A on {FRI} has since been changed by C2"):
        reviewer.approve("C1")
    assert desk.levels(FRI)[0] == near(1020)


def test_a_proposal_cannot_undo_an_ordinary_fact_or_an_amendment(desk, reviewer):
    desk.correct(MON2, prices=f"date,security,close {FRI},A,55 {MON2},A,55")
    desk.correct(MON2, definition=definition())
    desk.close("A", {MON2: 56})
    desk.book.amend(
        "X", definition(name="New", **CAREFUL), effective="2024-03-04", reason="A vote."
    )
    for id in ("C1", "C2"):
        with pytest.raises(PolicyError, match="has since been changed by operator at @"):
            reviewer.approve(id)


def test_a_stale_proposal_names_the_correction_as_well_as_a_later_ordinary_fact(desk, reviewer):
    desk.correct(MON2, prices=f"date,security,close {FRI},A,55 {MON2},A,55")
    reviewer.approve(desk.correct_close(FRI, 52, MON2).id)
    desk.close("A", {MON2: 56})
    with pytest.raises(PolicyError, match=r"changed by C2, and .* changed by operator at @"):
        reviewer.approve("C1")


def test_proposals_about_other_keys_do_not_disturb_each_other(desk, reviewer):
    desk.correct_close(FRI, 55, MON2)
    desk.correct_close(FRI, 55, MON2, security="B")
    reviewer.approve("C2")
    reviewer.approve("C1")
    assert desk.levels(FRI)[0] == near(1100)


def test_the_same_proposal_waits_once(desk, reviewer):
    desk.correct_close(FRI, 55, MON2)
    head = desk.head
    again = desk.correct(MON2, prices=f"date,security,close {FRI},B,50 {FRI},A,55")
    assert (again.id, again.status, desk.head) == ("C1", "proposed", head)
    assert [change["part"] for change in again.changes] == ["C1.1"]


def test_a_proposal_whose_impact_has_grown_is_refused_and_can_be_made_again(desk, reviewer):
    right = {"shares": f"date,security,shares {THU},A,200", "decision": "restate"}
    assert desk.correct(FRI, **right).impact_bp == 0
    desk.close("A", {MON2: 100})
    desk.publish(MON2)
    # 25,000 / 15,000 against 15,000 / 10,000.
    with pytest.raises(PolicyError, match=r"0\.00 bp on X.* 1111\.11 bp"):
        reviewer.approve("C1")
    assert reviewer.approve(desk.correct(FRI, **right).id).id == "C2"


def test_a_proposed_revisit_is_refused_once_another_has_decided(desk, reviewer):
    reviewer.approve(desk.correct_close(TUE, 55, MON2).id)
    desk.revisit("C1", "restate")
    reviewer.approve(desk.revisit("C1", "none").id)
    with pytest.raises(PolicyError, match="C1 has since been revisited by C3"):
        reviewer.approve("C2")


def test_a_correction_whose_key_was_corrected_again_cannot_be_revisited(desk):
    desk.start().publish(FRI)
    for close in (55, 53, 52):
        desk.correct_close(TUE, close, MON2)
    with pytest.raises(PolicyError, match="changed by C3"):
        desk.revisit("C1", "restate")
    desk.revisit("C3", "restate")
    assert desk.levels(TUE)[0] == near(1020)


def test_a_decision_on_rows_that_are_already_corrected_is_not_ignored(desk):
    desk.start().publish(FRI)
    desk.correct_close(TUE, 55, MON2, decision="none")
    for how in ({"decision": "restate"}, {"manifest": True}):
        with pytest.raises(PolicyError, match=r"already recorded by C1.*--revisit C1"):
            desk.correct_close(TUE, 55, MON2, **how)
    desk.revisit("C1", "forward")
    for how in ({}, {"decision": "none"}, {"decision": "forward"}):
        assert desk.correct_close(TUE, 55, MON2, **how).status == "unchanged"


@pytest.mark.parametrize("order", [1, -1])
def test_an_amendment_that_puts_a_key_back_is_named_whichever_is_recorded_first(desk, order):
    desk.start()
    amendments = [(TUE2, {"share_updates": "at-rebalance"}), (FRI2, {"name": "Two"})][::order]
    heard = []
    with Ledger(desk.db, actor="operator", on_warning=heard.append) as book:
        for day, keys in amendments:
            book.amend("X", definition(**keys), effective=day, reason="A vote.")
    (warning,) = heard
    assert f"`share_updates` changes on {TUE2}, and the definition of {FRI2} puts" in warning


def test_a_stale_proposal_that_is_sent_again_waits_once(desk, reviewer):
    desk.start(**CAREFUL).trade_at("A", 100, since=MON2)
    desk.publish(FRI)
    again = {"shares": f"date,security,shares {THU},A,200", "decision": "restate"}
    assert desk.correct(FRI, **again).impact_bp == 0
    desk.publish(MON2)
    with pytest.warns(LedgerWarning, match="C1 is rejected. It was out of date, and C2"):
        desk.correct(FRI, **again)
    assert desk.book.corrections("X")["status"].tolist() == ["rejected", "proposed"]

    reviewer.approve("C2")
    assert desk.levels(MON2)[0] == near(1000 * 25_000 / 15_000)


@pytest.mark.parametrize("order", [1, -1])
def test_a_waiting_revisit_and_a_proposal_on_its_facts_name_each_other(desk, reviewer, order):
    reviewer.approve(desk.correct_close(TUE, 55, MON2).id)
    first, second = [
        lambda: desk.revisit("C1", "restate"),
        lambda: desk.correct_close(TUE, 52, MON2),
    ][::order]
    first()
    with pytest.warns(LedgerWarning, match="C2 is waiting for approval.* same facts as C3"):
        second()


@pytest.mark.parametrize("ending", ["approve", "reject"])
@pytest.mark.parametrize("revisits", [False, True])
def test_a_proposal_and_its_ending_are_each_recorded_once(desk, reviewer, revisits, ending):
    def propose():
        if revisits:
            return desk.revisit("C1", "restate", notice="Funds asked.")
        return desk.correct_close(THU, 55, MON2, notice="A close was wrong.")

    reviewer.approve(desk.correct_close(TUE, 55, MON2).id)
    propose()
    head = desk.head
    assert (propose().id, desk.head) == ("C2", head)

    getattr(reviewer, ending)("C2")
    head = desk.head
    for again in (reviewer.approve, reviewer.reject):
        with pytest.raises(PolicyError, match="C2 is not waiting for approval: reviewer"):
            again("C2")
    if ending == "approve" and not revisits:
        assert propose().status == "unchanged"
    assert desk.head == head


def test_a_decision_on_a_row_that_only_called_off_a_correction_is_not_ignored(desk):
    desk.start().publish(FRI)
    for close in (55, 50):
        desk.correct_close(TUE, close, MON2)
    with pytest.raises(PolicyError, match=r"already recorded by C2.*nothing to overrule"):
        desk.correct_close(TUE, 50, MON2, decision="restate")


def test_discovery_need_only_follow_the_first_day_that_a_correction_affects(desk, reviewer):
    desk.correct(FRI, prices=f"date,security,close {TUE},A,55 {MON2},B,52")
    desk.publish(MON2)
    with pytest.raises(PolicyError, match="would now be forward for close or fixing and restate"):
        reviewer.approve("C1")
    reviewer.approve(desk.correct(FRI, prices=f"date,security,close {TUE},A,55 {MON2},B,52").id)
    assert desk.levels(MON2)[0] == near(1020)


def test_a_row_that_was_published_meanwhile_may_join_the_proposed_decision(desk, reviewer):
    late = {"dividends": f"ex_date,security,amount {MON2},B,0.01"}
    desk.correct_close(TUE, 55, MON2, **late)
    desk.publish(MON2)
    done = reviewer.approve("C1")
    assert [part["decision"] for part in done.parts] == ["forward", "forward"]


def test_calling_off_a_correction_twice_with_one_decision_is_harmless(desk):
    desk.start().publish(FRI)
    desk.correct_close(TUE, 55, MON2)
    statuses = [desk.correct_close(TUE, 50, MON2, decision="forward").status for _ in range(2)]
    assert statuses == ["recorded", "unchanged"]
    with pytest.raises(PolicyError, match="already recorded by C2"):
        desk.correct_close(TUE, 50, MON2, decision="restate")
