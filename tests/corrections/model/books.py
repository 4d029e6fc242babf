"""The model's ledger. Each command changes it as the product must change, or raises `Refusal`."""

from datetime import date

from tests.corrections.model.errors import refuse_an_action_of_a_leaver
from tests.corrections.model.facts import as_right, in_force, one_row
from tests.corrections.model.official import (
    Calendar,
    Official,
    changed_days,
    definitions_of,
    rules_on,
)
from tests.corrections.model.postponed import Postponement, is_stale
from tests.corrections.model.requests import Refusal, policy_of


class Books:
    """A command replaces attributes and never changes one in place, so a copy is a rollback."""

    def __init__(self, definitions):
        self.codes = [rules["code"] for rules in definitions]
        self.entries = as_right(definition(rules) for rules in definitions)
        self.published = {}
        self.last_days = {}
        self.original = {code: {} for code in self.codes}
        self.postponed = []

    @property
    def facts(self):
        return [entry.fact for entry in self.entries]

    @property
    def latest(self):
        """The last entry of each key."""
        return {entry.fact.key: entry for entry in self.entries}

    @property
    def last_close(self):
        return max(fact.day for fact in in_force(self.facts).values() if fact.kind == "prices")

    def rules(self, code, day=date.max):
        return rules_on(self.facts, code, day)

    def calendar(self, code):
        return Calendar(self.facts, code)

    def end(self, code):
        return min(self.last_close, self.last_days.get(code, date.max))

    def official(self, code, through=None):
        return Official(self.entries, code, through or self.end(code)).figures()

    def corrected(self, code):
        return Official(as_right(self.facts), code, self.end(code)).figures()

    def told(self):
        return {code: self.official(code, through) for code, through in self.published.items()}

    def _news(self, facts):
        """The rows that do not repeat the latest value of their key."""
        latest = {key: entry.fact for key, entry in self.latest.items()}
        return [fact for fact in facts if not fact.says_the_same(latest.get(fact.key))]

    def _guarded(self, entries):
        """Take new entries, unless they change anything that users saw (law 5)."""
        before = self.told()
        self.entries = [*self.entries, *entries]
        if any(changed_days(before[code], after) for code, after in self.told().items()):
            raise Refusal("it changes a published figure", "correct")
        for code, figures in before.items():
            late = [entry.fact for entry in entries if entry.fact.day <= self.published[code]]
            refuse_an_action_of_a_leaver(late, self.facts, figures)

    def record(self, facts):
        """Returns the words of the warning about a postponed rebalance, if there must be one."""
        sent = self._news(facts)
        news = self._without_postponed(facts)
        for fact in news:
            if fact.key in self.latest and self.latest[fact.key].correction:
                raise Refusal("a corrected key", self.latest[fact.key].correction)
        self._guarded(as_right(news))
        return [str(fact.day) for fact in sent if fact not in news]

    def _without_postponed(self, facts):
        news = self._news(facts)
        return [fact for fact in news if not is_stale(fact, facts, self.facts, self.postponed)]

    def publish(self, codes, through):
        for code in codes:
            last_day = self.last_days.get(code, date.max)
            if len(codes) == 1 and self.calendar(code).days_after(last_day, through):
                raise Refusal("a day after the last", str(last_day))
            figures = self.official(code, min(through, self.end(code)))
            self.published = self.published | {
                code: max(*figures, self.published.get(code, date.min))
            }
            self.original = self.original | {code: figures | self.original[code]}

    def amend(self, rules, effective):
        """Returns the words of the warning about a later amendment, if there must be one."""
        if self._turns_four_eyes_off(rules, effective):
            raise Refusal("one actor cannot turn four eyes off", "correct")
        words = self._put_back_later(rules, effective)
        self._guarded(as_right([definition(rules, effective)]))
        return words

    def _turns_four_eyes_off(self, rules, day):
        were_on = policy_of(self.rules(rules["code"], day)).four_eyes
        return were_on and not policy_of(rules).four_eyes

    def _put_back_later(self, rules, effective):
        """Law 4: the keys that the next amendment sets back, and its date."""
        old = self.rules(rules["code"], effective)
        later = [each for each in definitions_of(self.facts, rules["code"]) if each[0] > effective]
        if not later:
            return []
        day, following = later[0]
        keys = [k for k in old | rules if rules.get(k) != old.get(k) == following.get(k)]
        return [*keys, str(day)] if keys else []

    def postpone(self, rebalance, to):
        if rebalance.day <= self.published[rebalance.owner]:
            raise Refusal("a published rebalance")
        if to > self.last_days.get(rebalance.owner, date.max):
            raise Refusal("a day after the last")
        # One that is dated on the holiday before had lost to it, and must not come to life.
        calendar = self.calendar(rebalance.owner)
        due = [
            fact
            for fact in in_force(self.facts).values()
            if fact.key[:2] == rebalance.key[:2] and calendar.on_or_after(fact.day) == rebalance.day
        ]
        moved = rebalance.moved_to(to)
        for fact in (*due, moved):
            if fact.key in self.latest and (correction := self.latest[fact.key].correction):
                raise Refusal("a corrected key", correction)
        move = Postponement(rebalance, to, len(self.entries), len(self.entries))
        self._guarded(as_right([*(fact.retraction() for fact in due), moved]))
        self.postponed = [*(each.followed_by(move) for each in self.postponed), move]

    def cease(self, code, day):
        """With no day, the cessation is withdrawn."""
        if day and day < self.published[code]:
            raise Refusal("later days are published")
        others = {each: last for each, last in self.last_days.items() if each != code}
        self.last_days = others | ({code: day} if day else {})

    def rebuild(self):
        """Read models are no part of the model, so nothing may change."""


def definition(rules, effective=date.min):
    return one_row("definitions", rules["code"], effective_date=effective, rules=rules)
