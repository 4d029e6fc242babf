"""The model's own decisions: impact, age, the three policies, the family, and law 1."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import date

from tests.corrections.model import errors as rows
from tests.corrections.model.facts import (
    CATCH_UP,
    IGNORE,
    WAIT,
    Entry,
    Treatment,
    as_right,
    in_force,
)
from tests.corrections.model.official import Calendar, Official, agree, changed_days, rules_on

STRENGTHS = ("none", "next-review", "forward", "restate")
_POLICIES = {"bloomberg": "threshold", "refinitiv": "manifest-error", "s-network": "five-day"}


class Refusal(Exception):
    """The ledger must refuse the command, in a message that has each of the `words`."""

    def __init__(self, cause, *words):
        super().__init__(cause)
        self.words = words


@dataclass(frozen=True)
class Policy:
    policy: str
    window_days: int
    threshold_bp: float = 3
    limit_months: int = 12
    reference: str | None = None
    four_eyes: bool = False


def policy_of(rules):
    stated = rules.get("restatement", {})
    name = stated.get("policy", _POLICIES[rules["convention"]])
    return Policy(**{"policy": name, "window_days": 5 if name == "five-day" else 2} | stated)


@dataclass(frozen=True)
class Request:
    facts: tuple
    discovered: date
    decision: str | None = None
    manifest: bool = False


@dataclass
class Effect:
    """What one error does to one index, and what is decided about it."""

    error: rows.Error
    code: str
    first_day: date
    row: str
    kind: tuple
    forward_method: str
    moves_a_divisor: bool
    decision: str = "forward"


@dataclass
class Outcome:
    """What a correction must report."""

    decision: str = "none"
    impacts_bp: dict = field(default_factory=dict)
    """By each index that is affected."""
    impact_bp: float = 0.0
    effective: dict = field(default_factory=dict)
    """The days on which treatments start, by index."""
    id: str | None = None
    status: str = "recorded"
    remarks: set = field(default_factory=set)
    """What was unusual about it, for the tally."""
    warnings: list = field(default_factory=list)
    """Words that a warning must have."""


def impact_bp(before, after, only=None):
    """The largest change of a level. `only` keeps to one series and variant."""
    changes = [
        abs(after[day].levels[key] / level - 1)
        for day in before.keys() & after.keys()
        for key, level in before[day].levels.items()
        if only in (None, key)
    ]
    return round(max(changes, default=0) * 10_000, 6)


class Plan:
    """The decisions on one correction, from the entries before it and the days published."""

    def __init__(self, entries, published, request):
        self.entries = list(entries)
        self.published = published
        self.request = request
        self.facts = [entry.fact for entry in entries]
        self.policies = {
            code: policy_of(rules_on(self.facts, code, request.discovered)) for code in published
        }
        self.errors = rows.errors_in(request.facts, in_force(self.facts))
        self.remarks = {"moved fact" for error in self.errors if len(error.facts) > 1}
        self._figures = {}
        self.effects = [effect for part in self._parts() for effect in self._shared(part)]

    def _parts(self):
        """The effects of the errors, grouped by kind and by the age that the indices give them."""
        parts = defaultdict(list)
        for error in self.errors:
            effects = [each for code in self.published if (each := self._effect(error, code))]
            if effects:
                lasts = rows.method_after_none(error.facts[0], self.request.facts)
                parts[effects[0].kind, lasts, self._ages(effects)] += effects
        return parts.values()

    def _ages(self, effects):
        """Indices that count age alike go together, unless the error is older in some of them."""
        seen = defaultdict(set)
        for effect in effects:
            policy = self.policies[effect.code]
            holidays = frozenset(self.calendar(effect.code).holidays)
            way = policy.policy, policy.window_days, policy.limit_months, holidays
            age = self._is_in_the_window(effect), self._is_past_the_limit(effect)
            seen[way].add((None if policy.policy == "manifest-error" else age, effect.code))
        ages = {way: {age for age, _ in pairs} for way, pairs in seen.items()}
        return frozenset(
            (way, frozenset(ages[way] if len(ages[way]) == 1 else seen[way])) for way in seen
        )

    def _shared(self, part):
        """An index that one error of a part affects treats all of the part alike."""
        errors = dict.fromkeys(effect.error for effect in part)
        for code in self.published:
            if own := [effect for effect in part if effect.code == code]:
                first = min(own, key=lambda effect: effect.first_day)
                moves_a_divisor = any(effect.moves_a_divisor for effect in own)
                for error in errors:
                    yield replace(first, error=error, moves_a_divisor=moves_a_divisor)

    def figures(self, code, errors=(), due=frozenset()):
        """An index's published days, with some errors and some `due` entries restated."""
        key = code, frozenset(errors), due
        if key not in self._figures:
            entries = [Entry(each.fact) if each in due else each for each in self.entries]
            entries += as_right(fact for error in errors for fact in error.facts)
            self._figures[key] = Official(entries, code, self.published[code]).figures()
        return self._figures[key]

    def _effect(self, error, code):
        """An error affects an index if putting it right changes a published figure."""
        if all(fact.day > self.published[code] for fact in error.facts):
            return None
        if error.securities and not error.securities & self._securities_that_matter():
            return None
        before, after = self.figures(code), self.figures(code, [error])
        days = changed_days(before, after)
        if not days:
            return None
        pairs = [(before[day], after[day]) for day in days if day in before and day in after]
        members_differ = any(
            old.index_shares.keys() != new.index_shares.keys() for old, new in pairs
        )
        told = Official(self.entries, code, self.published[code]).facts_told()
        row = rows.row_of(error, told, members_differ)
        return Effect(
            error,
            code,
            first_day=days[0],
            row=row,
            kind=rows.kind_of(error, told, row),
            forward_method=rows.forward_method(error, told),
            moves_a_divisor=any(not agree(old.divisors, new.divisors) for old, new in pairs),
        )

    def _securities_that_matter(self):
        """Only a rebalance, a change or an action can bring a security near an index."""
        kinds = ("rebalances", "changes", "actions")
        facts = [fact for fact in (*self.facts, *self.request.facts) if fact.kind in kinds]
        return frozenset().union(*(fact.securities for fact in facts))

    def calendar(self, code):
        return Calendar(self.facts, code)

    def decide(self):
        """Give each effect its decision, or refuse."""
        request = self.request
        if any(request.discovered < effect.first_day for effect in self.effects):
            raise Refusal("discovered before it happened", "--discovered")
        if request.decision:
            for effect in self.effects:
                effect.decision = request.decision
            if self._breaks_law_1(self.restated(), self.errors):
                raise Refusal("the committee's restatement moves away from the truth")
            return
        if any(map(self._is_for_the_committee, self.effects)):
            raise Refusal("a definition, holiday or base-date fact", "--decision")
        chosen = {error for code in self.published for error in self._qualifying(code)}
        chosen = self._within_law_1(chosen)
        for effect in self.effects:
            effect.decision = "restate" if effect.error in chosen else self._otherwise(effect)

    def restated(self):
        return {effect.error for effect in self.effects if effect.decision == "restate"}

    def _is_for_the_committee(self, effect):
        base_date = rules_on(self.facts, effect.code, date.min)["base_date"]
        kind = effect.error.facts[0].kind
        return kind in ("definitions", "holidays") or effect.first_day == base_date

    def _is_in_the_window(self, effect):
        age = self.calendar(effect.code).days_after(effect.first_day, self.request.discovered)
        return age <= self.policies[effect.code].window_days

    def _is_past_the_limit(self, effect):
        first, found = effect.first_day, self.request.discovered
        months = (found.year - first.year) * 12 + found.month - first.month
        return (months, found.day) > (self.policies[effect.code].limit_months, first.day)

    def _could_be_restated(self, effect):
        policy = self.policies[effect.code].policy
        if policy == "threshold":
            return effect.row in (rows.PRICE, rows.SIZE) and self._is_in_the_window(effect)
        return policy == "manifest-error" and self.request.manifest

    def _qualifying(self, code):
        """The errors that an index's own policy restates. They are measured together.

        They take with them those that only its siblings feel and could restate, so that a resent
        day is restated as a whole.
        """
        policy = self.policies[code]
        errors = [e.error for e in self.effects if e.code == code and self._could_be_restated(e)]
        if not errors:
            return []
        weighed = policy.reference or code
        only = ("USD", "gross") if policy.reference else None
        together = [*errors, *self._harmless(weighed)]
        impact = impact_bp(self.figures(weighed), self.figures(weighed, together), only)
        if impact <= policy.threshold_bp:
            return []
        elsewhere = {effect.error for effect in self.effects if self._could_be_restated(effect)}
        return [*errors, *elsewhere.intersection(self._harmless(code))]

    def _harmless(self, code):
        """The errors that an index simply reads."""
        affecting = {effect.error for effect in self.effects if effect.code == code}
        return [error for error in self.errors if error not in affecting]

    def _otherwise(self, effect):
        """What the index's policy gives an error that is not restated."""
        policy = self.policies[effect.code].policy
        if policy == "five-day" and effect.moves_a_divisor and not self._is_in_the_window(effect):
            raise Refusal("an old divisor error under five-day", "--decision")
        if policy != "threshold":
            return "forward"
        if self._is_past_the_limit(effect):
            return "none"
        return "next-review" if effect.row == rows.MEMBERSHIP else "forward"

    def _within_law_1(self, chosen):
        """Those of the chosen errors that can be restated without moving away from the truth."""
        if not self._breaks_law_1(chosen, self.errors):
            return chosen
        self.remarks.add("held back by law 1")
        for group in _by_security(self.errors):
            if self._breaks_law_1(chosen & group, group):
                chosen = chosen - group
        return set() if self._breaks_law_1(chosen, self.errors) else chosen

    def _breaks_law_1(self, restated, errors):
        """Whether a level would end further from the history that has all the `errors` right."""
        for code in self.published if restated else ():
            harmless = self._harmless(code)
            before = self.figures(code)
            after = self.figures(code, [*restated, *harmless])
            whole = self.figures(code, [*errors, *harmless], self._due(code, errors))
            for day in before.keys() & after.keys() & whole.keys():
                for key, truth in whole[day].levels.items():
                    stood, ends = (
                        abs(each[day].levels[key] / truth - 1) for each in (before, after)
                    )
                    if round((ends - stood) * 10_000, 6) > self.policies[code].threshold_bp:
                        return True
        return False

    def _due(self, code, errors):
        """Earlier corrections to the same securities that have yet to take effect."""
        securities = frozenset().union(*(error.securities for error in errors))
        official = Official(self.entries, code, self.published[code])
        return frozenset(
            entry
            for entry, treatment in official.treatments.items()
            if treatment.method != IGNORE
            and official.starts[entry] > self.published[code]
            and entry.fact.securities & securities
        )

    def treatment(self, effect, fact):
        """How and when the index comes to read one fact of an error that is not restated."""
        calendar = self.calendar(effect.code)
        policy = self.policies[effect.code].policy
        day = max(
            calendar.after(self.published[effect.code]),
            calendar.on_or_after(self.request.discovered),
        )
        if effect.decision == "next-review":
            return Treatment(WAIT, day)
        if effect.decision == "none":
            method = rows.method_after_none(fact, self.request.facts)
            return Treatment(IGNORE) if method == IGNORE else Treatment(method, day)
        if policy == "five-day":
            return Treatment(CATCH_UP, day)
        with_notice = policy == "threshold" and effect.row in (rows.SIZE, rows.LIMIT_TOO_HIGH)
        return Treatment(effect.forward_method, calendar.after(day, 2 * with_notice))

    def new_entries(self, id, corrected_keys):
        """A row that affects no index, and has never been corrected, is an ordinary fact."""
        entries = []
        for error in self.errors:
            effects = [effect for effect in self.effects if effect.error is error]
            for fact in error.facts:
                treatments = {
                    effect.code: self.treatment(effect, fact)
                    for effect in effects
                    if effect.decision != "restate"
                }
                is_corrected = effects or fact.key in corrected_keys
                entries.append(Entry(fact, id if is_corrected else None, treatments))
        return entries

    def outcome(self):
        """The impact is the change really made, or else the largest that is left standing."""
        restated = self.restated()
        impacts = {}
        for code in sorted({effect.code for effect in self.effects}):
            is_restated = any(e.code == code and e.error in restated for e in self.effects)
            errors = [*restated, *self._harmless(code)] if is_restated else self.errors
            impacts[code] = impact_bp(self.figures(code), self.figures(code, errors))
        counted = {e.code for e in self.effects if e.error in restated} or impacts
        decisions = {effect.decision for effect in self.effects}
        return Outcome(
            decision=max(decisions, key=STRENGTHS.index, default="none"),
            impacts_bp=impacts,
            impact_bp=max((impacts[code] for code in counted), default=0.0),
            remarks=self.remarks | ({"mixed decisions"} if len(decisions) > 1 else set()),
        )


def _by_security(errors):
    """Errors in groups that share no security."""
    groups = []
    for error in errors:
        near = [g for g in groups if any(each.securities & error.securities for each in g)]
        groups = [group for group in groups if group not in near]
        groups.append({error}.union(*near))
    return groups
