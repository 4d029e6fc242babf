"""The whole hashes that a publication holds of its checkpoints, and starting a proof from them.

`verify --since` starts from the ledger's own checkpoints, which is only as good as the proof that
came before it. So it uses just the seals that every `verify` checks: those of a quarter's end, and
those of the last few published days.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, select

from domain.columns import Array, Columns, take
from domain.days import NEVER, Day, iso, to_date, to_day
from domain.errors import DisproofError
from domain.events.publishing import CheckpointsSeal, LevelsPublished
from domain.index import Index
from projections.checkpoints import RECENT_DAYS, Checkpoints, Hashed, digest_of, shortened
from projections.journal import Journal
from projections.publications import publications
from projections.replay.lanes import Lane
from projections.replay.periods import LaneAtClose, Period
from projections.tables import LAYOUT, checkpoints

_c = checkpoints.c
_SEALED = (_c.day, _c.code, _c.series, _c.unread, _c.course, _c.market)


def whole_seals(
    days: Array, seals: Array, hashed: Mapping[int, Hashed]
) -> tuple[CheckpointsSeal, ...]:
    """Of a publication's rows, as far as `hashed` has their checkpoints."""
    groups = defaultdict(list)
    rows = np.flatnonzero(seals)
    for day, seal in zip(days[rows].tolist(), seals[rows].tolist(), strict=True):
        if found := hashed.get(seal):
            groups[day, found.lasting].append(found.digest)
    return tuple(
        CheckpointsSeal(
            date=to_date(day),
            lasting=lasting,
            layout=LAYOUT,
            sha256=hashlib.sha256(b"".join(sorted(digests))).hexdigest(),
        )
        for (day, lasting), digests in sorted(groups.items())
    )


def _seals_by_day(event: LevelsPublished) -> dict[Day, list[CheckpointsSeal]]:
    """Those that this software can check."""
    found = defaultdict(list)
    for seal in event.checkpoints:
        if seal.layout == LAYOUT:
            found[to_day(seal.date)].append(seal)
    return found


class SealedDay(NamedTuple):
    """What one publication says of its checkpoints of one day."""

    position: int
    basis: int
    day: Day
    seals: list[CheckpointsSeal]
    codes: tuple[str, ...]
    rows: Columns
    """The `index`, `series`, `day` and `seal` of each lane that has one."""

    def lanes(self) -> Iterator[tuple[Lane, int]]:
        columns = (self.rows[name].tolist() for name in ("index", "series", "seal"))
        for index, series, seal in zip(*columns, strict=True):
            yield Lane(self.codes[index], series), seal


def sealed_days(position: int, event: LevelsPublished) -> Iterator[SealedDay]:
    columns = {name: event.columns[name] for name in ("index", "series", "day", "seal")}
    for day, seals in _seals_by_day(event).items():
        rows = take(columns, (columns["day"] == day) & (columns["seal"] != 0))
        yield SealedDay(position, event.basis, day, seals, event.indices, rows)


def check_seals(days: Iterable[SealedDay], replayed: Mapping[int, Hashed]) -> None:
    for each in days:
        if list(whole_seals(each.rows["day"], each.rows["seal"], replayed)) != each.seals:
            raise DisproofError(
                f"The publication at position {each.position} seals checkpoints of "
                f"{iso(each.day)} that the events before it do not give."
            )


def first_recent_day(source: Index) -> Day:
    return max(source.published.values(), default=NEVER) - RECENT_DAYS


class VouchedCheckpoints(Checkpoints):
    """The ledger's checkpoints that a publication up to an earlier position seals whole."""

    def __init__(self, journal: Journal, store: Connection, earlier: Journal) -> None:
        super().__init__(journal, store, sealed_only=True)
        self._earlier = earlier
        self._vouched = lru_cache(maxsize=32)(self._read_vouched)

    def _read_seals(self, day: Day) -> dict[int, list[int]]:
        return {shortened(digest): bases for digest, bases in self._vouched(day).items()}

    def _is_sealed(self, day: Day, seal: int, digest: bytes) -> bool:
        return digest in self._vouched(day) and super()._is_sealed(day, seal, digest)

    def _read_vouched(self, day: Day) -> dict[bytes, list[int]]:
        """Each checkpoint's digest, with the positions that it was calculated at."""
        is_recent = day >= first_recent_day(self._earlier.family.source)
        saved = self._saved_on(day)
        found = defaultdict(list)
        for sealed in self._sealed_on(day):
            matched = set(whole_seals(sealed.rows["day"], sealed.rows["seal"], saved))
            usable = {
                seal.lasting
                for seal in sealed.seals
                if seal in matched and (seal.lasting or is_recent)
            }
            for hashed in map(saved.get, sealed.rows["seal"].tolist()):
                if hashed and hashed.lasting in usable:
                    found[hashed.digest].append(sealed.basis)
        return found

    def _sealed_on(self, day: Day) -> Iterator[SealedDay]:
        for position, event in publications(self._earlier, day, day):
            yield from (each for each in sealed_days(position, event) if each.day == day)

    def _saved_on(self, day: Day) -> dict[int, Hashed]:
        query = select(*_SEALED, _c.lasting, _c.state).where(self._mine, _c.day == day)
        found = {}
        for *about, lasting, state in self.store.execute(query):
            if isinstance(state, bytes):
                digest = digest_of(*about, state=state)
                found[shortened(digest)] = Hashed(digest, lasting)
        return found


class LatestOf:
    """Starts each lane from the latest checkpoint that any of several stores has."""

    def __init__(self, *stores: Checkpoints) -> None:
        self._stores = stores

    def find(self, periods: Mapping[Lane, Period], horizon: Day) -> dict[Lane, LaneAtClose]:
        found: dict[Lane, LaneAtClose] = {}
        for store in self._stores:
            for lane, start in store.find(periods, horizon).items():
                if lane not in found or start.market.day > found[lane].market.day:
                    found[lane] = start
        return found
