"""Levels, divisors and a fingerprint of the index shares, for many lanes and days."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from domain.columns import Array, Columns, take
from domain.days import BEGINNING, END, Day, quarter_end
from domain.definition import VARIANTS
from projections.journal import Journal
from projections.replay.group import Group
from projections.replay.lanes import Lane
from projections.replay.periods import Period
from projections.replay.run import Replay

LEVELS = tuple(f"{variant}_return" for variant in VARIANTS)
DIVISORS = tuple(f"{variant}_divisor" for variant in VARIANTS)
NUMBERS = (*LEVELS, *DIVISORS)

_TYPES = {
    "lane": np.intp,
    "day": np.int32,
    **dict.fromkeys(NUMBERS, float),
    "holdings": np.int64,
    "seal": np.int64,
}


@dataclass(frozen=True)
class Figures:
    """A row for each lane and day. `lane` is a place in a list of lanes that the caller has."""

    columns: Columns

    @classmethod
    def joined(cls, parts: Sequence["Figures"]) -> "Figures":
        """Of rows for the same lane and day, the last counts. Rows come by lane, then day.

        Only the columns that every part has are kept.
        """
        if not parts:
            return cls({name: np.empty(0, dtype) for name, dtype in _TYPES.items()})
        shared = [name for name in parts[0].columns if all(name in p.columns for p in parts)]
        joined = cls({name: np.concatenate([p[name] for p in parts]) for name in shared})
        order = joined.keys.argsort(kind="stable")
        return joined.where(order[np.diff(joined.keys[order], append=-1) != 0])

    def __len__(self) -> int:
        return len(self["day"])

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    @property
    def keys(self) -> Array:
        keys: Array = self["lane"] * (END - BEGINNING + 1) + (self["day"] - BEGINNING)
        return keys

    @property
    def withdrawn(self) -> Array:
        withdrawn: Array = np.logical_and.reduce([np.isnan(self[name]) for name in LEVELS])
        return withdrawn

    def where(self, rows: Array | slice) -> "Figures":
        return Figures(take(self.columns, rows))

    def blanked(self) -> "Figures":
        blanks = {name: np.full(len(self), np.nan) for name in NUMBERS}
        zeros = {name: np.zeros(len(self), np.int64) for name in ("holdings", "seal")}
        return Figures({**self.columns, **blanks, **zeros})

    def aligned(self, other: "Figures") -> tuple["Figures", "Figures"]:
        """Both tables over the rows of either. A row that one lacks is blank there."""
        if np.array_equal(self.keys, other.keys):
            return self, other
        one, two = (Figures({name: each[name] for name in _TYPES}) for each in (self, other))
        return Figures.joined([two.blanked(), one]), Figures.joined([one.blanked(), two])

    def differs_from(self, other: "Figures") -> Array:
        """For aligned tables: the rows in which any published figure differs by any bit."""
        differs: Array = self["holdings"] != other["holdings"]
        for name in NUMBERS:
            differs |= (self[name] != other[name]) & ~(np.isnan(self[name]) & np.isnan(other[name]))
        return differs


class SavesCheckpoints(Protocol):
    def keep(self, group: Group, periods: Mapping[Lane, Period]) -> Array | None:
        """The seals of the group's lanes, if this close is saved."""


def calculate(
    replay: Replay,
    lanes: Sequence[Lane],
    periods: Mapping[Lane, Period],
    fingerprints: bool = False,
    saver: SavesCheckpoints | None = None,
) -> Iterator[Figures]:
    """The figures of the wanted days, a calendar quarter at a time."""
    places = {lane: place for place, lane in enumerate(lanes)}

    def quarter(runs: dict[Group, "_ClosedDays"]) -> Iterator[Figures]:
        for run in runs.values():
            run.warn_of_taxes(replay)
        if figures := Figures.joined([run.figures(places, periods) for run in runs.values()]):
            yield figures

    runs: dict[Group, _ClosedDays] = {}
    through = BEGINNING
    first = min((period.first for period in periods.values()), default=END)
    for group in replay.days(periods):
        if group.day > through:
            yield from quarter(runs)
            runs = {}
            through = quarter_end(group.day)
        if group not in runs:
            runs[group] = _ClosedDays(group)
        seals = saver.keep(group, periods) if saver else None
        runs[group].note(fingerprints and group.day >= first, seals)
    yield from quarter(runs)


class _ClosedDays:
    """The days that one group has closed in one quarter."""

    def __init__(self, group: Group) -> None:
        self.group = group
        self.none = np.zeros(len(group.lanes), np.int64)
        self.rows: list[tuple[Day, Array, Array, Array, Array]] = []

    def note(self, fingerprints: bool, seals: Array | None) -> None:
        lanes = self.group.lanes
        holdings = lanes.fingerprints() if fingerprints else self.none
        sealed = self.none if seals is None else seals
        self.rows.append((self.group.day, lanes.levels, lanes.divisors, holdings, sealed))

    def figures(self, places: Mapping[Lane, int], periods: Mapping[Lane, Period]) -> Figures:
        lanes = self.group.lanes
        rules = self.group.lanes.rules
        days, levels, divisors, holdings, seals = map(np.array, zip(*self.rows, strict=True))
        first = np.maximum([periods[lane].first for lane in lanes.keys], rules.base_day)
        lane, day = np.nonzero(first[:, None] <= days)
        columns: dict[str, Array] = {
            "lane": np.array([places[key] for key in lanes.keys], dtype=np.intp)[lane],
            "day": days[day].astype(np.int32),
        }
        for place, variant in enumerate(VARIANTS):
            defined = np.array([variant in each.variants for each in rules.definitions])[lane]
            for names, values in ((LEVELS, levels), (DIVISORS, divisors)):
                known = defined & ~np.isnan(values[day, lane, place])
                columns[names[place]] = np.where(known, values[day, lane, place], np.nan)
        return Figures(columns | {"holdings": holdings[day, lane], "seal": seals[day, lane]})

    def warn_of_taxes(self, replay: Replay) -> None:
        lanes = self.group.lanes
        for lane, cause in lanes.untaxed.items():
            if "net" in lanes.rules.definitions[lane].variants:
                replay.untaxed[lanes.keys[lane].code] = cause
                replay.warn(f"{lanes.keys[lane].code}: {cause}")


def defined(
    journal: Journal, lanes: Sequence[Lane], periods: Mapping[Lane, Period], figures: Figures
) -> Figures:
    """Without the days on which the definition in force does not publish the lane's series."""
    keep = np.ones(len(figures), dtype=bool)
    for lane, period in periods.items():
        index = journal.family.indices[lane.code]
        if len(index.amendments) > 1 and lane.series != index.currency:
            for row in np.flatnonzero(figures["lane"] == lanes.index(lane)):
                day = int(figures["day"][row])
                keep[row] = (
                    lane.series in index.definition_on(day, period.course.hidden_on(day)).series
                )
    return figures if keep.all() else figures.where(keep)
