"""What `verify` finds when somebody with a sound key goes round the second pair of eyes."""

from pathlib import Path

import numpy as np
import pytest

from domain.events import DefinitionAmended, FactsRecorded
from ledger import PolicyError
from ledger.commands.correct import proposals, steps
from tests.corrections.desk import FRI, FRI2, MON, THU, TUE, WED, Desk, definition, table
from tests.people.forging import problem, stored, write

pytestmark = pytest.mark.filterwarnings("ignore::ledger.LedgerWarning")

FOUR_EYES = {"restatement": {"four_eyes": True}}


def correct(office, **given):
    tables = {kind: table(text) for kind, text in given.items()}
    return office.of("bob").correct("X", reason="Resent.", discovered=THU, **tables)


def close_of_b(day, close):
    """B is second on the roster."""
    columns = {"security": np.array([1], np.int32), "close": np.array([close])}
    return FactsRecorded(index="X", kind="prices", date=day, columns=columns)


def approve(writing):
    steps.approve(writing, "C1")


@pytest.fixture
def proposed(office):
    correct(office, prices=f"date,security,close {WED},A,55 {THU},A,56")
    return office


def test_a_correction_that_skips_its_proposal(office, monkeypatch):
    monkeypatch.setattr(proposals, "needs_approval", lambda *_: False)
    with pytest.raises(PolicyError, match="corrects X with no proposal"):
        correct(office, prices=f"date,security,close {WED},A,55")

    monkeypatch.setattr("ledger.recording.signing.require_four_eyes", lambda _: None)
    correct(office, prices=f"date,security,close {WED},A,55")
    assert "corrects X with no proposal" in problem(office)


def test_an_admin_who_ends_four_eyes_alone(office):
    first = stored(office, "index-created")[0].definition
    rules = first.restatement.model_copy(update={"four_eyes": False})
    without = first.model_copy(update={"restatement": rules})
    write(office, "ann", "ann", DefinitionAmended(index="X", definition=without, effective=FRI2))
    assert "turns `four_eyes` off for X with no proposal" in problem(office)


@pytest.mark.parametrize("change", ["a value", "a row fewer", "a row more", "the decision"])
def test_an_approval_of_something_else(proposed, monkeypatch, change):
    proposed.of("dan").sign("example.com/x", "head.txt")
    real = proposals.pending

    def pending(reading, id):
        event, (facts,), position = real(reading, id)
        columns = dict(facts.columns)
        if change == "a value":
            columns["close"] = np.array([55.0, 55.5])
        elif change == "a row fewer":
            columns = {name: values[1:] for name, values in columns.items()}
        elif change == "the decision":
            event = event.model_copy(update={"discretion": True, "decision": "none"})
        return proposals.Proposal(event, [facts.model_copy(update={"columns": columns})], position)

    monkeypatch.setattr(proposals, "pending", pending)
    monkeypatch.setattr("domain.index.why_stale", lambda *_: None)
    more = [close_of_b(FRI, 60.0)] if change == "a row more" else []
    write(proposed, "cat", "cat", *more, work=approve)

    other = "another decision" if change == "the decision" else "other prices"
    assert f"approves C1 with {other} than its proposal" in problem(proposed)
    assert other in proposed.book.verify(since="head.txt", public_key="dan.pub").problem


def test_rows_that_the_approver_adds_to_the_proposal(proposed):
    proposed.of("ann").people_add("cat", role="operator approver")
    (facts,) = stored(proposed, "facts-proposed")
    later = facts.columns | {"day": facts.columns["day"] + 7}
    write(proposed, "cat", "cat", facts.model_copy(update={"columns": later}))
    assert "adds rows to C1, which another command proposed" in problem(proposed)


def test_an_approval_of_another_definition(office, monkeypatch):
    office.of("ann").people_add("bob", role="operator admin")
    text = f'code = "X"\ncurrency = "USD"\nbase_date = {MON}\nbase_value = 1000\n'
    Path("x.toml").write_text(text)
    office.of("bob").correct("X", "x.toml", effective=FRI2, reason="Smaller.")
    proposal = stored(office, "correction-proposed")[0]
    renamed = proposal.definition.model_copy(update={"name": "Other"})
    other = proposals.Proposal(proposal.model_copy(update={"definition": renamed}), [], 99)
    monkeypatch.setattr(proposals, "pending", lambda *_: other)
    write(office, "cat", "cat", work=approve)
    assert "approves C1 with another definition" in problem(office)


def test_an_approval_may_cancel_and_carry_what_earlier_corrections_left(office):
    dividends = "ex_date,security,amount,retract"
    office.of("bob").record("X", dividends=table(f"{dividends} {FRI},A,2,"))
    office.of("bob").publish("X", FRI, accept="Made up.")
    for id, rows in (("C1", f"{FRI},A,,true {TUE},A,2,"), ("C2", f"{TUE},A,3,")):
        office.of("bob").correct(
            "X", dividends=table(f"{dividends} {rows}"), reason="Moved.", decision="forward"
        )
        office.of("cat").approve(id)

    *_, cancelled, _, _, carried = stored(office, "facts-recorded")
    assert (cancelled.part, carried.file.name) == ("C1.1", "carried from C1")
    assert office.book.verify().problem is None


def test_a_slice_keeps_its_parent_s_calendar_through_an_approval(tmp_path):
    desk = Desk(tmp_path / "slices.db", tmp_path).start(calendar="XNYS")
    desk.book.create(
        definition("S", construction={"rulebook": "slice", "parents": ["X"]}, **FOUR_EYES)
    )
    desk.publish(THU)
    Path("s.toml").write_text(
        f'code = "S"\ncurrency = "USD"\nbase_date = {MON}\nbase_value = 1000\n'
        '[construction]\nrulebook = "slice"\nparents = ["X"]\n'
    )
    desk.book.correct("S", "s.toml", effective=FRI2, reason="No second actor.")
    desk.run("approve", "C1", actor="reviewer")

    assert stored(desk, "definition-amended")[0].definition.calendar == "XNYS"
