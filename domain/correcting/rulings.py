"""Putting each part of a correction before the policy of each index that it affects."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from domain.corrections import Age, Decision, Outcome, Part, Treatment
from domain.courses import acting_day
from domain.days import BEGINNING, END, Day, iso, to_date
from domain.errors import InputError, PolicyError
from domain.policies import Case, Judge

Labels = frozenset[str]

_HELD_BACK = (
    "it is one error with facts that cannot be restated, and restating it alone would take a "
    "level further from the truth"
)


class Affected(NamedTuple):
    """What a decision must know of an index, as it stood before the command."""

    judge: Judge
    published: Day
    last_day: Day
    next_rebalance: Callable[[Day], Day]


@dataclass(frozen=True)
class Hearing:
    """A part that has been measured, and waits for its decision."""

    label: str
    error: str
    age: Age
    since: Day
    rows: int
    lasting: bool
    """It bears on share counts or members, and so applies even if nothing is made good."""
    cases: Mapping[str, Case]
    """How each index that it affects sees it, by code."""
    held_back: bool = False
    """Restating it would take a level further from the truth."""


class Weighed(NamedTuple):
    """The impact that an index's policy compares with its threshold."""

    impact_bp: float
    where: str = ""
    """Words that name the level, if it is another index's."""


class _Ruling(NamedTuple):
    """What one index's policy says of one part."""

    decision: Decision | None
    why: str
    impact_bp: float
    together: Labels
    """The parts that were measured together."""


def decide(
    hearings: Sequence[Hearing],
    affected: Callable[[str], Affected],
    weigh: Callable[[Labels, str], Weighed],
    given: Decision | None,
) -> tuple[Part, ...]:
    """If any index's policy restates, every index is restated for all that it weighed.

    `weigh` gives the impact of some parts on an index, and `given` overrides every policy.
    """
    restatable = [
        hearing
        for hearing in hearings
        if any(_could_restate(hearing, code, affected(code).judge) for code in hearing.cases)
    ]
    rulings = {
        (hearing.label, code): _rule(hearing, code, affected(code).judge, restatable, weigh)
        for hearing in hearings
        for code in hearing.cases
    }
    restating = [ruling.together for ruling in rulings.values() if ruling.decision == "restate"]
    restated = frozenset[str]().union(*restating)
    parts = []
    for hearing in hearings:
        outcomes = []
        for code in sorted(hearing.cases):
            index = affected(code)
            ruling = rulings[hearing.label, code]
            outcome = _outcome(hearing, code, index.judge, ruling, given, hearing.label in restated)
            case = hearing.cases[code]
            outcomes.append(treated(outcome, case.error, hearing.lasting, index, case.discovered))
        parts.append(_part(hearing, outcomes))
    return tuple(parts)


def _could_restate(hearing: Hearing, code: str, judge: Judge) -> bool:
    return not hearing.held_back and judge.could_restate(hearing.cases[code])


def _rule(
    hearing: Hearing,
    code: str,
    judge: Judge,
    restatable: Sequence[Hearing],
    weigh: Callable[[Labels, str], Weighed],
) -> _Ruling:
    """A part is weighed with all that could be restated, less what this policy rules out."""
    together = frozenset([hearing.label])
    if _could_restate(hearing, code, judge):
        together = frozenset(
            other.label
            for other in restatable
            if code not in other.cases or _could_restate(other, code, judge)
        )
    weighed = weigh(together, code)
    decision, why = judge.rule(hearing.cases[code], *weighed)
    if hearing.held_back and decision in ("restate", "none"):
        decision = judge.row(hearing.cases[code].error).otherwise
        why = _HELD_BACK
    return _Ruling(decision, why, weighed.impact_bp, together)


def _outcome(
    hearing: Hearing,
    code: str,
    judge: Judge,
    ruling: _Ruling,
    given: Decision | None,
    restated: bool,
) -> Outcome:
    case = hearing.cases[code]
    why = ruling.why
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
        error=None if case.error == hearing.error else case.error,
    )


def _part(hearing: Hearing, outcomes: Sequence[Outcome]) -> Part:
    return Part(
        label=hearing.label,
        error=hearing.error,
        age=hearing.age,
        since=None if hearing.since == BEGINNING else to_date(hearing.since),
        rows=hearing.rows,
        outcomes=tuple(outcomes),
    )


def treated(
    outcome: Outcome, error: str, lasting: bool, index: Affected, discovered: Day
) -> Outcome:
    """The outcome, with the treatment and the effective day that its decision gives.

    An index that has ceased by then has no effective day. It keeps the treatment, in case the
    cessation is withdrawn.
    """
    if outcome.decision == "restate":
        return outcome.as_restated()
    day = index.judge.effective_day(error, outcome.decision, index.published, discovered)
    method = index.judge.method(error, outcome.decision, lasting)
    treatment = Treatment(method=method, effective=to_date(day))
    acts = acting_day(treatment, index.next_rebalance)
    effective = to_date(acts) if acts < END and acts <= index.last_day else None
    return outcome.model_copy(update={"treatments": (treatment,), "effective": effective})


def has_acted(treatment: Treatment, index: Affected) -> bool:
    """Whether it has taken effect on a published day."""
    if treatment.effective > to_date(index.published):
        return False
    return acting_day(treatment, index.next_rebalance) <= index.published


def check_discovery(discovered: Day, first_days: Iterable[tuple[Day, str]]) -> None:
    """Only the earliest counts: an error may reach other indices and days after its discovery."""
    first, code = min(first_days, default=(BEGINNING, ""))
    if discovered < first:
        raise InputError(
            f"--discovered {iso(discovered)} is before {iso(first)}, the first "
            f"published day of {code} that the error affects. Give the day that it was noticed."
        )
