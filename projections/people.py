"""The people at a position, from their own events and from no read model."""

from functools import partial
from typing import Any

from sqlalchemy import RowMapping, bindparam

from domain import signatures
from domain.approvals import Motion
from domain.errors import DisproofError, StoreError
from domain.events import CorrectionProposed, FactsProposed
from domain.events.adopting import HistoryProposed
from domain.events.signing import (
    LEDGER_STREAM,
    CommandSigned,
    PersonAdded,
    PersonRemoved,
    TokenIssued,
)
from domain.people import People
from domain.signed_commands import Signatures
from projections.chain import Head
from projections.paging import SIZES
from projections.reading import Reading
from projections.stored import read_at, recorded_from
from projections.tables import events

_e = events.c
_OF_KINDS = SIZES.where(
    _e.originator_id == LEDGER_STREAM,
    _e.kind.in_(bindparam("kinds", expanding=True)),
    _e.position + 0 <= bindparam("position"),
)
_GRANTS = [PersonAdded.topic, PersonRemoved.topic]
_PROPOSING = [CorrectionProposed.topic, FactsProposed.topic, HistoryProposed.topic]

_MOST_REMEMBERED = 16
_remembered: dict[tuple[Any, ...], People] = {}
"""By the events' positions and the last one's hash, which covers every event before it."""


def people_at(reading: Reading, tokens: bool = False) -> People:
    """Each change is checked against its signature, so a forged grant opens nothing.

    Only the server needs the `tokens`, of which there are more with every year.
    """
    positions = _positions_of_changes(reading, tokens)
    if not positions:
        return People()
    # A change is a command of its own, so its signature is the next event.
    last = reading.head.position
    wanted = sorted({each for at in positions for each in (at, min(at + 1, last))})
    (end,) = read_at(reading.connection, [(wanted[-1], 0)])
    memo = (end["hash"], *positions)
    if (people := _remembered.get(memo)) is None:
        people = _checked_people(reading, wanted)
        if len(_remembered) >= _MOST_REMEMBERED:
            _remembered.clear()
        _remembered[memo] = people
    return people


def has_people(reading: Reading) -> bool:
    return bool(_positions_of_changes(reading, tokens=False))


def signatures_after(reading: Reading) -> Signatures:
    """The check of the commands that follow the reading's position, which ends a command."""
    return Signatures(people_at(reading), partial(motion_in, reading))


def motion_in(reading: Reading, id: str) -> Motion | None:
    motion = None
    for recorded in reading.events(_e.kind.in_(_PROPOSING), _e.part.in_([id, f"{id}.1"])):
        if isinstance(event := recorded.event, CorrectionProposed):
            motion = Motion(event, [])
        elif motion and isinstance(event, FactsProposed | HistoryProposed):
            motion.rows.append(event)
    return motion


def check_last_command(reading: Reading, people: People) -> None:
    """A new signature covers the whole chain, so it is not put on top of a forged command."""
    position = reading.head.position
    before, last = read_at(reading.connection, [(position - 1, 0), (position, 0)])
    if before["topic"] in _GRANTS:
        # `people_at` has checked this one, by the keys that held before it.
        return
    event = recorded_from(last).event
    key = None
    if isinstance(event, CommandSigned):
        message = signatures.message_for(_digest_before(last))
        key = signatures.signer_of(event.signature, signatures.COMMANDS, message)
    if key is None or people.with_key(key) is None:
        raise _forged(f"The command that ends at position {position} is not signed by a person.")


def _positions_of_changes(reading: Reading, tokens: bool) -> list[int]:
    if reading.head.format < PersonAdded.first_format:
        return []
    kinds = [*_GRANTS, TokenIssued.topic] if tokens else _GRANTS
    rows = reading.filings.look_up(_OF_KINDS, {"kinds": kinds, "position": reading.position})
    return sorted(row.position for row in rows)


def _checked_people(reading: Reading, positions: list[int]) -> People:
    check = Signatures()
    try:
        for row in read_at(reading.connection, [(position, 0) for position in positions]):
            check.follow(recorded_from(row), _digest_before(row), {})
        check.finish()
    except DisproofError as error:
        raise _forged(str(error)) from None
    return check.people


def _digest_before(row: RowMapping) -> str:
    return Head(row["position"] - 1, row["previous"]).digest


def _forged(problem: str) -> StoreError:
    return StoreError(
        f"{problem} Run `verify`. Then restore the ledger from a backup or an export that passes "
        "it, and record again what came after."
    )
