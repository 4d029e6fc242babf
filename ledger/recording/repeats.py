"""Knowing a command that is sent a second time, because the first answer was lost."""

from datetime import timedelta

from domain.events import Event, Recorded, stream_id
from domain.kinds import CHANGES, REBALANCES
from domain.warning import Remark, warn
from ledger.store.writing import Writing
from projections.chain import stamp_text
from projections.tables import events

_e = events.c
_SAME_EVENING = timedelta(hours=12)
_MOVES_ON = ("levels", REBALANCES.name, CHANGES.name)
"""After a publication or a new membership, the same words are about something else."""


def first_sending(writing: Writing, event: Event, noun: str) -> Recorded | None:
    """The recorded event that this one only repeats, if there is one. The user is told of it.

    That is the index's last event of the topic, if it is recent and says exactly the same.
    """
    recent = _e.recorded_at >= stamp_text(writing.stamp - _SAME_EVENING)
    earlier = list(writing.of(type(event), _e.originator_id == stream_id(event.index), recent))
    if not earlier or earlier[-1].event.to_bytes() != event.to_bytes():
        return None
    last = earlier[-1]
    since = (_e.family == last.family, _e.kind.in_(_MOVES_ON), _e.position > last.position)
    if next(writing.rows(*since), None):
        return None
    warn(Remark(f"This {noun} is already on the record, at @{last.position}. Nothing was added."))
    return last
