"""The rows that an operator sends when something turns out to have been wrong."""

from dataclasses import replace

from tests.corrections.model.books import definition
from tests.corrections.model.facts import one_row
from tests.corrections.model.market import BASE_DATE, HOMES, RandomMarket, weekday_after, weekdays
from tests.corrections.model.official import definitions_of


class Mistakes(RandomMarket):
    """Each method gives the rows that put one mistake right, or none if it finds nothing to spoil.

    Facts that belong to an index are those of `code`, since a command names only one.
    """

    def __init__(self, dice, books, code):
        super().__init__(dice, books)
        self.code = code

    def any(self):
        """The name of a kind of mistake, and its rows."""
        weights = {
            self.wrong_close: 8,
            self.wrong_fixing: 2,
            self.missed_fact: 10,
            self.false_fact: 5,
            self.wrong_terms: 6,
            self.wrong_foreign_limit: 2,
            self.wrong_type: 3,
            self.moved_fact: 7,
            self.moved_to_a_coming_day: 4,
            self.split_with_its_closes: 3,
            self.rename_with_its_closes: 1,
            self.second_thought: 6,
            self.wrong_first_attributes: 1,
            self.wrong_base_date_fact: 0.5,
        }
        (make,) = self.dice.choices(list(weights), list(weights.values()))
        return make.__name__, [each for fact in make() for each in self._with_its_row(fact)]

    def _with_its_row(self, fact):
        """A retraction withdraws every attribute that a security has on its date."""
        if fact.kind != "securities" or not fact.retracts:
            return [fact]
        others = [each for each in self.recorded("securities") if each.key[:-1] == fact.key[:-1]]
        return [fact, *(each.retraction() for each in others if each.key != fact.key)]

    def _day(self):
        """A published day after the base date, more often a recent one."""
        days = weekdays(BASE_DATE, max(self.books.published.values()))[1:]
        return self.dice.choice(days + days[-2:] * 3)

    def _some(self, *kinds):
        """At most one recorded fact, more often a recent one."""
        facts = [fact for kind in kinds for fact in self.recorded(kind)]
        facts = [f for f in facts if f.day > BASE_DATE and f.owner in (None, self.code)]
        facts.sort(key=lambda fact: fact.day)
        return [self.dice.choice(facts + facts[-2:])] if facts else []

    def _slip(self, value, decimals):
        """A trifle near the threshold, or a blunder. The last digit is never a 5."""
        factor = 1 + self.dice.choice([-1, 1]) * self.dice.choice([0.0004, 0.001, 0.03, 0.1])
        units = round(value * factor * 10**decimals)
        return (units + (units % 10 == 5)) / 10**decimals

    def wrong_close(self):
        day = self._day()
        closes = [fact for fact in self.recorded("prices") if fact.day == day]
        closes = [fact for fact in closes if fact.row["security"] in self.names(day)]
        return [self._another(self.dice.choice(closes))] if closes else []

    def wrong_fixing(self):
        return [self.fixing(self._day())]

    def missed_fact(self):
        day = self._day()
        makers = [self.dividend] * 4 + [self.count, self.action, self.exit] * 2
        makers += [self.tax, self.attributes]
        make = self.dice.choice([*makers, *[self.rebalance, self.change] * 2])
        return [make(day, self.code) if make in (self.rebalance, self.change) else make(day)]

    def false_fact(self):
        kinds = ("prices", "fx", "dividends", "actions", "shares", "taxes", "securities")
        kind = self.dice.choice([*kinds, "dividends", "actions", "rebalances", "changes"])
        return [fact.retraction() for fact in self._some(kind) if fact.day < self.books.last_close]

    def wrong_terms(self):
        kinds = ("dividends", "actions", "shares", "taxes", "rebalances", "changes")
        return [self._another(fact) for fact in self._some(self.dice.choice(kinds))]

    def _another(self, fact):
        """Another value for the same key."""
        row = fact.row
        if fact.kind == "rebalances":
            members = self.dice.choice([None, fact.securities])
            return self.rebalance(fact.day, fact.owner, members)
        if fact.kind == "shares" and self.dice.random() < 0.3:
            return fact.but(free_float=self.dice.choice([0.3, 0.45, 0.8]))
        for name in ("shares", "index_shares", "new", "offered"):
            if name in row:
                return fact.but(**{name: row[name] + self.dice.choice([1, 1, 3])})
        for name, decimals in {"close": 3, "amount": 4, "rate": 4, "price": 2}.items():
            if name in row:
                return fact.but(**{name: self._slip(row[name] or 30, decimals)})
        return fact.but()

    def wrong_foreign_limit(self):
        limit = self.dice.choice([0.2, 0.4, 0.6, 1.0])
        return [fact.but(foreign_limit=limit) for fact in self._some("shares")]

    def wrong_type(self):
        for fact in self._some("dividends", "actions"):
            if fact.kind == "dividends":
                other = "special" if fact.row["type"] == "regular" else "regular"
                return [fact.retraction(), fact.but(type=other)]
            return [fact.retraction(), self.action(fact.day, name=fact.row["security"])]
        return []

    def moved_fact(self):
        kind = self.dice.choice(["dividends", "actions", "rebalances", "rebalances", "changes"])
        for fact in self._some(kind):
            day = weekday_after(fact.day, self.dice.choice([-3, -2, -1, 1, 2, 3]))
            if day > BASE_DATE:
                return [fact.retraction(), fact.moved_to(day)]
        return []

    def moved_to_a_coming_day(self):
        """The new half is no error by itself, so it counts once only if the two are paired."""
        day = weekday_after(max(self.books.published.values()))
        facts = self._some("dividends", "actions", "rebalances")
        return [row for f in facts if f.day < day for row in (f.retraction(), f.moved_to(day))]

    def split_with_its_closes(self):
        """The vendor went on sending closes per old share, so the two errors cancel."""
        day = self._day()
        name = self.any_name(day)
        split = one_row("actions", ex_date=day, security=name, type="split", held=1.0, new=2.0)
        closes = [f for f in self.recorded("prices") if f.securities == {name} and f.day >= day]
        return [split, *(f.but(close=round(f.row["close"] / 2, 2)) for f in closes)]

    def rename_with_its_closes(self):
        day = self._day()
        name = self.any_name(day)
        rename = one_row("actions", ex_date=day, security=name, type="rename", other=f"{name}2")
        rows = [rename]
        for kind in ("prices", "shares", "dividends"):
            for fact in self.recorded(kind):
                if fact.securities == {name} and fact.day >= day:
                    rows += [fact.retraction(), fact.but(security=f"{name}2")]
        return rows

    def second_thought(self):
        """A key that is corrected or proposed gets another value, or an earlier one back."""
        facts = [entry.fact for entry in self.books.entries if entry.correction]
        facts += [f for each in self.books.proposals.values() for f in each.request.facts] * 3
        facts = [fact for fact in facts if fact.owner in (None, self.code)]
        facts = [fact for fact in facts if fact.kind not in ("definitions", "holidays")]
        facts = [fact for fact in facts if not any("-" in name for name in fact.securities)]
        if not facts:
            return []
        fact = self.dice.choice(facts + facts[-3:] * 2)
        versions = [each for each in self.books.facts if each.key == fact.key]
        if self.dice.random() < 0.7 or not versions:
            return [self._another(fact)]
        return [replace(versions[-2]) if len(versions) > 1 else fact.retraction()]

    def other_values(self, facts):
        """Another value for the first of some rows that is about the market."""
        kinds = ("prices", "fx", "shares", "dividends", "actions", "taxes")
        return [self._another(fact) for fact in facts if fact.kind in kinds][:1]

    def wrong_first_attributes(self):
        """The security's other attributes are sent again, as a file of them would."""
        cells = self.dice.choice([{"country": "CH"}, {"country": "FR"}, {"reit": True}])
        name = self.dice.choice(list(HOMES))
        first = [fact for fact in self.recorded("securities") if fact.day < BASE_DATE]
        theirs = [fact for fact in first if fact.securities == {name}]
        return [fact.but(**cells) if cells.keys() <= fact.row.keys() else fact for fact in theirs]

    def wrong_base_date_fact(self):
        kind = self.dice.choice(["prices", "shares"])
        facts = [fact for fact in self.recorded(kind) if fact.day == BASE_DATE]
        return [self._another(self.dice.choice(facts))]

    def missed_holiday(self):
        day = self._day()
        is_inside = day < min(self.books.published.values())
        return [one_row("holidays", self.code, date=day)] if is_inside else []

    def wrong_definition(self):
        day, rules = self.dice.choice(definitions_of(self.books.facts, self.code))
        return [definition(self.other_rules(rules), day)]

    def other_rules(self, rules):
        """A definition that differs in one key."""
        policy = rules["restatement"]
        changes = [
            {"withholding": {self.dice.choice(["US", "DE"]): self.dice.randint(0, 20)}},
            {"share_updates": self.dice.choice(["immediate", "at-rebalance"])},
            {"rounding": rules.get("rounding", {}) | {"level": self.dice.choice([1, 3, 5])}},
            {"restatement": policy | {"threshold_bp": self.dice.choice([1, 50, 1000])}},
            {"restatement": policy | {"four_eyes": not policy.get("four_eyes")}},
            {"name": f"Index {self.dice.randint(1, 99)}"},
        ]
        return rules | self.dice.choice(changes)

    def padding(self):
        """Rows that must change no decision: strangers, unpublished days, and repeats."""
        rows = self.strangers(self._day()) if self.dice.random() < 0.6 else []
        if self.books.last_close > max(self.books.published.values()):
            rows.append(self.close(self.books.last_close, self.any_name(self.books.last_close)))
        day = self._day()
        latest = self.books.latest
        resent = [fact for fact in self.recorded("prices") if fact.day == day]
        return rows + [fact for fact in resent if not latest[fact.key].correction]


def one_for_each_key(facts):
    return list({fact.key: fact for fact in reversed(facts)}.values())[::-1]
