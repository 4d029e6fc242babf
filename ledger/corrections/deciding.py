"""Putting each part of a correction before the policy of each index that it affects."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

from domain.corrections import AGES, Age, Decision, Outcome, Part, Treatment
from domain.days import BEGINNING, END, Day, iso, to_date
from domain.errors import CalculationError, InputError, LedgerWarning, PolicyError
from domain.events import stream_id
from domain.policies import Case, Judge
from ledger.corrections.pieces import Piece
from ledger.corrections.request import Request
from ledger.corrections.trial import Trial, gross_impact_bp, impact_bp, moved_a_divisor
from projections.journal import Journal
from projections.official import Differences


def judge_of(journal: Journal, code: str, discovered: Day) -> Judge:
    index = journal.family.indices[code]
    return Judge(index.definition_on(discovered), journal.calendar(index))


def age_of(journal: Journal, found: Differences, discovered: Day) -> Age:
    """The youngest class of age that any affected index gives it."""
    ages = (
        judge_of(journal, c, discovered).age(found.first_day(c), discovered)
        for c in found.rows_by_index
    )
    return min(ages, key=AGES.index, default=AGES[-1])


@dataclass
class _Hearing:
    """One part, and how each index that it affects sees it."""

    piece: Piece
    age: Age
    found: Differences
    cases: dict[str, Case]


class Bench:
    def __init__(self, trial: Trial, request: Request) -> None:
        self.trial, self.journal, self.request = trial, trial.journal, request
        self.judge = cache(lambda code: judge_of(self.journal, code, request.discovered))

    def decide(self, pieces: Mapping[str, tuple[Piece, Age]]) -> tuple[Part, ...]:
        """Parts that could be restated are measured together, and are restated together."""
        everything = self.trial.showing(pieces)
        hearings = {label: self._hear(label, *each, everything) for label, each in pieces.items()}
        # An index that only the parts together affect must wait for each of them.
        unheard = set(everything.rows_by_index).difference(*(h.cases for h in hearings.values()))
        for hearing in hearings.values():
            hearing.cases |= {code: self._case(hearing.piece, everything, code) for code in unheard}
        together = [
            label
            for label, hearing in hearings.items()
            if any(self.judge(code).could_restate(case) for code, case in hearing.cases.items())
        ]
        for label in together:
            hearings[label].found = self._measure(together, everything)
        rulings = {label: self._rulings(hearing) for label, hearing in hearings.items()}
        restates = any(
            said == "restate" for label in together for said, _, _ in rulings[label].values()
        )
        return tuple(
            self._part(label, hearing, rulings[label], restates and label in together)
            for label, hearing in hearings.items()
        )

    def _measure(self, labels: list[str], everything: Differences) -> Differences:
        """Facts that give no level without the rest of the correction are measured with it."""
        try:
            return self.trial.showing(labels)
        except CalculationError:
            return everything

    def _hear(self, label: str, piece: Piece, age: Age, everything: Differences) -> _Hearing:
        found = self._measure([label], everything)
        return _Hearing(
            piece,
            age,
            found,
            {code: self._case(piece, found, code) for code in found.rows_by_index},
        )

    def _case(self, piece: Piece, found: Differences, code: str) -> Case:
        first, discovered = found.first_day(code), self.request.discovered
        if discovered < first:
            raise InputError(
                f"--discovered {iso(discovered)} is before {iso(first)}, the first published day "
                f"of {code} that the error affects. Give the day that it was noticed."
            )
        on_base_date = first == self.journal.family.indices[code].base_day
        moved = moved_a_divisor(found, code)
        return Case(piece.error, first, discovered, self.request.manifest, on_base_date, moved)

    def _rulings(self, hearing: _Hearing) -> dict[str, tuple[Decision | None, str, float]]:
        rulings = {}
        for code, case in sorted(hearing.cases.items()):
            impact, whose = self._weighed_bp(hearing.found, code)
            said, why = self.judge(code).rule(case, impact)
            rulings[code] = (said, why + whose * (" bp " in why), impact)
        return rulings

    def _weighed_bp(self, found: Differences, code: str) -> tuple[float, str]:
        """An index's own impact, or that on the gross level of its reference."""
        named, family = self.judge(code).reference, self.journal.family
        if named is None:
            return impact_bp(found, code), ""
        reference = next((i for i in family.indices.values() if i.id == stream_id(named)), None)
        if (
            reference
            and reference.code in family.source.published
            and "gross" in reference.definition.variants
        ):
            return gross_impact_bp(
                found, reference.code, reference.currency
            ), f" (on the gross level of {reference.code})"
        warnings.warn(
            f"The reference index {named} has no published gross level on this source, so an "
            "index that names it is judged by its own impact.",
            LedgerWarning,
            stacklevel=2,
        )
        return impact_bp(found, code), ""

    def _part(
        self,
        label: str,
        hearing: _Hearing,
        rulings: dict[str, tuple[Decision | None, str, float]],
        restates: bool,
    ) -> Part:
        outcomes = []
        for code, (said, why, impact) in rulings.items():
            judge, case = self.judge(code), hearing.cases[code]
            decision = self.request.decision or ("restate" if restates else said)
            if decision is None:
                raise PolicyError(
                    f"{code}: the {judge.name} policy leaves this to the committee, because {why}. "
                    f"Its impact is {impact:.2f} bp. "
                    "Give --decision restate, forward, next-review or none."
                )
            if decision != said:
                cause = (
                    "at the committee's discretion"
                    if self.request.decision
                    else "with the rest of the correction"
                )
                why = f"{cause}; the policy says {said or 'nothing'}, as {why}"
            outcome = Outcome(
                index=code,
                first_day=to_date(case.first_day),
                age_days=judge.age_days(case.first_day, case.discovered),
                impact_bp=impact,
                threshold_bp=judge.threshold_bp,
                policy=judge.name,
                row=judge.row(case.error).name,
                policy_decision=said,
                decision=decision,
                rule=why,
            )
            outcomes.append(self.treated(outcome, case.error))
        piece = hearing.piece
        since = None if piece.since == BEGINNING else to_date(piece.since)
        return Part(
            label=label,
            error=piece.error,
            age=hearing.age,
            since=since,
            rows=len(piece),
            outcomes=tuple(outcomes),
        )

    def treated(self, outcome: Outcome, error: str) -> Outcome:
        """The outcome, with the treatment and the effective day that its decision gives."""
        if outcome.decision == "restate":
            return outcome.model_copy(update={"treatments": (), "effective": None})
        family, judge = self.journal.family, self.judge(outcome.index)
        published = family.source.published[outcome.index]
        day = judge.effective_day(error, outcome.decision, published, self.request.discovered)
        treatment = Treatment(method=judge.method(error, outcome.decision), effective=to_date(day))
        acts = self.journal.turning_day(family.indices[outcome.index], treatment)
        effective = None if acts == END else to_date(acts)
        return outcome.model_copy(update={"treatments": (treatment,), "effective": effective})
