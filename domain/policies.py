"""Restatement policies, as tables, and the one function that reads them."""

from dataclasses import dataclass
from typing import NamedTuple

from domain.calendars import Calendar
from domain.corrections import Age, Decision, Method
from domain.days import Day, months_after
from domain.definition import Definition


class Treated(NamedTuple):
    """How a corrected fact comes in when history stands."""

    forward: Method
    none: Method
    """A fact that is still in force applies from the effective day, and the level holds."""


ERRORS: dict[str, Treated] = {
    "close or fixing": Treated(forward="catch up", none="never"),
    "quote currency": Treated(forward="catch up", none="hold"),
    "action": Treated(forward="catch up", none="never"),
    "dividend": Treated(forward="reinvest", none="never"),
    "tax": Treated(forward="reinvest", none="hold"),
    "shares or weight": Treated(forward="hold", none="hold"),
    "foreign limit too high": Treated(forward="hold", none="hold"),
    "foreign limit too low": Treated(forward="hold", none="hold"),
    "member": Treated(forward="hold", none="hold"),
    "merger or delisting": Treated(forward="catch up", none="hold"),
    "identifier": Treated(forward="catch up", none="hold"),
    "holiday": Treated(forward="catch up", none="never"),
    "definition": Treated(forward="catch up", none="hold"),
}
"""The kinds of error. Intraday levels are indicative, and are never corrected."""

LEFT_TO_THE_COMMITTEE = ("holiday", "definition")
"""No policy covers these, nor an error on the base date."""

NOTICE_DAYS = 2


@dataclass(frozen=True)
class PolicyRow:
    name: str
    errors: tuple[str, ...]
    if_it_qualifies: Decision
    otherwise: Decision = "forward"
    with_notice: bool = False


@dataclass(frozen=True)
class Policy:
    rows: tuple[PolicyRow, ...]
    window_days: int | None = None
    """An error qualifies up to this age. None is any age."""
    limit_months: int | None = None
    """An error that is discovered later than this gets `none`."""
    must_be_manifest: bool = False
    always_catches_up: bool = False
    refers_old_divisor_errors: bool = False
    """Outside the window, an error that moved a divisor is left to the committee."""


POLICIES: dict[str, Policy] = {
    # Bloomberg Global Equity Indices, Appendix I.
    "threshold": Policy(
        window_days=2,
        limit_months=12,
        rows=(
            PolicyRow(
                "close, fixing, dividend, tax or action",
                ("close or fixing", "quote currency", "action", "dividend", "tax"),
                if_it_qualifies="restate",
            ),
            PolicyRow(
                "shares, float or weight", ("shares or weight",), "restate", with_notice=True
            ),
            PolicyRow(
                "foreign limit too high", ("foreign limit too high",), "forward", with_notice=True
            ),
            PolicyRow(
                "foreign limit too low, addition or deletion",
                ("foreign limit too low", "member", "merger or delisting"),
                if_it_qualifies="next-review",
                otherwise="next-review",
            ),
            PolicyRow("identifier", ("identifier",), if_it_qualifies="forward"),
        ),
    ),
    # Refinitiv Global Equity Indices, section 6.2.
    "manifest-error": Policy(
        must_be_manifest=True,
        rows=(PolicyRow("any error", tuple(ERRORS), if_it_qualifies="restate"),),
    ),
    # S-Network ESG Best Practices Indices, section XVII.
    "five-day": Policy(
        window_days=5,
        always_catches_up=True,
        refers_old_divisor_errors=True,
        rows=(PolicyRow("any error", tuple(ERRORS), if_it_qualifies="forward"),),
    ),
}


class Case(NamedTuple):
    """An error, as one index sees it."""

    error: str
    first_day: Day
    """The first published day that it affects."""
    discovered: Day
    manifest: bool
    on_base_date: bool
    moved_a_divisor: bool


Ruled = tuple[Decision | None, str]
"""A decision and the reason for it. None leaves the decision to the committee."""


