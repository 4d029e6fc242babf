"""`prove`: that a head covers a day's figures, or that it extends an older head."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from domain.days import NEVER, Day, iso
from domain.errors import DisproofError, InputError, NotFoundError
from domain.proofs.proofs import ConsistencyProof, InclusionProof
from domain.warning import warn
from ledger.commands.prove.texts import HeadFile
from ledger.progress import progress
from projections.publications import told
from projections.reading import Reading
from projections.replay.lanes import Lane
from projections.replay.run import Progress
from projections.tree.signed import SignedTree


def inclusion(
    reading: Reading, file: HeadFile, lane: Lane, day: Day | None, original: bool
) -> InclusionProof:
    """With no `day`, it is the last that the head covers."""
    with _hashing() as report:
        signed = SignedTree(reading, file.head, file.name, report)
        then = reading.at(signed.position)
        if day is None:
            day = _last_published(then, file, lane)
        position = _told_at(then, lane, day, original)
        latest = _told_at(reading, lane, day, original)
        if position is None:
            raise _not_covered(file, lane, day, is_published_since=latest is not None)
        if latest != position:
            warn(
                f"{iso(day)} was restated after the head in {file.name}. This is its older figure."
            )
        event = signed.tree.leaves.publication(position)
        columns = event.columns
        of_the_day = (columns["index"] == event.indices.index(lane.code)) & (columns["day"] == day)
        row = np.flatnonzero(of_the_day & (columns["series"] == lane.series))[-1]
        return signed.inclusion(position, int(row))


def consistency(reading: Reading, old: HeadFile, new: HeadFile) -> ConsistencyProof:
    if old.head.origin != new.head.origin:
        raise InputError(
            f"{old.name} is a head of {old.head.origin}, and {new.name} of {new.head.origin}. "
            "Name two heads of one origin."
        )
    if old.head.size > new.head.size:
        raise InputError(f"{old.name} is a later head than {new.name}. Swap --from and --head.")
    with _hashing() as report:
        SignedTree(reading, old.head, old.name, report)
        return SignedTree(reading, new.head, new.name, report).consistency(old.head)


@contextmanager
def _hashing() -> Iterator[Progress]:
    try:
        with progress("Hashing") as report:
            yield report
    except DisproofError as error:
        raise InputError(f"{error} Check --db and the head's file.") from None


def _last_published(reading: Reading, file: HeadFile, lane: Lane) -> Day:
    exists = reading.find(lane.code) is not None
    day = reading.journal(lane.code).family.published_through(lane.code) if exists else NEVER
    if day == NEVER:
        raise NotFoundError(
            f"{lane.code} had no published day when the head in {file.name} was signed. Publish "
            "it, and `sign` again."
        )
    return day


def _told_at(reading: Reading, lane: Lane, day: Day, original: bool) -> int | None:
    """The position of the event that gave users a day's figures."""
    if reading.find(lane.code) is None:
        return None
    figures = told(reading.journal(lane.code), [lane], day, day, original)
    return int(figures["position"][0]) if figures else None


def _not_covered(file: HeadFile, lane: Lane, day: Day, is_published_since: bool) -> NotFoundError:
    what = f"{lane.code} in {lane.series} on {iso(day)}"
    if is_published_since:
        return NotFoundError(
            f"{what} was published after the head in {file.name} was signed. `sign` again."
        )
    return NotFoundError(
        f"No figures of {what} have been published, so there is nothing to prove. Name a day that "
        "`levels --view original` lists."
    )
