"""An operator who works through untidy evenings, by the throw of seeded dice."""

from dataclasses import dataclass, replace
from datetime import date

from tests.corrections.model.market import BASE_DATE, weekday_after
from tests.corrections.model.mistakes import Mistakes, one_for_each_key
from tests.corrections.model.official import SOURCE
from tests.corrections.model.requests import STRENGTHS, Request

YEARS_LATER = date(2025, 6, 11)
"""A Wednesday that is past the limit of twelve months."""


@dataclass(frozen=True)
class Command:
    """The name of a method that the model and the product's adapter both have."""

    name: str
    arguments: tuple = ()
    about: tuple = ()
    """Words for the tally."""


class Operator:
    def __init__(self, dice):
        self.dice = dice
        self.books = None
        self.code = SOURCE
        self.held_back = None
        self.last_request = None

    def opening(self, books):
        """The commands that give a new family its first three published days."""
        make = Mistakes(self.dice, books, SOURCE)
        rebalances = [make.rebalance(BASE_DATE, code) for code in books.codes]
        return [
            Command("record", ([*make.opening_facts(), rebalances[0]],)),
            *(Command("record", ([each],)) for each in rebalances[1:]),
            Command("publish", (books.codes, weekday_after(BASE_DATE, 2))),
        ]

    def next_command(self, books):
        """A command that makes sense now, or None if the dice fell on one that does not."""
        self.books = books
        self.code = self.dice.choice(books.codes)
        self.make = Mistakes(self.dice, books, self.code)
        is_behind = any(books.published[code] < self._last_day(code) for code in books.codes)
        weights = {
            self.record_a_day: 8 if is_behind else 30,
            self.publish: 30 * is_behind,
            self.correct: 16,
            self.send_the_rest: 30 * bool(self.held_back),
            self.correct_for_the_committee: 1.5,
            self.send_again: 3,
            self.revisit: 4,
            self.approve_or_reject: 8 * len(books.proposals),
            self.propose_a_rival: 6 * (len(books.proposals) == 1),
            self.record_late: 6,
            self.amend: 4,
            self.postpone: 4,
            self.resend_postponed: 4,
            self.cease: 5 if books.last_days else 1,
            self.rebuild: 0.5,
        }
        (choose,) = self.dice.choices(list(weights), list(weights.values()))
        return choose()

    def _last_day(self, code):
        calendar, day = self.books.calendar(code), self.books.end(code)
        while not calendar.is_open(day):
            day = weekday_after(day, -1)
        return day

    def record_a_day(self):
        facts = self.make.a_day()
        day = facts[0].day
        if self.dice.random() < 0.4:
            facts.append(
                self.make.rebalance(weekday_after(day, self.dice.randint(0, 3)), self.code)
            )
        elif self.dice.random() < 0.3:
            facts.append(self.make.change(day, self.code))
        return Command("record", ([f for f in facts if f.key not in self.books.latest],))

    def publish(self):
        codes = self.books.codes if self.dice.random() < 0.8 else [self.code]
        if all(self.books.published[code] >= self._last_day(code) for code in codes):
            return None
        return Command("publish", (codes, self.books.last_close))

    def record_late(self):
        """The guard must refuse it if, and only if, it changes what users saw."""
        _, facts = self.make.any()
        return Command("record", (one_for_each_key(facts),)) if facts else None

    def _request(self, facts, decisions=(None,) * 14 + STRENGTHS + ("forward",)):
        last = max(self.books.published.values())
        discovered = weekday_after(last, self.dice.choice([0, 0, 1, 1, 1, 2, 3]))
        return Request(
            tuple(one_for_each_key(facts)),
            discovered=YEARS_LATER if self.dice.random() < 0.02 else discovered,
            decision=self.dice.choice(decisions),
            manifest=self.dice.random() < 0.25,
        )

    def _correction(self, request, *about):
        self.last_request = request
        rows = list(request.facts)
        self.dice.shuffle(rows)
        return Command("correct", (replace(request, facts=tuple(rows)), "ann"), about)

    def correct(self):
        mistakes = [self.make.any() for _ in range(self.dice.choice([1, 1, 1, 2, 2, 3]))]
        facts = [fact for _, rows in mistakes for fact in rows]
        about = [name for name, rows in mistakes if rows]
        if not facts:
            return None
        if len(facts) > 1 and self.dice.random() < 0.2:
            facts, self.held_back = facts[:1], facts[1:]
        if self.dice.random() < 0.3:
            facts += self.make.padding()
            about.append("unrelated rows")
        return self._correction(self._request(facts), *about)

    def send_the_rest(self):
        facts, self.held_back = self.held_back, None
        return self._correction(self._request(facts), "second of two steps")

    def correct_for_the_committee(self):
        make = self.dice.choice([self.make.missed_holiday, *[self.make.wrong_definition] * 2])
        if not (facts := make()):
            return None
        request = self._request(facts, ("restate", "restate", "forward", "forward", None))
        return self._correction(request, make.__name__)

    def send_again(self):
        if not (request := self.last_request):
            return None
        if self.dice.random() < 0.4 and request.facts[0].kind not in ("holidays", "definitions"):
            request = replace(request, decision=self.dice.choice(STRENGTHS))
        return self._correction(request, "sent again")

    def revisit(self):
        ids = [id for id, each in self.books.corrections.items() if each.effects]
        if not ids:
            return None
        id = self.dice.choice(ids + ids[-1:] * 2)
        kinds = {fact.kind for fact in self.books.corrections[id].request.facts}
        decisions = ["restate", "forward"]
        if kinds.isdisjoint(("holidays", "definitions")):
            decisions += STRENGTHS
        return Command("revisit", (id, self.dice.choice(decisions), "ann"))

    def approve_or_reject(self):
        id = self.dice.choice(list(self.books.proposals))
        if self.dice.random() < 0.15:
            return Command("reject", (id,))
        return Command("approve", (id, self.dice.choice(["bob"] * 9 + ["ann"])))

    def propose_a_rival(self):
        """Whichever of the two is approved first leaves the other stale."""
        (proposal,) = self.books.proposals.values()
        facts = self.make.other_values(proposal.request.facts)
        return self._correction(self._request(facts), "rival proposal") if facts else None

    def amend(self):
        day = weekday_after(self.books.published[self.code], self.dice.choice([-1, 1, 1, 2, 4]))
        old = self.books.rules(self.code, day)
        rules = self.make.other_rules(old)
        is_taken = ("definitions", self.code, day) in self.books.latest
        return None if rules == old or is_taken else Command("amend", (rules, day))

    def postpone(self):
        own = [fact for fact in self.make.recorded("rebalances") if fact.owner == self.code]
        rebalance = max(own, key=lambda fact: fact.day)
        calendar = self.books.calendar(self.code)
        is_old = rebalance.day < self.books.published[self.code]
        if is_old or not calendar.is_open(rebalance.day):
            return None
        to = calendar.after(rebalance.day, self.dice.randint(1, 3))
        return Command("postpone", (rebalance, to))

    def resend_postponed(self):
        """The old file again: alone, or on purpose with a retraction of the new date."""
        if not self.books.postponed:
            return None
        move = self.dice.choice(self.books.postponed)
        old = move.rebalance
        facts = [self.dice.choice([old, move.now(self.books.facts) or old]).moved_to(old.day)]
        if self.dice.random() < 0.3:
            facts.append(old.moved_to(move.to).retraction())
        return Command("record", (facts,), ("postponed rebalance resent",))

    def cease(self):
        code = next(iter(self.books.last_days), self.code)
        if code in self.books.last_days and self.dice.random() < 0.7:
            return Command("cease", (code, None), ("cessation withdrawn",))
        day = self.books.calendar(code).after(self.books.published[code], self.dice.randint(0, 2))
        return None if day == self.books.last_days.get(code) else Command("cease", (code, day))

    def rebuild(self):
        return Command("rebuild")
