"""Law 1 in the model: whether some entries take an index further from the truth."""

from dataclasses import replace
from datetime import date

from tests.corrections.model.errors import CLOSES, UNITS
from tests.corrections.model.facts import CATCH_UP, HOLD, IGNORE, REINVEST, Treatment
from tests.corrections.model.official import Official, changed_days


def _off_bp(level, truth):
    return round(abs(level / truth - 1) * 10_000, 6)


def _is_worse(before, after, truth, threshold_bp, times=1):
    was, is_now = _off_bp(before, truth), _off_bp(after, truth)
    return round(is_now - was, 6) > threshold_bp and is_now > times * was


def _any_is_worse(before, after, whole, threshold_bp, times=1):
    return any(
        _is_worse(before[day].levels[key], after[day].levels[key], truth, threshold_bp, times)
        for day in before.keys() & after.keys() & whole.keys()
        for key, truth in whole[day].levels.items()
    )


def _are_halves(one, other):
    """Whether errors of two kinds can cancel, as a split and its closes do."""
    return {one, other} <= {*UNITS, CLOSES} and {one, other} != {CLOSES}


def _with_their_parts(chosen, entries):
    """Rows that a correction decided together come in together."""
    parts = {entry.part for entry in chosen}
    return [entry for entry in entries if entry.part in parts]


def _with_their_other_halves(chosen, entries):
    """So do a correction's other rows about the securities that those name."""
    found = _with_their_parts(chosen, entries)
    named = {(entry.correction, name) for entry in found for name in entry.fact.named}
    more = [e for e in entries if any((e.correction, name) in named for name in e.fact.named)]
    return found if set(more) <= set(found) else _with_their_other_halves([*found, *more], entries)


class Truth:
    """What is known to be right for one index, among some entries."""

    def __init__(self, entries, code, published, last_day, threshold_bp):
        self.entries = entries
        self.code = code
        self.published = published
        self.last_day = last_day
        self.threshold_bp = threshold_bp
        self.official = Official(entries, code, published)
        self.treated = [entry for entry in entries if code in entry.treatments]

    def _with(self, right):
        entries = [replace(e, treatments={}) if e in right else e for e in self.entries]
        return Official(entries, self.code, self.published).figures()

    def _methods(self, entry):
        treatment = entry.treatments[self.code]
        return {each.method for each in (treatment, treatment.follows) if each}

    def _is_due(self, entry):
        treatment = entry.treatments[self.code]
        is_coming = treatment.method != IGNORE and self.official.starts[entry] > self.published
        return is_coming and treatment.day <= self.last_day

    def _is_missing_on(self, entry, day):
        if self._methods(entry) == {IGNORE}:
            return entry.fact.day >= day
        starts = self.official.starts
        return min(starts[each] for each in starts if each.fact is entry.fact) > day

    def is_left_by(self, before, after, securities, kinds):
        """Whether restating errors of some kinds leaves it. The entries have all of them right."""
        about = [entry for entry in self.treated if entry.fact.named & securities]
        due = _with_their_other_halves(about, list(filter(self._is_due, self.treated)))
        if _any_is_worse(before, after, self._with(due), self.threshold_bp):
            return True
        first = min(changed_days(before, after), default=date.max)
        halves = [
            entry
            for entry in about
            if self._is_missing_on(entry, first)
            and (entry.kind in UNITS or any(_are_halves(entry.kind, kind) for kind in kinds))
        ]
        whole = self._with([*due, *_with_their_parts(halves, self.treated)])
        return bool(halves) and _any_is_worse(before, after, whole, self.threshold_bp, times=2)

    def is_half_taken_back(self, before, after, since, taken_back):
        """Whether some effects are taken back from under halves that were restated `since`."""
        halves = [
            entry
            for entry in since
            for effect in taken_back
            if any(entry.fact.named & fact.named for fact in effect.error.facts)
            and (entry.kind in UNITS or _are_halves(entry.kind, effect.kind))
        ]
        halves = _with_their_parts(halves, since)
        if not halves:
            return False
        unread = {self.code: Treatment(IGNORE)}
        entries = [replace(e, treatments=unread) if e in halves else e for e in self.entries]
        earlier = Official(entries, self.code, self.published).figures()
        return _any_is_worse(earlier, after, before, self.threshold_bp, times=2)

    def is_left_for_good(self, first_days):
        """Whether the level would hold through one half of an error, and jump with the other.

        `first_days` has the first day that each newly decided entry affects.
        """
        halves = {
            each
            for new, day in first_days.items()
            for other in self.treated
            if new in self.treated
            and other.part != new.part
            and new.fact.securities & other.fact.securities
            and _are_halves(new.kind, other.kind)
            and (other in first_days or self._is_missing_on(other, day))
            for each in (new, other)
        }
        repaired = {each for each in halves if self._methods(each) & {CATCH_UP, REINVEST}}
        closes = {each for each in halves - repaired if each.kind == CLOSES}
        passing = {each for each in closes if HOLD not in self._methods(each)}
        held = {each for each in halves - repaired - passing if self._methods(each) != {IGNORE}}
        are_alike = len(set().union(*map(self._methods, halves))) == 1
        if not held or are_alike or self.published >= self.last_day:
            return False
        now, whole, course, unheld = (
            figures[max(figures)].levels
            for figures in map(self._with, ((), halves, repaired, halves - passing))
        )
        return any(
            _is_worse(now[key], truth * course[key] / unheld[key], truth, self.threshold_bp, 2)
            for key, truth in whole.items()
        )
