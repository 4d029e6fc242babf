"""The proof of a ledger: its chain, its publications and its read models."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass, field
from uuid import UUID

from sqlalchemy import Connection, RowMapping, select

from domain.days import NEVER
from domain.errors import DisproofError, InputError
from domain.warning import warn
from ledger.commands.verify.links import Links
from ledger.progress import progress
from ledger.store.scratch import scratch
from ledger.store.shapes import DISPOSABLE, lost_triggers, misshapen
from ledger.store.snapshots import snapshot_bytes, snapshots
from projections.reading import Reading
from projections.recalculation import Recalculation, Stop
from projections.tables import checkpoints, events, filings, levels

_PAGE = 128


@dataclass(frozen=True)
class Verdict:
    """The result of `Ledger.verify`."""

    ok: bool
    digest: str
    """The last event's position and hash. Keep it, to prove later that the ledger extends it."""
    events: int
    publications: int
    problem: str | None = None
    """The first thing that is wrong."""


@dataclass
class FamilyStops:
    """Where one family is to be replayed."""

    stops: dict[int, Stop] = field(default_factory=dict)
    late: list[int] = field(default_factory=list)
    """The position before each command that reaches a published day, and the head."""


Recalculate = Callable[[Reading, list[FamilyStops]], None]


def verify(
    reading: Reading, digest: str | None, faults: list[str], recalculate: Recalculate | None = None
) -> Verdict:
    """`recalculate` stands in for doing the replays here, and must raise what they raise."""
    _warn_of_lost_triggers(reading.connection)
    if unreadable := _unusable_model(reading):
        reading = copy(reading)
        reading.has_read_models = False
    walk = _Walk(reading, parse_digest(digest) if digest else None)
    problem = None
    try:
        routes = walk.routes()
        for fault in faults:
            raise DisproofError(f"The database reports damage: {fault}.")
        reading.filings.take_as_proved()
        if recalculate:
            recalculate(reading, routes)
        else:
            for route in routes:
                follow(reading, route)
        if stray := unreadable or walk.stray:
            raise DisproofError(f"{stray} Run `rebuild`; the events themselves are sound.")
    except DisproofError as error:
        problem = str(error)
    return Verdict(
        problem is None,
        reading.head.digest,
        reading.head.position,
        walk.links.publications,
        problem,
    )


def follow(reading: Reading, route: FamilyStops) -> None:
    stops = [route.stops[position] for position in sorted(route.stops)]
    with progress("Recalculating") as report, scratch() as store:
        proof = Recalculation(reading.connection, store, stops, reading.has_read_models, report)
        proof.run(route.late)


def _warn_of_lost_triggers(connection: Connection) -> None:
    if lost := lost_triggers(connection):
        warn(
            f"The events have lost a trigger that protects them from change: {', '.join(lost)}. "
            "Find out who dropped it, and run `verify --digest` with an earlier digest. To have it "
            "back, `export` the ledger and `restore` a new one."
        )


def _unusable_model(reading: Reading) -> str | None:
    for table in misshapen(reading.connection):
        return f"The read model {table.name} does not have the columns that it should."
    if not reading.has_read_models:
        return None
    if reading.filings.is_copy_wrong():
        return f"The read model {filings.name} differs from the events."
    return _unreadable_model(reading.connection)


def _unreadable_model(connection: Connection) -> str | None:
    """SQLite lets a cell hold a value of any type. The bytes are checked against their seals."""
    for table in DISPOSABLE:
        if table is filings:
            continue
        columns = [each for each in table.columns if each.name not in ("state", "figures")]
        types = tuple(each.type.python_type for each in columns)
        try:
            with connection.execute(select(*columns)) as rows:
                sound = all(all(map(isinstance, row, types)) for row in rows)
        except (ValueError, TypeError, AttributeError):
            sound = False
        if not sound:
            return f"The read model {table.name} holds a value that cannot be read."
    return None


def parse_digest(digest: str) -> tuple[int, str]:
    if match := re.fullmatch(r"@?(\d+):([0-9a-f]{64})", digest.strip().lower()):
        return int(match[1]), match[2]
    raise InputError(
        f"--digest {digest!r} is not a digest. Give all of one that `verify` printed: a position, "
        "a colon and 64 hexadecimal digits."
    )


