"""What `verify` finds in a ledger that was written, or rewritten, by other means than ours."""

import base64
import json
from pathlib import Path

import pytest

from domain import signatures
from domain.events import (
    CorrectionRecorded,
    DefinitionAmended,
    FactsRecorded,
    IndexCeased,
    MinuteRecorded,
    NoticeIssued,
)
from domain.events.signing import CommandSigned, PersonAdded, PersonRemoved
from ledger import InputError, Ledger, StoreError
from ledger.commands.correct import steps
from projections.stored import head_of
from projections.tables import filings
from tests.audit.forging import drop_read_models, forge, opened, rechain
from tests.corrections.desk import FRI, FRI2
from tests.people.forging import problem, stored, write
from tests.people.office import WRONG_CLOSE, key_of, needs_openssh, public_key_of, ssh_keygen

MINUTE = MinuteRecorded(index="X", text="Agreed.")
LAST = "position = (SELECT max(position) FROM stored_events)"


def test_a_command_that_is_rightly_signed_by_other_means_passes(office):
    write(office, "bob", "bob", MINUTE)
    write(office, "cat", "server", MINUTE)
    assert office.book.verify().problem is None


@needs_openssh
def test_a_signature_that_openssh_made_passes(office):
    def sign_with_openssh(writing):
        digest = f"{head_of(writing.connection).digest}\n".encode()
        made = ssh_keygen("-Y", "sign", "-f", "bob", "-n", "index-ledger", input=digest)
        writing.append([CommandSigned(signature=made.stdout.decode())])

    write(office, "bob", None, MINUTE, work=sign_with_openssh)
    assert office.book.verify().problem is None


def test_a_signature_that_is_cut_off(office):
    position = office.of("bob").minute("X", "Agreed.")
    with opened(office) as db:
        db.execute(f"DELETE FROM stored_events WHERE {LAST}")
        drop_read_models(db)

    assert f"position {position} is not signed" in problem(office)
    assert "is not signed" in office.refused("bob", f"publish X --through {FRI}")
    with pytest.raises(StoreError, match="is not signed"):
        office.book.export("events.jsonl")


def test_an_export_whose_last_signature_is_cut_off_is_not_restored(office):
    office.book.export("events.jsonl")
    *lines, _ = map(json.loads, Path("events.jsonl").read_text().splitlines())
    Path("cut.jsonl").write_text("".join(json.dumps(x | {"of": len(lines)}) + "\n" for x in lines))

    with pytest.raises(InputError, match="is not signed"):
        Ledger("restored.db").restore("cut.jsonl")


def test_an_unsigned_command_is_not_covered_by_the_next_signature(office):
    position = write(office, "bob", None, MINUTE)
    write(office, "bob", "bob", MINUTE)
    assert f"position {position} is not signed" in problem(office)


def test_a_signature_that_is_moved_to_another_command(office):
    office.of("bob").minute("X", "One.")
    position = write(office, "bob", None, MINUTE, stored(office, "command-signed")[-1])

    assert f"position {position} does not match its signature" in problem(office)
    assert "not signed by a person" in office.refused("bob", "minute X Two")


def test_a_signature_of_a_file_does_not_sign_a_command(office):
    def sign_as_a_file(writing):
        digest = f"{head_of(writing.connection).digest}\n".encode()
        writing.append([CommandSigned(signature=signatures.sign(key_of("bob"), "file", digest))])

    write(office, "bob", None, MINUTE, work=sign_as_a_file)
    assert "does not match its signature" in problem(office)


def test_no_changed_byte_of_a_signature_passes():
    signature = signatures.sign(key_of("bob"), "file", b"text")
    begin, *lines, end = signature.splitlines()
    content = base64.b64decode("".join(lines))
    changed = [content[:size] for size in range(len(content))] + [content + b"\0" * 4]
    changed += [content[:at] + bytes([x ^ 1]) + content[at + 1 :] for at, x in enumerate(content)]

    assert signatures.signer_of(signature, "file", b"text") == public_key_of("bob")
    for each in changed:
        armoured = f"{begin}\n{base64.b64encode(each).decode()}\n{end}\n"
        assert signatures.signer_of(armoured, "file", b"text") is None


def test_the_key_of_somebody_who_was_removed(office):
    office.run("ann", "people remove bob --reason Left")
    write(office, "bob", "bob", MINUTE)
    assert "no longer bob's" in problem(office)


def test_a_role_that_is_used_before_it_is_granted(office):
    position = write(office, "dan", "dan", MINUTE)
    office.run("ann", "people add dan --role approver")
    assert f"position {position} does what `minute` does, but dan did not have" in problem(office)


