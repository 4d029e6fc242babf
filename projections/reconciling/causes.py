"""Says why each break happened, as far as the ledger can tell, and no further."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from domain.columns import Array
from domain.currencies import major_unit
from domain.days import Day, iso
from projections.reconciling import suspects
from projections.reconciling.evidence import Evidence, evidence_on
from projections.reconciling.steps import Comparison, Step
from projections.reconciling.suspects import Finding, first_finding, listed
from projections.replay.lanes import Lane
from projections.replay.run import Replay

NOT_KNOWN = "The cause is not known."

_COMPARE_HOLDINGS = "`reconcile --holdings` with their members of that day can show more."
_SUBJECTS = {
    "close": "A close",
    "fixing": "A fixing",
    "action": "A corporate action",
    "holdings": "The holdings",
    "dividend": "A dividend",
}
_A_RUN_DAYS = 7
"""Breaks that are this near to each other may have one lasting cause."""
_FEWEST_TO_FIT = 4
_COINCIDENCE = 0.001


class _Facts(NamedTuple):
    """What is kept of a day once the replay has gone on."""

    member_change: str | None
    others: list[str]
    """What else happened that could bear on a step."""
    carried: list[str]
    """The closes and fixings that we carried from an earlier day."""
    has_fixings: bool
    payers: list[str]
    excess_returns: Array


class _Verdict(NamedTuple):
    """What the step of one variant and day is made of."""

    of_members: Finding | None = None
    has_members_part: bool = True
    """False for a step in a total return alone."""
    of_dividends: str | None = None


class Causes:
    """For one currency. It replays once, from the first break to the last."""

    def __init__(
        self, replay: Replay, lane: Lane, compared: Mapping[str, Comparison], first: Day, last: Day
    ) -> None:
        self._compared = compared
        self._journal = replay.journal
        self._index = replay.journal.family.indices[lane.code]
        self._usual = suspects.UsualDividends()
        self._facts: dict[Day, _Facts] = {}
        self._verdicts: dict[tuple[str, Day], _Verdict] = {}
        self._undoes: dict[str, dict[Day, Day]] = {}
        days = set()
        for variant, series in compared.items():
            days |= {day for day in series.days[series.is_break].tolist() if first <= day <= last}
            self._undoes[variant] = {back: day for day, back in series.undone_on.items()}
        for series in compared.values():
            days.update(*(pair for pair in series.undone_on.items() if days.intersection(pair)))
        with np.errstate(divide="ignore", invalid="ignore"):
            for day in evidence_on(replay, lane, {d for d in days if d > self._index.base_day}):
                self._examine(day)
        self._followed = {variant: self._member_followed(variant) for variant in compared}

    # What each day's evidence says.

    def _examine(self, day: Evidence) -> None:
        if not len(day.members):
            return
        self._facts[day.day] = _facts_of(day)
        for variant, series in self._compared.items():
            step = series.step_on(day.day)
            if step and step.is_break:
                self._verdicts[variant, day.day] = self._verdict(day, variant, step)

    def _beside(self, variant: str, step: Step) -> Step | None:
        """The step of another variant over the same days."""
        other = self._compared[variant].step_on(step.day) if variant in self._compared else None
        return other if other and other.since == step.since else None

    def _verdict(self, day: Evidence, variant: str, step: Step) -> _Verdict:
        price = self._beside("price", step)
        gross = self._beside("gross", step)
        if variant == "price":
            return self._of_the_price_level(day, step, gross or self._beside("net", step))
        if variant == "net" and gross and _is_its_own(step, gross) and not gross.is_break:
            return _Verdict(None, False, _of_the_tax(day, step.less(gross)))
        if price is None:
            dividend = first_finding(step, self._dividends(day, variant, step))
            members = first_finding(step, suspects.in_every_variant(day))
            return _Verdict(members if members and not dividend else dividend)
        members = first_finding(price, suspects.in_every_variant(day)) if price.is_break else None
        if not _is_its_own(step, price):
            return _Verdict(members)
        if variant == "net" and gross and _is_its_own(gross, price):
            # The gross level names the dividend, whatever tax they withhold from it.
            variant, step = "gross", gross
        dividends = self._of_dividends(day, variant, step.less(price), not price.is_break)
        return _Verdict(members, price.is_break, dividends)

    def _of_the_price_level(self, day: Evidence, step: Step, total: Step | None) -> _Verdict:
        found = first_finding(step, suspects.in_every_variant(day))
        if total is None or total.is_break or not _is_its_own(step, total):
            return _Verdict(found)
        reversed_ = step._replace(size=-step.size)
        regular = first_finding(reversed_, suspects.recorded_dividends(day, "gross"))
        words = (
            "A dividend: only the price level steps, as when one side takes a dividend for special "
            "and the other for regular."
        )
        if named := found if found and found.subject == "action" else regular:
            words += f" It {named.words.partition(', which')[0]}."
        return _Verdict(None, False, words)

    def _dividends(self, day: Evidence, variant: str, step: Step) -> list[suspects.Suspects]:
        recorded = list(suspects.recorded_dividends(day, variant))
        may_be_missing = variant == "gross" and step.size < 0
        return recorded + list(self._usual.missing_on(day) if may_be_missing else ())

    def _of_dividends(self, day: Evidence, variant: str, step: Step, is_alone: bool) -> str:
        opening = "only the total return steps" if is_alone else "the total return steps further"
        if found := first_finding(step, self._dividends(day, variant, step)):
            return f"A dividend: {opening}. The step {found.words}."
        side = "We reinvest more than they do" if step.size > 0 else "They reinvest more than we do"
        payers = self._facts[day.day].payers
        ours = f"ours of that day are from {listed(payers)}" if payers else "we have none that day"
        return f"A dividend: {opening}. {side}, and {ours}."

    def _member_followed(self, variant: str) -> str | None:
        """A wrong weight gives a step each day, in proportion to that security's own return."""
        series = self._compared[variant]
        days = [day for each, day in self._verdicts if each == variant]
        days = [day for day in days if self._is_unexplained(variant, day)]
        if len(days) < _FEWEST_TO_FIT:
            return None
        sizes = np.array([step.size for step in map(series.step_on, days) if step])
        returns = np.array([self._facts[day].excess_returns for day in days], dtype=float)
        products = (returns * sizes[:, None]).sum(axis=0)
        squares = np.maximum((returns**2).sum(axis=0), 1e-30)
        unexplained = np.maximum(1 - products**2 / (squares * (sizes**2).sum()), 0)
        best, *others = unexplained.argsort(kind="stable")[:2].tolist()
        by_chance = len(unexplained) * unexplained[best] ** ((len(days) - 1) / 2)
        has_rival = any(unexplained[other] < 4 * unexplained[best] + 1e-9 for other in others)
        if unexplained[best] > 0.1 or by_chance > _COINCIDENCE or has_rival:
            return None
        weight = products[best] / squares[best]
        return (
            f"The holdings: the steps of {len(days):,} days follow the moves of "
            f"{self._journal.roster[best]}, as if its weight were {abs(weight) * 100:.2g} points "
            f"{'higher' if weight > 0 else 'lower'} in ours."
        )

    def _is_unexplained(self, variant: str, day: Day) -> bool:
        verdict = self._verdicts[variant, day]
        is_paired = day in self._compared[variant].undone_on or day in self._undoes[variant]
        is_named = verdict.of_members or self._facts[day].member_change
        return verdict.has_members_part and not is_paired and not is_named

    # The words for a break.

    def of(self, variant: str, step: Step) -> str:
        if step.day <= self._index.base_day:
            return self._of_the_history(step)
        if (variant, step.day) not in self._verdicts:
            return f"{NOT_KNOWN} Our index has no members on that day."
        first = self._undoes[variant].get(step.day, step.day)
        back = self._compared[variant].undone_on.get(first)
        verdict = self._verdicts[variant, step.day]
        sentences = []
        if verdict.has_members_part and back:
            sentences += self._of_a_pair(variant, step.day, first, back)
        elif verdict.has_members_part:
            sentences += self._of_a_lasting_step(variant, step, verdict.of_members)
        if verdict.of_dividends:
            sentences.append(verdict.of_dividends)
        if back and not verdict.has_members_part:
            other = first + back - step.day
            sentences.append(f"The opposite step is on {iso(other)}, so the ex-dates differ.")
        change = self._facts[step.day].member_change
        if change and not any(change in sentence for sentence in sentences):
            sentences.append(f"That is the day of {change}.")
        if self._journal.calendar(self._index).after(step.since) < step.day:
            sentences.append(f"The step covers all the days since {iso(step.since)}.")
        return " ".join(sentences)

    def _of_the_history(self, step: Step) -> str:
        if self._index.base_levels:
            return (
                "The adopted history: it is not calculated here, and their file has other levels."
            )
        return NOT_KNOWN

    def _of_a_pair(self, variant: str, day: Day, first: Day, back: Day) -> list[str]:
        """The difference comes on the `first` day, and goes `back` on a later one."""
        course = f"is undone on {iso(back)}" if day == first else f"undoes that of {iso(first)}"
        for when in (first, back):
            verdict = self._verdicts.get((variant, when))
            found = verdict.of_members if verdict else None
            # A close or a fixing that is put right moves by the same amount on the way back.
            if found and (when == first or found.subject not in ("close", "fixing")):
                opening = f"{_SUBJECTS[found.subject]}: the step {course}."
                return [opening, f"On {iso(when)} it {found.words}."]
        facts = self._facts.get(first) or self._facts[day]
        subject = "A close or a fixing" if facts.has_fixings else "A close"
        carried = f"On {iso(first)} we carried {listed(facts.carried)} from an earlier day."
        hint = f"`reconcile --holdings` with their members of {iso(first)} shows which."
        return [f"{subject}: the step {course}.", carried if facts.carried else hint]

    def _of_a_lasting_step(self, variant: str, step: Step, found: Finding | None) -> list[str]:
        facts = self._facts[step.day]
        if found:
            return [f"{_SUBJECTS[found.subject]}: the step {found.words}."]
        if facts.member_change:
            return [f"Probably {facts.member_change}, which acts that day.", _COMPARE_HOLDINGS]
        if followed := self._followed[variant]:
            return [followed]
        sentences = [NOT_KNOWN]
        if began := self._run_began_with(variant, step.day):
            sentences.append(f"Steps have recurred since {began}, so the holdings may differ.")
        if facts.others:
            sentences.append(f"That is the day of {listed(facts.others)}.")
        if facts.carried:
            sentences.append(f"We carried {listed(facts.carried)} from an earlier day.")
        if variant != "price" and not self._beside("price", step):
            sentences.append("Their price level would tell whether it is a dividend.")
        if step.day == self._compared[variant].days[-1]:
            sentences.append("The next day will show whether it lasts.")
        return [*sentences, _COMPARE_HOLDINGS]

    def _run_began_with(self, variant: str, day: Day) -> str | None:
        """The latest change of members that a run of breaks leads back to."""
        reached = day
        earlier = day - 1
        while reached - earlier <= _A_RUN_DAYS:
            if (variant, earlier) in self._verdicts:
                if change := self._facts[earlier].member_change:
                    return f"{change} of {iso(earlier)}"
                reached = earlier
            earlier -= 1
        return None


