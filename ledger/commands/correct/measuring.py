"""Measuring the impact of each part on each index."""

from collections.abc import Iterable, Sequence

import numpy as np

from domain.columns import Array
from domain.correcting.rulings import Hearing, Labels, Weighed, check_discovery
from domain.events import stream_id
from domain.index import Index
from domain.policies import Case, Judge
from domain.warning import warn
from ledger.commands.correct.scenarios import Scenarios
from ledger.commands.correct.sorting import Alike
from ledger.commands.correct.submission import Submission
from projections.figures import DIVISORS, LEVELS
from projections.official import Differences

_SAME_DIVISOR = 1e-12
_GROSS = LEVELS.index("gross_return")


class Measurement:
    """The parts of a submission with their labels, as each index sees them."""

    def __init__(self, submission: Submission, scenarios: Scenarios, groups: Sequence[Alike]):
        self.submission = submission
        self.scenarios = scenarios
        self.ordinary = submission.ordinary({str(n): each.rows for n, each in enumerate(groups)})
        kept = [group for group in groups if not self._set_aside(group)]
        self.groups = {f"{submission.id}.{n}": group for n, group in enumerate(kept, 1)}
        self.rows = {label: group.rows for label, group in self.groups.items()}
        self._found: dict[Labels, Differences] = {}
        self.hearings = self._hearings()

    def _set_aside(self, group: Alike) -> bool:
        """Rows that cancel each other exactly are ordinary facts after all."""
        found = self.scenarios.right_or_none(self.ordinary | group.rows)
        if found is None or found:
            return False
        self.ordinary = self.ordinary | group.rows
        return True

    def rows_of(self, labels: Iterable[str]) -> Array:
        chosen = (self.rows[label] for label in labels)
        rows: Array = np.logical_or.reduce([self.submission.no_rows(), *chosen])
        return rows

    def _of(self, labels: Labels) -> Differences:
        """Facts that give no level without the rest of the correction are measured with it."""
        if labels not in self._found:
            found = self.scenarios.right_or_none(self.ordinary | self.rows_of(labels))
            self._found[labels] = self.scenarios.everything() if found is None else found
        return self._found[labels]

    def _hearings(self) -> list[Hearing]:
        everything = self.scenarios.everything()
        alone = {label: self._of(frozenset([label])) for label in self.groups}
        # An index that only the parts together affect must wait for each of them.
        heard = (found.rows_by_index for found in alone.values())
        unheard = set(everything.rows_by_index).difference(*heard)
        hearings = []
        for label, group in self.groups.items():
            cases = self._cases(group, alone[label], alone[label].rows_by_index)
            cases |= self._cases(group, everything, unheard)
            hearing = Hearing(
                label=label,
                error=group.error,
                age=group.age,
                since=int(self.submission.rows["since"][group.rows].min()),
                rows=int(group.rows.sum()),
                lasting=group.lasting,
                cases=cases,
                held_back=group.held_back,
            )
            hearings.append(hearing)
        first_days = (
            (case.first_day, code) for each in hearings for code, case in each.cases.items()
        )
        check_discovery(self.submission.request.discovered, first_days)
        return hearings

    def _cases(self, group: Alike, found: Differences, codes: Iterable[str]) -> dict[str, Case]:
        request = self.submission.request
        indices = self.submission.told.journal.family.indices
        return {
            code: Case(
                error=group.errors.get(code, group.error),
                first_day=found.first_day(code),
                discovered=request.discovered,
                manifest=request.manifest,
                on_base_date=found.first_day(code) == indices[code].base_day,
                moved_a_divisor=_moved_a_divisor(found, code),
            )
            for code in codes
        }

    def weigh(self, labels: Labels, code: str) -> Weighed:
        """The impact of some parts on an index, or on the gross level of its reference."""
        found = self._of(labels)
        reference = self._reference(self.submission.told.judge(code))
        rows = found.rows_by_index.get(reference.code if reference else code, np.empty(0, np.intp))
        if reference is None:
            return Weighed(_largest(found.impacts_bp[rows]))
        own = [found.lanes[lane].series == reference.currency for lane in found.old["lane"][rows]]
        impact = _largest(found.impacts_bp[rows[np.array(own, dtype=bool)], _GROSS])
        return Weighed(impact, f" on the gross level of {reference.code}")

    def _reference(self, judge: Judge) -> Index | None:
        if judge.reference is None:
            return None
        family = self.submission.told.journal.family
        index = family.indices.get(judge.reference)
        if index is None:
            wanted = stream_id(judge.reference)
            index = next((each for each in family.indices.values() if each.id == wanted), None)
        if index and index.code in family.source.published and "gross" in index.definition.variants:
            return index
        warn(
            f"The reference index {judge.reference} has no published gross level on this source, "
            "so an index that names it is judged by its own impact."
        )
        return None


def _largest(impacts_bp: Array) -> float:
    return round(float(impacts_bp.max(initial=0)), 6)


def _moved_a_divisor(found: Differences, code: str) -> bool:
    rows = found.rows_by_index[code]
    old, new = ([side[name][rows] for name in DIVISORS] for side in (found.old, found.new))
    return not np.allclose(old, new, rtol=_SAME_DIVISOR, atol=0, equal_nan=True)