class _Walk:
    """One pass in order of position."""

    def __init__(self, reading: Reading, digest: tuple[int, str] | None) -> None:
        self.connection = reading.connection
        self.head = reading.head
        self.digest = digest
        self.links = Links()
        self.stray = ""
        self._routes: dict[UUID, FamilyStops] = defaultdict(FamilyStops)
        self._saved: dict[int, set[tuple[UUID, str]]] = defaultdict(set)
        self._snapshots: dict[tuple[UUID, int], bytes] = {}
        if reading.has_read_models:
            self._read_claims()

    def _read_claims(self) -> None:
        for table in (checkpoints, levels):
            claims = select(table.c.position, table.c.family, table.c.code).distinct()
            for position, family, code in self.connection.execute(claims):
                self._saved[position].add((family, code))
        for row in self.connection.execute(select(snapshots)):
            self._snapshots[row.originator_id, row.originator_version] = row.state

    def routes(self) -> list[FamilyStops]:
        links = self.links
        stopped: set[UUID] = set()
        with progress("Checking the chain") as report:
            for row in self._rows():
                if row["recorded_at"] != links.head.recorded_at:
                    stopped.clear()
                    report(links.head.position / max(self.head.position, 1))
                self._stop_before_a_late_fact(row, stopped)
                links.follow(row)
                self._check_claims(row)
        if self.digest and self.digest[0] > links.head.position:
            raise DisproofError(
                f"The ledger ends at position {links.head.position}, but the digest is of position "
                f"{self.digest[0]}: its tail was cut, or this is an older copy."
            )
        if self._saved or self._snapshots:
            self.stray = (
                self.stray or "A read model was saved after an event that the ledger does not have."
            )
        for source in links.families:
            self._stop(source).late.append(links.head.position)
        return list(self._routes.values())

    def _rows(self) -> Iterator[RowMapping]:
        query = select(events).order_by(events.c.position).limit(_PAGE)
        last = None
        while True:
            page = query if last is None else query.where(events.c.position > last)
            count = 0
            try:
                with self.connection.execute(page) as result:
                    for row in iter(result.mappings().fetchone, None):
                        count = count + 1
                        last = row["position"]
                        yield row
            except (ValueError, TypeError, AttributeError):
                raise DisproofError(
                    f"The event at position {(last or 0) + 1} cannot be read."
                ) from None
            if count < _PAGE:
                return

    def _stop(self, source: UUID) -> FamilyStops:
        position = self.links.head.position
        route = self._routes[source]
        route.stops[position] = Stop(self.links.family(source), position)
        return route

    def _stop_before_a_late_fact(self, row: RowMapping, stopped: set[UUID]) -> None:
        """Publications with no late fact between them are checked by one replay."""
        source = self.links.indices.get(row["family"])
        if source is None or row["kind"] == "levels" or not isinstance(row["day"], int):
            return
        if source.id not in stopped and row["day"] <= max(source.published.values(), default=NEVER):
            self._stop(source.id).late.append(self.links.head.position)
            stopped.add(source.id)

    def _stop_for_read_models(self, claims: set[tuple[UUID, str]]) -> None:
        """A row under another family would be read by `levels`, and met by no replay."""
        position = self.links.head.position
        sources = {source for source, _ in claims}
        known = {
            (source, code)
            for source in sources & self.links.families.keys()
            for code in self._stop(source).stops[position].family.indices
        }
        if claims - known:
            self.stray = (
                f"A read model at position {position} is of an index that its source did not have."
            )

    def _check_claims(self, row: RowMapping) -> None:
        position = row["position"]
        stream = row["originator_id"]
        version = row["originator_version"]
        if self.digest and self.digest[0] == position and self.digest[1] != row["hash"]:
            raise DisproofError(
                f"The hash at position {position} is not the digest's: the chain up to there was "
                "rewritten, or this is another ledger."
            )
        if claims := self._saved.pop(position, None):
            self._stop_for_read_models(claims)
        if (saved := self._snapshots.pop((stream, version), None)) is not None:
            index = self.links.indices[stream]
            if saved != snapshot_bytes(index, version):
                self.stray = (
                    f"The snapshot of {index.code} at position {position} differs from its events."
                )
