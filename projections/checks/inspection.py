"""Running every check beside a replay, for all of its indices at once."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from domain.days import Day
from projections.checks import closes, fixings, issuers, jumps, membership
from projections.checks.scene import Flag, Outside, Scene, Stretch
from projections.opening import Opening, Openings
from projections.replay.group import Group, Watch
from projections.replay.lanes import Lane
from projections.replay.run import Leg, Replay

CHECKS: dict[str, Callable[[Scene], Iterator[Flag]]] = {
    "jump": jumps.jump,
    "fixing": fixings.fixing,
    "stale": closes.stale,
    "missing": closes.missing,
    "shares": issuers.shares,
    "dividend": issuers.dividend,
    "divisor": membership.divisor,
    "review": membership.review,
    "second-source": closes.second_source,
}
"""A check is a function of one closed day. `check` and `publish` run every one that is here."""


class Finding(NamedTuple):
    day: Day
    security: str | None
    check: str
    detail: str


class Findings:
    """Each finding once, with the indices that it concerns."""

    def __init__(self) -> None:
        self._indices: dict[Finding, set[str]] = {}

    def add(self, finding: Finding, codes: Iterable[str]) -> None:
        if concerned := set(codes):
            self._indices.setdefault(finding, set()).update(concerned)

    def __len__(self) -> int:
        return len(self._indices)

    def __iter__(self) -> Iterator[tuple[Finding, list[str]]]:
        order = list(CHECKS)
        for each in sorted(
            self._indices, key=lambda f: (f.day, order.index(f.check), f.security or "", f.detail)
        ):
            yield each, sorted(self._indices[each])


class Inspection(Replay):
    """A replay that checks each wanted day as it closes it."""

    def __init__(self, replay: Replay, outside: Outside, checks: Iterable[str] = CHECKS) -> None:
        super().__init__(**vars(replay))
        self.outside, self.findings = outside, Findings()
        self._checks = {name: CHECKS[name] for name in checks}
        self.carried: dict[Day, set[str]] = {}
        """The members that had no close on the last day of a leg."""

    def days(
        self, legs: Mapping[Lane, Leg], opens: bool = False, watch: Watch | None = None
    ) -> Iterator[Group]:
        openings = Openings(watch)
        firsts, stretch = {lane.code: leg.first for lane, leg in legs.items()}, None
        last = max((leg.last for leg in legs.values()), default=0)
        for group in super().days(legs, opens=True, watch=openings):
            if group.is_open:
                openings.latest.opened()
            else:
                if stretch is None or stretch.page is not group.page:
                    stretch = Stretch(group, firsts)
                self._inspect(scene := Scene(stretch, openings.latest, self.outside))
                if group.day == last and scene.due.any():
                    self.carried.setdefault(last, set()).update(map(scene.name, scene.unpriced))
            if opens or not group.is_open:
                yield group

    def look_ahead(self, legs: Mapping[Lane, Leg], last: Day) -> None:
        """Check the rebalances that come after the legs' last days, through `last`."""
        for group in Replay.days(self, legs):
            ending = np.array([legs[lane].last == group.day for lane in group.lanes.keys])
            if ending.any():
                stretch = Stretch(group, {lane.code: group.day for lane in legs})
                scene = Scene(stretch, Opening(group), self.outside)
                lanes = np.flatnonzero(ending & stretch.own_series)
                for day, flag in membership.coming_reviews(scene, lanes, last):
                    self._add(scene, day, "review", flag)

    def _inspect(self, scene: Scene) -> None:
        if scene.due.any():
            for name, check in self._checks.items():
                for flag in check(scene):
                    self._add(scene, scene.day, name, flag)

    def _add(self, scene: Scene, day: Day, check: str, flag: Flag) -> None:
        security = None if flag.security is None else scene.name(flag.security)
        codes = (scene.lanes.keys[lane].code for lane in flag.lanes)
        self.findings.add(Finding(day, security, check, flag.detail), codes)
