"""The methods of `Ledger` that construct indices."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import AbstractContextManager

import pandas as pd

from domain.construction.errors import some
from domain.construction.review import Overrides
from domain.construction.schedule import Dates
from domain.days import END, Day, iso, to_day
from domain.errors import InputError, NotFoundError
from domain.index import Index
from ledger.api.base import Base
from ledger.arguments import FilePath, When, day_of, day_or, text_of
from ledger.construction import catalogue, family, maintaining, records, reviewing
from ledger.construction.plans import Plans, is_constructed, schedule_table
from ledger.construction.reviewing import Due, Reviewer
from ledger.construction.rulebooks import find
from ledger.store.reading import Reading
from ledger.store.writing import Writing
from projections.journal import Journal

Names = str | Sequence[str]

_YEAR = 366


class Constructing(Base):
    def rulebooks(self, name: FilePath | None = None) -> pd.DataFrame:
        """The shipped rulebooks. With a name or a path, the columns that one reads.

        Then `attrs["text"]` is the rulebook as written.
        """
        if name is None:
            return catalogue.listing()
        table = catalogue.columns_of(str(name))
        table.attrs["text"] = find(str(name)).text
        return table

    def schedule(
        self, code: str, start: When | None = None, end: When | None = None
    ) -> pd.DataFrame:
        """The reviews that take effect between two dates.

        By default from the base date until a year after the last close.
        """
        with self._reading() as reading:
            journal, index = reading.journal(code), reading.index(code)
            first = day_or(start, "--from", index.base_day)
            last = day_or(end, "--to", max(first, journal.last_close_day()) + _YEAR)
            if first > last:
                raise InputError(f"--from {iso(first)} is after --to {iso(last)}. Swap them.")
            return schedule_table(journal, index, first, last)

    def review(
        self,
        code: str,
        effective: When | None = None,
        *,
        through: When | None = None,
        apply: bool = False,
        all: bool = False,
        include: Names = (),
        exclude: Names = (),
        reason: str | None = None,
        selection: When | None = None,
        recorded: bool = False,
    ) -> pd.DataFrame:
        """Run a rulebook: a row for every candidate, with its weight and why it is in or out.

        It is a preview unless `apply`. `through` runs every scheduled review that has no
        rebalance yet, and `all` covers every constructed index on the same source; then the rows
        also have `index` and `effective_date`. `include` and `exclude` overrule one review, and
        need a `reason`. `recorded` shows what was decided, and runs nothing.
        """
        if (effective is None) == (through is None):
            raise InputError("Give --effective for one review, or --through for all up to a date.")
        day = day_of(effective or through or "", "--effective" if through is None else "--through")
        overrides, many = _overrides(include, exclude, reason), all or through is not None
        if (many or recorded) and (overrides.include or overrides.exclude or selection):
            raise InputError(
                "--include, --exclude and --selection belong to one new review of one index. "
                "Leave out --through, --all and --recorded."
            )
        if recorded and apply:
            raise InputError("--recorded only shows past reviews. Leave out --apply.")
        # Later reviews build on earlier ones, so a preview of many writes them and undoes it.
        writes = apply or (many and not recorded)
        opened: AbstractContextManager[Reading] = (
            self._writing(dry_run=not apply) if writes else self._reading()
        )
        with opened as reading:
            journal, indices = _scope(reading, code, all)
            if recorded:
                return reviewing.table_of(_recorded(reading, indices, day, through is None), many)
            plans = Plans(journal)
            if through is not None:
                due = [
                    d
                    for i in indices
                    for d in reviewing.due_through(reading, journal, plans, i, day)
                ]
            else:
                chosen = None if selection is None else day_of(selection, "--selection")
                indices = [i for i in indices if not all or _is_due(plans, i, day)]
                due = [reviewing.due_on(journal, plans, each, day, chosen) for each in indices]
            return reviewing.table_of(_run(reading, journal, plans, due, overrides), many)

    def maintain(
        self, code: str, through: When | None = None, *, all: bool = False, dry_run: bool = False
    ) -> pd.DataFrame:
        """Record the member changes that fall due between reviews, and return them.

        It covers the unpublished days, by default through the day after the last close.
        """
        last = None if through is None else day_of(through, "--through")
        with self._writing(dry_run=dry_run) as writing:
            journal, indices = _scope(writing, code, all)
            return maintaining.maintain(writing, journal, indices, last)

    def family(
        self, parent: str, base_date: When | None = None, *, through: When | None = None
    ) -> pd.DataFrame:
        """Create an index for each sector of `parent` that has enough members, and start it.

        They start on the parent's base date unless one is given, and are reviewed `through` a date.
        """
        with self._writing() as writing:
            base_day = day_or(base_date, "--base-date", writing.index(parent).base_day)
            sectors = family.create_sectors(writing, parent, base_day)
            journal = writing.journal(parent, whole_family=True)
            plans, last = Plans(journal), max(base_day, day_or(through, "--through", base_day))
            indices = [journal.family.indices[code] for code in sectors["index"]]
            due = [
                d for i in indices for d in reviewing.due_through(writing, journal, plans, i, last)
            ]
            _run(writing, journal, plans, due, Overrides())
            return sectors


def _overrides(include: Names, exclude: Names, reason: str | None) -> Overrides:
    named = [(each,) if isinstance(each, str) else tuple(each) for each in (include, exclude)]
    if both := set(named[0]) & set(named[1]):
        raise InputError(f"{some(sorted(both))} is both included and excluded. Choose one.")
    why = text_of(reason, "--reason") if any(named) or reason is not None else ""
    return Overrides(tuple(dict.fromkeys(named[0])), tuple(dict.fromkeys(named[1])), why)


def _scope(reading: Reading, code: str, whole_family: bool) -> tuple[Journal, list[Index]]:
    journal, index = reading.journal(code, whole_family=True), reading.index(code)
    indices = journal.family.indices.values() if whole_family else [index]
    if not (found := sorted(filter(is_constructed, indices), key=lambda each: each.code)):
        Plans(journal).rules(index, index.base_day)
    return journal, found


def _is_due(plans: Plans, index: Index, day: Day) -> bool:
    return day == index.base_day or bool(plans.between(index, day, day))


def _run(
    reading: Reading, journal: Journal, plans: Plans, due: list[Due], overrides: Overrides
) -> list[tuple[Due, pd.DataFrame]]:
    writing = reading if isinstance(reading, Writing) else None
    found, remarks = [], defaultdict(list)
    for each, outcome in Reviewer(reading, journal, plans, due).outcomes(overrides, writing):
        found.append((each, outcome.candidates))
        if outcome.remarks:
            remarks[each.index.code].append((each.dates, outcome.remarks))
    for code, made in remarks.items():
        _pass_on(code, made)
    return found


def _pass_on(code: str, made: list[tuple[Dates, tuple[str, ...]]]) -> None:
    """A back-test would repeat itself, so only the last review's remarks are shown."""
    dates, remarks = made[-1]
    earlier = f" {len(made) - 1} earlier reviews have remarks too; --recorded shows them."
    said = " ".join(remarks) + earlier * (len(made) > 1)
    reviewing.warn(f"{code}, review effective {iso(dates.effective)}: {said}")


def _recorded(
    reading: Reading, indices: list[Index], day: Day, only: bool
) -> list[tuple[Due, pd.DataFrame]]:
    found = []
    for index in indices:
        for review in reversed(
            list(records.reviews_of(reading, index, day if only else -END, day))
        ):
            effective = to_day(review.effective)
            dates = Dates(effective, review.kind, to_day(review.selection), None, effective)
            found.append((Due(index, dates), records.candidates_of(review)))
            if review.remarks:
                _pass_on(index.code, [(dates, review.remarks)])
    if not found:
        raise NotFoundError(
            f"No review of {some(each.code for each in indices)} is recorded for {iso(day)}. "
            "`log` lists those that are."
        )
    return found
