"""What makes a command rightly signed. A write and `verify` put it to the same test."""

from domain import roles, signatures
from domain.authority import Authority, FindProposal
from domain.errors import DisproofError, LedgerError
from domain.events import CorrectionProposed, CorrectionRecorded, Recorded
from domain.events.signing import CommandSigned, PeopleEvent, PersonAdded
from domain.index import Index
from domain.people import People, Person, is_same_name


class Signatures:
    """It is given events in order of position, from the end of any command on.

    It raises a `DisproofError` at the first command that is not signed as it should be.
    """

    def __init__(self, people: People | None = None, earlier: FindProposal | None = None) -> None:
        """`people` are as they stood at the start, and `earlier` finds a proposal from before."""
        self.people = people or People()
        """They change only once the command that changes them is found to be signed."""
        self._earlier = earlier
        self._proposals: dict[str, CorrectionProposed] = {}
        self._last: Recorded | None = None
        self._first: Recorded | None = None
        """The first event of the command whose signature is still to come."""
        self._authority = Authority(self._proposal)

    @property
    def first_admin(self) -> str | None:
        """The fingerprint on which all the others rest, or None in a ledger without people."""
        return self.people.first_admin

    def follow(self, recorded: Recorded, digest: str, index: Index | None = None) -> None:
        """`digest` is that of the previous event, and `index` is this event's before it."""
        event = recorded.event
        if self._first and recorded.recorded_at != self._first.recorded_at:
            self.finish()
        if isinstance(event, CommandSigned):
            self._close(recorded, event, digest)
        elif self.people or self._first or isinstance(event, PeopleEvent):
            self._add(recorded, index)
        if isinstance(event, CorrectionProposed):
            self._proposals[event.id] = event
        self._last = recorded

    def finish(self) -> None:
        """Call this after the last event."""
        if self._first:
            raise _disproof(
                self._first,
                "is not signed, though the ledger has people: its signature was cut off, or it "
                "was written by other means",
            )

    def _proposal(self, id: str) -> CorrectionProposed | None:
        return self._proposals.get(id) or (self._earlier(id) if self._earlier else None)

    def _add(self, recorded: Recorded, index: Index | None) -> None:
        if self._first is None:
            if self._last and self._last.recorded_at == recorded.recorded_at:
                raise _disproof(recorded, "has the stamp of the command before it")
            self._first = recorded
            self._authority = Authority(self._proposal)
        elif any(isinstance(each.event, PeopleEvent) for each in (self._first, recorded)):
            raise _disproof(self._first, "changes the people and does something else too")
        elif (recorded.actor, recorded.login) != (self._first.actor, self._first.login):
            raise _disproof(self._first, "has events of more than one actor or login")
        if type(recorded.event) is CorrectionRecorded:
            _check_four_eyes(recorded, recorded.event, index)
        self._authority.add(recorded.event, index)

    def _close(self, recorded: Recorded, event: CommandSigned, digest: str) -> None:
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


def _check_four_eyes(recorded: Recorded, event: CorrectionRecorded, source: Index | None) -> None:
    """The proposer is the actor of the proposal, whatever the approval says."""
    proposer = source.proposals.get(event.id) if source else None
    if proposer != event.proposed_by:
        raise _disproof(recorded, f"records {event.id} under a proposer who is not the real one")
    if proposer is not None and is_same_name(proposer, recorded.actor):
        raise _disproof(recorded, f"approves {event.id}, which {proposer} also proposed")


def _disproof(recorded: Recorded, problem: str) -> DisproofError:
    return DisproofError(f"The command at position {recorded.position} {problem}.")
