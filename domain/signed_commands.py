"""What makes a command rightly signed. A write and `verify` put it to the same test."""

from collections.abc import Mapping
from dataclasses import replace
from uuid import UUID

from domain import roles, signatures
from domain.approvals import FindMotion, Motion
from domain.authority import Authority
from domain.errors import DisproofError, LedgerError
from domain.events import (
    CorrectionProposed,
    Event,
    FactsProposed,
    FactsRecorded,
    LevelsPublished,
    Recorded,
    stream_id,
)
from domain.events.adopting import HistoryProposed
from domain.events.signing import CommandSigned, PeopleEvent, PersonAdded
from domain.four_eyes import breach_of_four_eyes, proposal_of
from domain.index import Index
from domain.people import People, Person


class Signatures:
    """It is given events in order of position, from the end of any command on.

    It raises a `DisproofError` at the first command that is not signed as it should be.
    """

    def __init__(self, people: People | None = None, earlier: FindMotion | None = None) -> None:
        """`people` are as they stood at the start, and `earlier` finds a proposal from before."""
        self.people = people or People()
        """They change only once the command that changes them is found to be signed."""
        self._earlier = earlier
        self._motions: dict[str, Motion] = {}
        self._last: Recorded | None = None
        self._first: Recorded | None = None
        """The first event of the command whose signature is still to come."""
        self._command: list[Recorded] = []
        self._before: dict[UUID, Index | None] = {}
        """The indices that this command has written to, as they stood before it."""
        self._authority = Authority(self._motion)

    @property
    def first_admin(self) -> str | None:
        """The fingerprint on which all the others rest, or None in a ledger without people."""
        return self.people.first_admin

    def follow(self, recorded: Recorded, digest: str, indices: Mapping[UUID, Index]) -> None:
        """`digest` is that of the previous event, and `indices` are as they stood there."""
        event = recorded.event
        if self._first and recorded.recorded_at != self._first.recorded_at:
            self.finish()
        if isinstance(event, CommandSigned):
            self._close(recorded, event, digest, indices)
        elif self.people or self._first or isinstance(event, PeopleEvent):
            self._add(recorded, indices)
        self._note_proposal(event)
        self._last = recorded

    def finish(self) -> None:
        """Call this after the last event."""
        if self._first:
            raise _disproof(
                self._first,
                "is not signed, though the ledger has people: its signature was cut off, or it "
                "was written by other means",
            )

    def _note_proposal(self, event: Event) -> None:
        if isinstance(event, CorrectionProposed):
            self._motions[event.id] = Motion(event, [])
        if not isinstance(event, FactsProposed | HistoryProposed):
            return
        if motion := self._motions.get(proposal_of(event)):
            motion.rows.append(event)

    def _motion(self, id: str) -> Motion | None:
        return self._motions.get(id) or (self._earlier(id) if self._earlier else None)

    def _add(self, recorded: Recorded, indices: Mapping[UUID, Index]) -> None:
        if self._first is None:
            if self._last and self._last.recorded_at == recorded.recorded_at:
                raise _disproof(recorded, "has the stamp of the command before it")
            self._first = recorded
            self._command = []
            self._before = {}
            self._authority = Authority(self._motion)
        elif any(isinstance(each.event, PeopleEvent) for each in (self._first, recorded)):
            raise _disproof(self._first, "changes the people and does something else too")
        elif (recorded.actor, recorded.login) != (self._first.actor, self._first.login):
            raise _disproof(self._first, "has events of more than one actor or login")
        index = indices.get(recorded.originator_id)
        self._before.setdefault(recorded.originator_id, index)
        self._authority.add(recorded.event, index)
        source = self._before.get(recorded.family) or indices.get(recorded.family)
        may_be_approved = source is not None and bool(source.proposals)
        if isinstance(recorded.event, FactsRecorded | LevelsPublished) and not may_be_approved:
            # Only an approval's rows are looked at again, and a first load may have millions.
            recorded = replace(recorded, event=recorded.event.model_copy(update={"columns": {}}))
        self._command.append(recorded)

    def _close(
        self, recorded: Recorded, event: CommandSigned, digest: str, indices: Mapping[UUID, Index]
    ) -> None:
        first = self._first
        if first is None or self._last is None:
            raise DisproofError(f"The signature at position {recorded.position} signs no command.")
        # The signature covers nothing in its own event, so nothing there may be a free choice.
        is_bare = event.reason is None and event.file is None and not event.columns
        expected = (first.actor, first.login, self._last.format)
        if not is_bare or (recorded.actor, recorded.login, recorded.format) != expected:
            raise _disproof(first, "has a signature whose event does not agree with the others")
        message = signatures.message_for(digest)
        key = signatures.signer_of(event.signature, signatures.COMMANDS, message)
        if key is None:
            raise _disproof(
                first,
                "does not match its signature: the signature is damaged or another command's, or "
                "the chain up to there was rewritten",
            )
        if self.people:
            self._check_roles(first, self._actor_of(first, key))
            self._check_four_eyes(first, indices)
        else:
            _check_first_person(first, key)
        if isinstance(first.event, PeopleEvent):
            self._change_people(first, first.event)
        self._first = None

    def _actor_of(self, first: Recorded, key: str) -> Person:
        signer = self.people.with_key(key)
        if signer is None:
            holder = self.people.keys.get(key)
            whose = f"no longer {holder}'s" if holder else "nobody's"
            raise _disproof(
                first, f"is signed with the key {signatures.fingerprint(key)}, which was {whose}"
            )
        actor = self.people.current(first.actor)
        if actor is None or actor.name != first.actor:
            raise _disproof(first, f"has the actor {first.actor}, who was not one of the people")
        if actor is not signer and not signer.may("serve"):
            raise _disproof(
                first,
                f"has the actor {actor.name}, but is signed by {signer.name}, who did not have "
                f"{roles.needed_for('serve')}",
            )
        return actor

    def _check_roles(self, first: Recorded, actor: Person) -> None:
        if command := self._authority.beyond(actor):
            raise _disproof(
                first,
                f"does what `{command}` does, but {actor.name} did not have "
                f"{roles.needed_for(command)}",
            )

    def _check_four_eyes(self, first: Recorded, indices: Mapping[UUID, Index]) -> None:
        def after(code: str) -> Index | None:
            return indices.get(stream_id(code))

        def before(code: str) -> Index | None:
            return self._before.get(stream_id(code), after(code))

        if breach := breach_of_four_eyes(self._command, before, after, self._motion):
            raise _disproof(first, breach)

    def _change_people(self, recorded: Recorded, event: PeopleEvent) -> None:
        try:
            self.people = self.people.after(event, recorded.recorded_at)
        except LedgerError as error:
            cause = str(error).partition(". ")[0].rstrip(".")
            raise _disproof(recorded, f"breaks a rule of the people: {cause}") from None


def _check_first_person(first: Recorded, key: str) -> None:
    event = first.event
    if not isinstance(event, PersonAdded) or (event.name, event.public_key) != (first.actor, key):
        raise _disproof(first, "starts the people, but is not signed by the person that it adds")


def _disproof(recorded: Recorded, problem: str) -> DisproofError:
    return DisproofError(f"The command at position {recorded.position} {problem}.")
