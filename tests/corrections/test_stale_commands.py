"""Commands that rest on facts, decisions or definitions which have changed since."""

import pytest

from ledger import Ledger, LedgerWarning, PolicyError, PublishedError
from tests.corrections.desk import FRI, FRI2, MON2, THU, THU2, TUE, TUE2, WED2, definition, near

CAREFUL = {"restatement": {"four_eyes": True}}
LISTS = "effective_date,security,retract"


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


def test_a_resent_file_does_not_undo_a_postponement_unless_it_retracts_the_new_date(desk):
    coming = f"effective_date,security,retract {TUE2},A, {TUE2},C,"
    desk.start().record(rebalances=coming)
    desk.book.postpone("X", effective=TUE2, to=WED2, reason="An outage.")
    desk.book.postpone("X", effective=WED2, to=THU2, reason="It goes on.")
    with pytest.warns(LedgerWarning, match=f"was postponed to {THU2}, so these rows are skipped"):
        desk.record(rebalances=coming)
    assert [set(desk.holdings(day)) for day in (WED2, THU2)] == [{"A", "B"}, {"A", "C"}]
    desk.record(rebalances=f"{coming} {THU2},A,true")
    assert set(desk.holdings(TUE2)) == {"A", "C"}


def listing(day, members, retract=""):
    return " ".join(f"{day},{name},{retract}" for name in members)


@pytest.mark.parametrize(
    ("since", "resent"),
    [
        (listing(WED2, "BC"), "AC"),
        (listing(WED2, "BC"), "BC"),
        (f"{listing(WED2, 'A', 'true')} {listing(THU2, 'AC')}", "AC"),
    ],
)
def test_a_postponed_rebalance_stays_away_whatever_became_of_it(desk, since, resent):
    desk.start().record(rebalances=f"{LISTS} {listing(TUE2, 'AC')}")
    desk.book.postpone("X", effective=TUE2, to=WED2, reason="An outage.")
    desk.record(rebalances=f"{LISTS} {since}")
    with pytest.warns(LedgerWarning, match=f"so these rows are skipped.*retract {WED2}"):
        desk.record(rebalances=f"{LISTS} {listing(TUE2, resent)}")
    assert set(desk.holdings(TUE2)) == {"A", "B"}
    desk.record(rebalances=f"{LISTS} {listing(TUE2, resent)} {listing(WED2, 'A', 'true')}")
    assert set(desk.holdings(TUE2)) == set(resent)


def test_a_rebalance_that_was_brought_back_is_an_ordinary_one_again(desk):
    coming = f"{LISTS} {listing(TUE2, 'AC')}"
    desk.start().record(rebalances=coming)
    desk.book.postpone("X", effective=TUE2, to=WED2, reason="An outage.")
    desk.record(rebalances=f"{coming} {listing(WED2, 'A', 'true')}")
    desk.record(rebalances=f"{LISTS} {listing(TUE2, 'A', 'true')}")
    desk.record(rebalances=coming)
    assert set(desk.holdings(TUE2)) == {"A", "C"}


def test_a_proposal_brings_back_a_rebalance_whose_new_date_was_retracted_before(desk, reviewer):
    coming = f"{LISTS} {listing(TUE2, 'AC')}"
    retraction = listing(WED2, "A", "true")
    desk.record(rebalances=coming)
    desk.book.postpone("X", effective=TUE2, to=WED2, reason="An outage.")
    desk.record(rebalances=f"{LISTS} {retraction}")
    desk.publish(TUE2)
    desk.correct(TUE2, rebalances=f"{coming} {retraction}", decision="restate")
    reviewer.approve("C1")
    assert set(desk.holdings(TUE2)) == {"A", "C"}


def test_a_rebalance_may_be_postponed_past_a_date_that_a_correction_emptied(desk):
    desk.start().record(rebalances=f"{LISTS} {listing(WED2, 'AC')}")
    desk.publish(FRI)
    moved = f"{LISTS} {listing(WED2, 'A', 'true')} {listing(FRI, 'AC')}"
    desk.correct(FRI, rebalances=moved, decision="forward")
    desk.record(rebalances=f"{LISTS} {listing(TUE2, 'BC')}")
    with pytest.raises(PublishedError, match=f"rebalance of {WED2} was corrected by C1"):
        desk.book.postpone("X", effective=TUE2, to=WED2, reason="An outage.")
    desk.book.postpone("X", effective=TUE2, to=THU2, reason="An outage.")
    assert [set(desk.holdings(day)) for day in (WED2, THU2)] == [{"A", "C"}, {"B", "C"}]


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
