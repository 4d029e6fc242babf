"""What the checks found, and which of it stops a publication."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from domain.days import Day
from domain.family import Family

FINDINGS = (
    *("jump", "fixing", "stale", "missing", "shares", "dividend", "divisor", "review"),
    "second-source",
)
"""These always stop a publication."""

WARNINGS = (
    *("due", "calendar", "unchanged", "stale-fixing", "inverse", "currency", "repeat", "leaver"),
    *("old-identifier", "reit"),
)
"""These stop the publication of an index only if its definition is strict."""

_LASTING = ("stale-fixing", "currency")
"""These hold day after day until they are mended, so a command gives only the first day."""

_ORDER = {check: place for place, check in enumerate(FINDINGS + WARNINGS)}


class Finding(NamedTuple):
    day: Day
    security: str | None
    check: str
    detail: str


class Findings:
    """It holds each finding or warning once, with the indices that it concerns."""

    def __init__(self) -> None:
        self._indices: dict[Finding, set[str]] = {}
        self._lasting: dict[tuple[str | None, str, str], set[str]] = {}

    def add(self, finding: Finding, codes: Iterable[str]) -> None:
        concerned = set(codes)
        if finding.check in _LASTING:
            told = self._lasting.setdefault(finding[1:], set())
            concerned -= told
            told |= concerned
        if concerned:
            self._indices.setdefault(finding, set()).update(concerned)

    def __len__(self) -> int:
        return len(self._indices)

    def __iter__(self) -> Iterator[tuple[Finding, list[str]]]:
        for finding in sorted(self._indices, key=_place):
            yield finding, sorted(self._indices[finding])

    def parted(self, family: Family) -> tuple["Findings", "Findings"]:
        """Give those that stop a publication, and those that only warn."""
        findings = Findings()
        warnings = Findings()
        for finding, codes in self:
            stopped = {code for code in codes if _stops(family, code, finding)}
            findings.add(finding, stopped)
            warnings.add(finding, set(codes) - stopped)
        return findings, warnings


def _stops(family: Family, code: str, finding: Finding) -> bool:
    if finding.check in FINDINGS:
        return True
    return family.indices[code].definition_on(finding.day).checks.strict


def _place(finding: Finding) -> tuple[Day, int, str, str]:
    return finding.day, _ORDER[finding.check], finding.security or "", finding.detail