def _by_divisor(case: Case, age: Age, aged: str) -> Ruled:
    if not case.moved_a_divisor:
        return "forward", "it moved no divisor"
    return "forward" if age == "inside the window" else None, f"it moved a divisor, and {aged}"


class Judge:
    """One index's policy, with the figures that its definition gives."""

    def __init__(self, definition: Definition, calendar: Calendar) -> None:
        own = definition.restatement
        policy = POLICIES[definition.policy]
        self.name = definition.policy
        self.policy = policy
        self.calendar = calendar
        self.threshold_bp = own.threshold_bp
        self.reference = own.reference
        self.window_days = policy.window_days if own.window_days is None else own.window_days
        self.limit_months = policy.limit_months if own.limit_months is None else own.limit_months

    def row(self, error: str) -> PolicyRow:
        uncovered = PolicyRow(error, (error,), if_it_qualifies="forward")
        return next((row for row in self.policy.rows if error in row.errors), uncovered)

    def age_days(self, first_day: Day, discovered: Day) -> int:
        return len(self.calendar.between(first_day + 1, discovered))

    def age(self, first_day: Day, discovered: Day) -> Age:
        limit = self.limit_months
        window = self.window_days
        if limit is not None and discovered > months_after(first_day, limit):
            return "past the limit"
        inside = window is None or self.age_days(first_day, discovered) <= window
        return "inside the window" if inside else "outside the window"

    def could_restate(self, case: Case) -> bool:
        """Whether only the impact remains to be weighed."""
        return (
            self.row(case.error).if_it_qualifies == "restate"
            and not (case.on_base_date or case.error in LEFT_TO_THE_COMMITTEE)
            and self.age(case.first_day, case.discovered) == "inside the window"
            and (case.manifest or not self.policy.must_be_manifest)
        )

    def rule(self, case: Case, impact_bp: float, where: str = "") -> Ruled:
        """What the policy says, and why. `where` names the level, if it is another index's."""
        row = self.row(case.error)
        age = self.age(case.first_day, case.discovered)
        days = self.age_days(case.first_day, case.discovered)
        aged = f"age {days} is {age} of {self.window_days} calculation days"
        if case.error in LEFT_TO_THE_COMMITTEE:
            return None, f"no policy covers a wrong {case.error}"
        if case.on_base_date:
            return None, "no policy covers a wrong base-date fact"
        if age == "past the limit":
            return "none", f"it was discovered more than {self.limit_months} months later"
        if self.policy.refers_old_divisor_errors:
            return _by_divisor(case, age, aged)
        if row.if_it_qualifies == row.otherwise:
            return row.otherwise, f"the row for {row.name} never restates"
        if age == "outside the window":
            return row.otherwise, aged
        if self.policy.must_be_manifest and not case.manifest:
            return row.otherwise, "it was not declared a manifest error"
        return self._by_impact(row, round(impact_bp, 6), where, aged)

    def _by_impact(self, row: PolicyRow, impact_bp: float, where: str, aged: str) -> Ruled:
        measured = f"{impact_bp:.10g} bp{where}"
        threshold = f"{self.threshold_bp:g} bp"
        if impact_bp <= self.threshold_bp:
            return row.otherwise, f"{measured} is not over {threshold}"
        because = "it was declared a manifest error" if self.policy.must_be_manifest else aged
        return row.if_it_qualifies, f"{measured} is over {threshold}, and {because}"

    def method(self, error: str, decision: Decision, lasting: bool = False) -> Method:
        """A `lasting` error, such as a missed split, still bears on share counts or members."""
        if decision == "next-review":
            return "next rebalance"
        if decision == "none":
            return "hold" if lasting else ERRORS[error].none
        return "catch up" if self.policy.always_catches_up else ERRORS[error].forward

    def effective_day(self, error: str, decision: Decision, published: Day, discovered: Day) -> Day:
        day = self.calendar.on_or_after(max(published + 1, discovered))
        with_notice = decision == "forward" and self.row(error).with_notice
        return self.calendar.after(day, NOTICE_DAYS) if with_notice else day
