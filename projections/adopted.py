"""The levels that an index was taken over with. They are facts, and no replay gives them."""

import pandas as pd

from domain.adoption import latest_rows
from domain.corrections import correction_id
from domain.days import Day, iso
from domain.errors import NotFoundError
from domain.events.adopting import HistoryAdopted
from domain.index import Index
from projections.facts import as_dates
from projections.figures import NUMBERS
from projections.journal import Journal
from projections.paging import paged
from projections.replay.lanes import Lane
from projections.stored import recorded_from
from projections.tables import events

ADOPTED = "adopted"


def adoptions(journal: Journal, index: Index) -> list[HistoryAdopted]:
    """In order of position. An index that adopted nothing costs no query."""
    if not index.base_levels:
        return []
    own = events.c.originator_id == index.id
    rows = paged(journal.connection, *journal.criteria(HistoryAdopted.topic), own)
    found = (recorded_from(row).event for row in rows)
    return [event for event in found if isinstance(event, HistoryAdopted)]


def adopted_levels(journal: Journal, index: Index, original: bool = False) -> pd.DataFrame:
    """A row for each day of each series, the base date too. `original` reads no correction."""
    rows = latest_rows(each for each in adoptions(journal, index) if not (original and each.part))
    return rows[rows["level"].notna()].drop(columns="part")


def first_day(journal: Journal, lane: Lane) -> Day:
    """The first day of a series: its earliest adopted one, or else the base date."""
    index = journal.family.indices[lane.code]
    rows = adopted_levels(journal, index)
    return int(rows["day"][rows["currency"] == lane.series].to_numpy().min(initial=index.base_day))


def adopted_history(
    journal: Journal, lane: Lane, first: Day, last: Day, original: bool = False
) -> pd.DataFrame:
    """The days before the base date, with the columns of `levels`."""
    index = journal.family.indices[lane.code]
    rows = adopted_levels(journal, index, original)
    wanted = rows["day"].between(first, min(last, index.base_day - 1))
    rows = rows[wanted & (rows["currency"] == lane.series)]
    frame = pd.DataFrame(index=sorted(set(rows["day"])), columns=list(NUMBERS), dtype=float)
    for variant, theirs in rows.set_index("day").groupby("variant"):
        frame[f"{variant}_return"] = theirs["level"]
        frame[f"{variant}_divisor"] = theirs["divisor"]
    frame.index = pd.DatetimeIndex(as_dates(frame.index.to_numpy(int)), name="date")
    return frame.assign(status=pd.Series(ADOPTED, index=frame.index, dtype="str"))


def adopted_note(journal: Journal, index: Index) -> str | None:
    """What a reader of a proof or a report must know of an index that was taken over."""
    found = adoptions(journal, index)
    if not found:
        return None
    names = (event.file.name for event in found if event.file and not event.part)
    files = ", ".join(dict.fromkeys(names))
    if corrections := dict.fromkeys(correction_id(event.part) for event in found if event.part):
        files += f", and restated by {', '.join(corrections)}"
    first = adopted_levels(journal, index)["day"].min()
    if first == index.base_day:
        return f"{index.code} starts on {iso(first)} from levels that were adopted from {files}."
    return (
        f"The levels of {index.code} from {iso(first)} to its base date, {iso(index.base_day)}, "
        f"were adopted from {files}. They are recorded facts, and are not recalculated."
    )


def refuse_an_adopted_day(journal: Journal, index: Index, day: Day) -> None:
    """For questions that only a replay can answer."""
    if day < index.base_day and (adopted_levels(journal, index)["day"] <= day).any():
        raise NotFoundError(
            f"{iso(day)} is in the adopted history of {index.code}. The previous administrator "
            "calculated those levels, and the ledger has none of their members, closes or steps. "
            f"Give a day from the base date, {iso(index.base_day)}."
        )