@pytest.mark.parametrize(
    ("actor", "signer", "events", "cause"),
    [
        ("bob", "eve", [MINUTE], "which was nobody's"),
        ("cat", "bob", [MINUTE], "bob, who did not have the role service"),
        ("dan", "server", [MINUTE], "dan did not have the role operator or approver"),
        ("server", "server", [MINUTE], "server did not have"),
        ("fay", "server", [MINUTE], "fay, who was not one of the people"),
        ("bob", "bob", [MINUTE, IndexCeased(index="X", last_day=FRI2)], "the role admin"),
        ("bob", "bob", [PersonAdded(name="bob", roles=("admin",))], "the role admin"),
        ("ann", "ann", [PersonRemoved(name="ann")], "last admin"),
        ("ann", "ann", [PersonAdded(name="BOB", roles=("approver",))], "letter case"),
        ("ann", "ann", [PersonRemoved(name="dan"), MINUTE], "something else too"),
        (
            "cat",
            "cat",
            [MINUTE, NoticeIssued(index="X", subject="notice", indices=("X",), text="Late.")],
            "the role operator",
        ),
    ],
)
def test_a_command_that_its_signer_could_not_have_run(office, actor, signer, events, cause):
    write(office, actor, signer, *events)
    assert cause in problem(office)


def test_an_admin_cannot_pass_a_rebalance_off_as_a_family_s_review(office):
    write(office, "ann", "ann", FactsRecorded(index="X", kind="rebalances", date=FRI2))
    assert "ann did not have the role operator" in problem(office)


def test_a_grant_that_no_admin_signed_opens_nothing(office):
    grant = PersonAdded(name="eve", roles=("operator",), public_key=public_key_of("eve"))
    write(office, "eve", "eve", grant)

    assert "which was nobody's" in office.refused("eve", "publish X")
    assert "eve is operator" in office.run(None, "log").stdout


def test_a_read_model_cannot_hide_a_removal(office):
    office.run("ann", "people remove bob --reason Left")
    with opened(office) as db:
        db.execute(f"UPDATE {filings.name} SET kind = 'x' WHERE kind = 'person-removed'")
    assert "has been removed" in office.refused("bob", "publish X")


@pytest.mark.parametrize(
    ("proposed_by", "cause"),
    [("bob", "which bob also proposed"), ("cat", "not the real one"), (None, "not the real one")],
)
def test_a_proposer_who_approves(office, proposed_by, cause):
    office.run("ann", "people add bob --role operator approver")
    office.run("bob", f"correct X {WRONG_CLOSE}")
    (proposal,) = stored(office, "correction-proposed")
    fields = {name: getattr(proposal, name) for name in CorrectionRecorded.model_fields}
    write(office, "bob", "bob", CorrectionRecorded(**fields | {"proposed_by": proposed_by}))

    assert cause in problem(office)


def test_an_approval_brings_no_definition_that_was_not_proposed(office):
    office.run("bob", f"correct X {WRONG_CLOSE}")
    renamed = stored(office, "index-created")[0].definition.model_copy(update={"name": "Other"})
    amended = DefinitionAmended(index="X", definition=renamed, effective=FRI2)
    write(office, "cat", "cat", amended, work=lambda writing: steps.approve(writing, "C1"))

    assert "cat did not have the role admin" in problem(office)


def test_a_rewritten_chain(office):
    position = office.of("bob").minute("X", "Agreed.")
    with opened(office) as db:
        forge(db, f"position = {position}", text="Not agreed.")
        rechain(db)
    assert f"position {position} does not match its signature" in problem(office)


def test_the_first_signature_covers_what_came_before_the_people(office):
    with opened(office) as db:
        db.execute("UPDATE stored_events SET actor = 'somebody' WHERE position = 1")
        rechain(db)
    assert "the chain up to there was rewritten" in problem(office)


@pytest.mark.parametrize(
    "change", ["actor = 'cat'", "login = 'other'", "recorded_at = '2199-01-01T00:00:00.000000Z'"]
)
def test_the_last_signature_s_own_event_cannot_be_changed(office, change):
    position = office.of("bob").minute("X", "Agreed.")
    with opened(office) as db:
        db.execute(f"UPDATE stored_events SET {change} WHERE {LAST}")
        rechain(db)
    assert f"The command at position {position} " in problem(office)


def test_nothing_can_be_written_into_the_last_signature_s_event(office):
    with opened(office) as db:
        forge(db, LAST, reason="Approved by the board.")
        rechain(db)
    assert "does not agree with the others" in problem(office)


def test_verify_since_a_head_checks_the_later_signatures(office):
    office.run("bob", f"correct X {WRONG_CLOSE}")
    office.run("dan", "sign --origin example.com/x --output head.txt")
    office.run("cat", "approve C1")
    line = "verify --since head.txt --public-key dan.pub"
    assert office.book.verify().first_admin in office.run(None, line).stderr

    position = write(office, "dan", "dan", MINUTE)
    assert f"position {position} does what `minute` does" in office.refused(None, line)