def _is_its_own(step: Step, other: Step) -> bool:
    """Whether a variant's step is mostly not the one that another variant has too."""
    own = step.less(other)
    return abs(own.size) > max(own.slack, abs(step.size) / (20 if other.is_break else 2))


def _of_the_tax(day: Evidence, step: Step) -> str:
    opening = "The tax on a dividend: only the net return steps."
    if found := first_finding(step, suspects.taxes(day)):
        return f"{opening} The step {found.words}."
    payers = sorted(map(day.name, day.dividends[0]))
    side = "They withhold more than we do" if step.size > 0 else "We withhold more than they do"
    return f"{opening} {side}" + (f", on {listed(payers)}." if payers else ".")


def _facts_of(day: Evidence) -> _Facts:
    told = [(each, suspects.in_words(day, each)) for each in day.adjustments]
    changes = [words for each, words in told if suspects.changes_members(each)]
    home = day.group.lanes.rules.currencies[day.group.lanes.rules.currency[0]]
    majors = np.array([major_unit(code)[0] for code in day.currencies], dtype=object)
    is_foreign = (majors != major_unit(home)[0]) & ~day.group.lanes.rules.local[0]
    unfixed = is_foreign & (day.rates == day.previous_rates)[day.members]
    unclosed = day.members[day.group.market.closed_on[day.members] < day.day]
    return _Facts(
        member_change=" and ".join(changes) or None,
        others=[words for each, words in told if not suspects.changes_members(each)],
        carried=[
            *(f"{day.name(each)}'s close" for each in unclosed.tolist()),
            *(f"the fixing of {code}" for code in sorted(set(majors[unfixed]))),
        ],
        has_fixings=bool(is_foreign.any()),
        payers=sorted(map(day.name, day.dividends[0])),
        excess_returns=day.excess_returns.astype(np.float32),
    )
