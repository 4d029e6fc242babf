"""Putting each part of a correction before the policy of each index that it affects."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import NamedTuple

from domain.corrections import Age, Decision, Outcome, Part, Treatment
from domain.days import BEGINNING, END, Day, iso, to_date
from domain.errors import CalculationError, InputError, PolicyError
from domain.events import stream_id
from domain.index import Hidden, Index
from domain.policies import Case, Judge
from domain.warning import warn
from ledger.commands.correct.pieces import Piece
from ledger.commands.correct.request import Request
from ledger.commands.correct.trial import Trial, gross_impact_bp, impact_bp, moved_a_divisor
from projections.journal import Journal
from projections.official import Differences


def judge_of(journal: Journal, code: str, discovered: Day) -> Judge:
    index = journal.family.indices[code]
    return Judge(index.definition_on(discovered), journal.calendar(index))


def check_discovery(discovered: Day, first_days: Mapping[str, Day]) -> None:
    """An error may reach some indices only after it was discovered in another."""
    if first_days and discovered < min(first_days.values()):
        code = min(first_days, key=first_days.__getitem__)
        raise InputError(
            f"--discovered {iso(discovered)} is before {iso(first_days[code])}, the first "
            f"published day of {code} that the error affects. Give the day that it was noticed."
        )


class _Ruling(NamedTuple):
    """What one index's policy says of one part."""

    decision: Decision | None
    why: str
    impact_bp: float
    weighed: Hidden
    """The parts that were measured together."""


class Bench:
    def __init__(self, trial: Trial, request: Request) -> None:
        self.trial, self.journal, self.request = trial, trial.journal, request
        self.judge = cache(lambda code: judge_of(self.journal, code, request.discovered))
        self._measure = cache(self._measure_once)

    def decide(self, pieces: Mapping[str, tuple[Piece, Age]]) -> tuple[Part, ...]:
        """If any index's policy restates, every index is restated for all that it weighed."""
        self._everything = self.trial.showing(pieces)
        self._cases = self._hear({label: piece.error for label, (piece, _) in pieces.items()})
        self._restatable = [
            label
            for label, cases in self._cases.items()
            if any(self.judge(code).could_restate(case) for code, case in cases.items())
        ]
        rulings = {
            label: {code: self._rule(label, code) for code in sorted(cases)}
            for label, cases in self._cases.items()
        }
        restated = {
            label
            for theirs in rulings.values()
            for ruling in theirs.values()
            if ruling.decision == "restate"
            for label in ruling.weighed
        }
        return tuple(
            self._part(label, piece, age, rulings[label], label in restated)
            for label, (piece, age) in pieces.items()
        )

    def _measure_once(self, labels: Hidden) -> Differences:
        """Facts that give no level without the rest of the correction are measured with it."""
        try:
            return self.trial.showing(labels)
        except CalculationError:
            return self._everything

    def _hear(self, errors: Mapping[str, str]) -> dict[str, dict[str, Case]]:
        """Each part, as each index that it affects sees it."""
        cases = {}
        for label, error in errors.items():
            found = self._measure(frozenset([label]))
            cases[label] = self._cases_of(error, found, found.rows_by_index)
        # An index that only the parts together affect must wait for each of them.
        unheard = set(self._everything.rows_by_index).difference(*cases.values())
        for label, error in errors.items():
            cases[label] |= self._cases_of(error, self._everything, unheard)
            first_days = {code: case.first_day for code, case in cases[label].items()}
            check_discovery(self.request.discovered, first_days)
        return cases

    def _cases_of(self, error: str, found: Differences, codes: Iterable[str]) -> dict[str, Case]:
        return {
            code: Case(
                error=error,
                first_day=found.first_day(code),
                discovered=self.request.discovered,
                manifest=self.request.manifest,
                on_base_date=found.first_day(code) == self.journal.family.indices[code].base_day,
                moved_a_divisor=moved_a_divisor(found, code),
            )
            for code in codes
        }

    def _rule(self, label: str, code: str) -> _Ruling:
        judge, case = self.judge(code), self._cases[label][code]
        weighed = self._restatable_for(code) if judge.could_restate(case) else frozenset([label])
        found, reference = self._measure(weighed), self._reference(judge)
        if reference is None:
            impact = impact_bp(found, code)
            return _Ruling(*judge.rule(case, impact), impact, weighed)
        impact = gross_impact_bp(found, reference.code, reference.currency)
        where = f" on the gross level of {reference.code}"
        return _Ruling(*judge.rule(case, impact, where), impact, weighed)

    def _restatable_for(self, code: str) -> Hidden:
        """The parts that could be restated, less those that this index's own policy rules out."""
        return frozenset(
            label
            for label in self._restatable
            if code not in self._cases[label]
            or self.judge(code).could_restate(self._cases[label][code])
        )

    def _reference(self, judge: Judge) -> Index | None:
        if judge.reference is None:
            return None
        family, wanted = self.journal.family, stream_id(judge.reference)
        index = next((each for each in family.indices.values() if each.id == wanted), None)
        if index and index.code in family.source.published and "gross" in index.definition.variants:
            return index
        warn(
            f"The reference index {judge.reference} has no published gross level on this source, "
            "so an index that names it is judged by its own impact."
        )
        return None

    def _part(
        self, label: str, piece: Piece, age: Age, rulings: Mapping[str, _Ruling], restated: bool
    ) -> Part:
        outcomes = (
            self._outcome(code, self._cases[label][code], ruling, restated)
            for code, ruling in rulings.items()
        )
        return Part(
            label=label,
            error=piece.error,
            age=age,
            since=None if piece.since == BEGINNING else to_date(piece.since),
            rows=len(piece),
            outcomes=tuple(self.treated(outcome, piece.error) for outcome in outcomes),
        )

    def _outcome(self, code: str, case: Case, ruling: _Ruling, restated: bool) -> Outcome:
        judge, given, why = self.judge(code), self.request.decision, ruling.why
        decision = given or ("restate" if restated else ruling.decision)
        if decision is None:
            raise PolicyError(
                f"{code}: the {judge.name} policy leaves this to the committee, because {why}. "
                f"Its impact is {ruling.impact_bp:.2f} bp. "
                "Give --decision restate, forward, next-review or none."
            )
        if decision != ruling.decision:
            cause = "at the committee's discretion" if given else "with the rest of the family"
            why = f"{cause}; the policy says {ruling.decision or 'nothing'}, as {why}"
        return Outcome(
            index=code,
            first_day=to_date(case.first_day),
            age_days=judge.age_days(case.first_day, case.discovered),
            impact_bp=ruling.impact_bp,
            threshold_bp=judge.threshold_bp,
            policy=judge.name,
            row=judge.row(case.error).name,
            policy_decision=ruling.decision,
            decision=decision,
            rule=why,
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
