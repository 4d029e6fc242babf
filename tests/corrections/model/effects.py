"""What the errors of a correction do to each index: from which day, and by how much."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date

from tests.corrections.model import errors as rows
from tests.corrections.model.facts import as_right, in_force
from tests.corrections.model.official import Calendar, Official, agree, changed_days, rules_on
from tests.corrections.model.requests import policy_of
from tests.model.terms import Refused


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


def impact_bp(before, after, only=None):
    """The largest change of a level. `only` keeps to one series and variant."""
    changes = [
        abs(after[day].levels[key] / level - 1)
        for day in before.keys() & after.keys()
        for key, level in before[day].levels.items()
        if only in (None, key)
    ]
    return round(max(changes, default=0) * 10_000, 6)


class Assessment:
    """A correction's errors, measured against the entries before it and the days published."""

    def __init__(self, entries, published, last_days, request, moves):
        self.entries = list(entries)
        self.published = published
        self.last_days = last_days
        self.request = request
        self.facts = [entry.fact for entry in entries]
        self.policies = {
            code: policy_of(rules_on(self.facts, code, request.discovered)) for code in published
        }
        sent = {fact.key for fact in request.facts}
        moves = {
            key: ([fact for fact in retractions if fact.key not in sent], day)
            for key, (retractions, day) in moves.items()
        }
        errors = rows.errors_in(request.facts, in_force(self.facts))
        self.errors = [rows.with_the_rest_of_its_move(error, moves) for error in errors]
        self.remarks = {"moved fact" for error in self.errors if len(error.facts) > 1}
        self._figures = {}
        felt = {error: self._effects_of(error) for error in self.errors}
        felt = {error: effects for error, effects in felt.items() if effects}
        self.changed_in_unit = {
            name
            for error, (effect, *_) in felt.items()
            for fact in error.facts
            if fact.kind == "actions" or (fact.kind == "securities" and effect.kind in rows.UNITS)
            for name in fact.securities
        }
        """The securities that have an action or another currency among the errors."""
        parts = self._parts(felt)
        self.part_of = {effect.error: key for key, part in parts.items() for effect in part}
        self.effects = [effect for part in parts.values() for effect in self._shared(part)]

    def _effects_of(self, error):
        return [effect for code in self.published if (effect := self._effect(error, code))]

    def _parts(self, felt):
        """The effects of the errors, grouped by kind and by the age that the indices give them."""
        parts = defaultdict(list)
        for error, effects in felt.items():
            lasts = rows.method_after_none(error.facts[0], self.changed_in_unit)
            parts[effects[0].kind, lasts, self._ages(effects)] += effects
        return parts

    def _ages(self, effects):
        """Indices that count age alike go together, unless the error is older in some of them."""
        seen = defaultdict(set)
        for effect in effects:
            policy = self.policies[effect.code]
            holidays = frozenset(self.calendar(effect.code).holidays)
            way = policy.policy, policy.window_days, policy.limit_months, holidays
            age = self.is_in_the_window(effect), self.is_past_the_limit(effect)
            seen[way].add((age, effect.code))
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

    def figures(self, code, errors=()):
        """An index's published days, with some errors restated."""
        key = code, frozenset(errors)
        if key not in self._figures:
            entries = self.entries_with(errors)
            self._figures[key] = Official(entries, code, self.published[code]).figures()
        return self._figures[key]

    def entries_with(self, errors):
        return [*self.entries, *as_right(fact for error in errors for fact in error.facts)]

    def _effect(self, error, code):
        """An error affects an index if putting it right changes a published figure."""
        if all(fact.day > self.published[code] for fact in error.facts):
            return None
        if error.securities and not error.securities & self._securities_that_matter():
            return None
        before, after = self.figures(code), self.figures(code, [error])
        days = changed_days(before, after)
        if not days:
            self._refuse_a_toss_up(error, code)
            return None
        pairs = [(before[day], after[day]) for day in days if day in before and day in after]
        members_differ = any(
            before[day].members != after[day].members
            for day in self._days_to_class_on(error, code, days) & before.keys() & after.keys()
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

    def _days_to_class_on(self, error, code, changed):
        """Law 3: a rebalance goes by its own day, whatever the index has caught up with since."""
        if error.facts[0].kind != "rebalances":
            return set(changed)
        return {self.calendar(code).on_or_after(fact.day) for fact in error.facts}

    def _refuse_a_toss_up(self, error, code):
        """Some facts change nothing in exact arithmetic, and perhaps the last bits of a double.

        One is an action on the day that its security leaves. Another is a close that the index has
        caught up with, since a local series resets its divisor daily.
        """
        rows.refuse_an_action_of_a_leaver(error.facts, self.facts, self.figures(code))
        if "local" in rules_on(self.facts, code, date.min).get("also_in", ()):
            before, after = (
                Official(self.entries_with(errors), code, self.published[code]).last_course()
                for errors in ((), [error])
            )
            if changed_days(before, after):
                raise Refused("only the noise of arithmetic tells whether a figure changes")

    def _securities_that_matter(self):
        """Only a rebalance, a change or an action can bring a security near an index."""
        kinds = ("rebalances", "changes", "actions")
        facts = [fact for fact in (*self.facts, *self.request.facts) if fact.kind in kinds]
        return frozenset().union(*(fact.securities for fact in facts))

    def calendar(self, code):
        return Calendar(self.facts, code)

    def is_in_the_window(self, effect):
        age = self.calendar(effect.code).days_after(effect.first_day, self.request.discovered)
        window_days = self.policies[effect.code].window_days
        return window_days is None or age <= window_days

    def is_past_the_limit(self, effect):
        first, found = effect.first_day, self.request.discovered
        months = (found.year - first.year) * 12 + found.month - first.month
        limit = self.policies[effect.code].limit_months
        return limit is not None and (months, found.day) > (limit, first.day)

    def harmless(self, code):
        """The errors that an index simply reads."""
        affecting = {effect.error for effect in self.effects if effect.code == code}
        return [error for error in self.errors if error not in affecting]
