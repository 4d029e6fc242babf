"""The "as known at" control: the moments on its track, and where the page stands among them."""

from dataclasses import dataclass

from ledger.api.browsing import Timeline
from projections.answers.timeline import PastCommand


@dataclass(frozen=True)
class Waypoint:
    command: PastCommand
    known_at: str | None
    """What the address says to go there. It is None for the last, which is now."""


@dataclass(frozen=True)
class Control:
    position: int
    waypoints: list[Waypoint]
    place: int
    """That of the page's own moment among them, or -1 before the first."""

    @property
    def current(self) -> PastCommand | None:
        return self.waypoints[self.place].command if self.place >= 0 else None

    @property
    def earlier(self) -> Waypoint | None:
        return self.waypoints[self.place - 1] if self.place > 0 else None

    @property
    def later(self) -> Waypoint | None:
        return self.waypoints[self.place + 1] if self.place + 1 < len(self.waypoints) else None


def control_of(timeline: Timeline, is_past: bool) -> Control:
    commands = timeline.commands
    place = sum(command.position <= timeline.position for command in commands) - 1
    # A licensee's last moment is seldom the ledger's, but nothing that they can see comes after it.
    now = timeline.head if is_past else timeline.position
    if not is_past and place >= 0:
        now = commands[place].position
    waypoints = [
        Waypoint(command, None if command.position >= now else f"@{command.position}")
        for command in commands
    ]
    return Control(timeline.position, waypoints, place)
