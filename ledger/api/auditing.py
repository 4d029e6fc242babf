"""Following the trail and proving it."""

from collections.abc import Sequence
from datetime import datetime
from functools import partial

import pandas as pd

from domain.days import BEGINNING, END
from domain.errors import InputError
from ledger.api.base import Base
from ledger.api.calculating import day_in_view, lane_of
from ledger.arguments import FilePath, Moment, When, day_or, path_of, word_of
from ledger.cluster import hired
from ledger.cluster.sharing import recalculate, refill
from ledger.commands import archive, copies, rebuild
from ledger.commands.verify.verdict import Verdict, verify
from ledger.store.moments import parse_moment, position_at
from projections.answers.diff import diff
from projections.answers.explain import explain
from projections.answers.trail import Filter, trail
from projections.chain import stamp_text
from projections.views import VIEWS


class Auditing(Base):
    def log(
        self,
        code: str | None = None,
        *,
        security: str | None = None,
        kind: str | None = None,
        actor: str | None = None,
        start: When | None = None,
        end: When | None = None,
        since: Moment | None = None,
        known_at: Moment | None = None,
        facts: bool = False,
    ) -> pd.DataFrame:
        """The events, in order. With `facts` or a `security`, a row for each single fact.

        `start` and `end` go by the date that a fact is about. `since` and `known_at` go by when
        it was recorded.
        """
        days = day_or(start, "--from", BEGINNING), day_or(end, "--to", END)
        moment = None if since is None else parse_moment(since, start_of_day=True)
        earliest = stamp_text(moment) if isinstance(moment, datetime) else moment
        with self._reading(known_at) as reading:
            return trail(reading, Filter(code, security, kind, actor, *days, earliest, facts))

    def explain(
        self,
        code: str,
        date: When | None = None,
        *,
        known_at: Moment | None = None,
        view: str = "official",
        currency: str | None = None,
    ) -> pd.DataFrame:
        """From the previous level to a day's. The points of the other rows add up to the last."""
        seen = word_of(view, VIEWS, "--view")
        with self._reading(known_at) as reading:
            return explain(reading, *day_in_view(reading, code, date, seen, currency), seen)

    def diff(
        self, code: str, between: Sequence[Moment], *, currency: str | None = None
    ) -> pd.DataFrame:
        """The official levels that changed between two moments, and the events that did it."""
        if isinstance(between, str) or len(between) != 2:
            raise InputError("--between takes two moments, such as @120 and 2024-03-01.")
        with self._reading() as reading:
            first, last = sorted(
                position_at(reading.connection, reading.head, each) for each in between
            )
            before = reading.at(first)
            return diff(before, reading.at(last), lane_of(before.journal(code), currency))

    def verify(
        self, digest: str | None = None, *, workers: int | None = None, scheduler: str | None = None
    ) -> Verdict:
        """Check the hash chain, recalculate every publication, and check the read models.

        With a `digest` from an earlier run, also prove that the ledger still extends it.
        A failed proof is a `Verdict` that is not `ok`, and no exception.
        The indices can be spread over a number of local `workers`, or a Dask `scheduler`'s.
        """
        with hired(self._database, workers, scheduler) as hands, self._reading() as reading:
            faults = self._database.faults(reading.connection)
            return verify(reading, digest, faults, partial(recalculate, hands) if hands else None)

    def backup(self, file: FilePath) -> str:
        """Copy an SQLite ledger while others use it, and verify the copy. Returns its digest.

        The copy is a ledger. It replaces only an earlier backup whose events it also holds.
        """
        return copies.backup(self._database, path_of(file))

    def export(self, file: FilePath) -> str:
        """Write every event as a line of JSON. Returns the ledger's digest.

        If the file is an export with events that the ledger lacks, it is kept under another name.
        """
        with self._reading() as reading:
            return copies.export(self._database, reading, path_of(file))

    def restore(self, file: FilePath) -> str:
        """Fill a new ledger from an export. Returns its digest, which is the original's."""
        path = path_of(file)
        try:
            if path.is_char_device() or path.is_block_device():
                raise InputError(f"{file} is a device. Name a file that `export` wrote.")
            source = path.open("rb")
        except OSError as error:
            raise InputError(
                f"{file}: {error.strerror}. Name a file that `export` wrote."
            ) from None
        with source, self._writing(creates=True, guarded=False) as writing:
            return archive.restore(writing, source, str(file), path.stat().st_size)

    def rebuild(self, *, workers: int | None = None, scheduler: str | None = None) -> pd.DataFrame:
        """Drop the read models and make them again from the events. No event is written.

        The indices can be spread over a number of local `workers`, or a Dask `scheduler`'s.
        """
        with hired(self._database, workers, scheduler) as hands, self._writing() as writing:
            return rebuild.rebuild(writing, partial(refill, hands) if hands else None)
