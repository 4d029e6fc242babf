"""Law 4 in the model: which rebalances are those of a stale file."""

from dataclasses import dataclass, replace
from datetime import date

from tests.corrections.model.facts import Fact, in_force
from tests.corrections.model.official import Calendar


@dataclass(frozen=True)
class Postponement:
    rebalance: Fact
    """As it was on the day that it left."""
    to: date
    before: int
    """How many facts there were before it left, and `since` before it came `to` its last date."""
    since: int

    def followed_by(self, later):
        is_the_same = self.rebalance.moved_to(self.to).key == later.rebalance.key
        return replace(self, to=later.to, since=later.since) if is_the_same else self

    def _own(self, facts):
        return [fact for fact in facts if fact.key[:2] == self.rebalance.key[:2]]

    def _is_on_its_old_day(self, fact, facts):
        calendar = Calendar(facts, self.rebalance.owner)
        return calendar.on_or_after(fact.day) == calendar.on_or_after(self.rebalance.day)

    def old_lists(self, facts):
        earlier = self._own(facts[: self.before])
        return [f for f in earlier if not f.retracts and self._is_on_its_old_day(f, facts)]

    def now(self, facts):
        """The rebalance as it stands, on whatever date. If it has none, it may have come back."""
        later = self._own(facts[self.since :])
        there = [fact for fact in later if fact.day == self.to]
        if not any(fact.retracts for fact in there):
            return there[-1]
        members = {f.securities for f in (*self.old_lists(facts), *there) if not f.retracts}
        alike = [fact for fact in later if not fact.retracts and fact.securities in members]
        back = [fact for fact in alike if self._is_on_its_old_day(fact, facts)]
        standing = [fact for fact in alike if fact in in_force(later).values()]
        standing.sort(key=lambda fact: (fact not in back, abs(fact.day - self.to), fact.day))
        return next(iter(standing + back), None)

    def is_sent_again(self, fact, facts):
        now = self.now(facts)
        if not self._own([fact]) or fact.retracts or not self._is_on_its_old_day(fact, facts):
            return False
        if now and self._is_on_its_old_day(now, facts):
            return False
        if fact.key in in_force(facts):
            return any(old.moved_to(fact.day).rows == fact.rows for old in self.old_lists(facts))
        return fact.securities in {old.securities for old in (*self.old_lists(facts), now) if old}


def is_stale(fact, sent, facts, postponements):
    """Only a command that also retracts its new date brings a postponed rebalance back."""
    same = [each for each in postponements if each.is_sent_again(fact, facts)]
    if not same:
        return False
    known = in_force(facts)
    retracted = [f for f in sent if f.retracts and f.key[:2] == fact.key[:2]]
    if any(f.key in known and known[f.key].securities == fact.securities for f in retracted):
        return False
    dates = {now.day if (now := each.now(facts)) else each.to for each in same}
    return dates.isdisjoint(f.day for f in retracted)
