"""Writing to a ledger with people by other means than its commands."""

from ledger.recording.signing import sign
from ledger.store.writing import Writing
from tests.people.office import key_of


def write(office, actor, signer, *events, work=None):
    """Append a command with a sound chain, and none of the checks. Returns its position."""
    with office.book._database.writing() as (connection, has_read_models):
        writing = Writing(connection, has_read_models, actor, "forger")
        writing.append(events)
        if work:
            work(writing)
        if signer:
            sign(writing, key_of(signer))
    return writing.start + 1


def problem(office):
    verdict = office.book.verify()
    assert not verdict.ok
    return verdict.problem


def stored(office, topic):
    with office.book._reading() as reading:
        return [each.event for each in reading.events() if each.event.topic == topic]
