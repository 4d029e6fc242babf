"""Small random markets in which every kind of fact falls on the same few days."""

from collections import defaultdict
from datetime import date
from fractions import Fraction
from random import Random

from tests.model.calculator import DAY, Story, calculate, date_of
from tests.model.terms import HUNDREDTHS, ORDER, Refused

# The product reads facts a quarter at a time, and this quarter ends on a Sunday.
FIRST, BASE, LAST = date(2024, 3, 25), date(2024, 3, 27), date(2024, 4, 9)
WEIGHTINGS = ("float-cap", "target", "equal", "price")
CONVENTIONS = ("bloomberg", "refinitiv", "s-network")
SERIES = ("USD", "EUR", "local")
CURRENCIES = ("USD", "USD", "EUR", "GBp", "GBP", "CHF", "ZAc")
COUNTRIES = ("US", "GB", "DE", "JP", "CH")
# Each currency reaches dollars and euros by the first six. The rest are ways that may be fresher.
PAIRS = (
    *(("EUR", "USD"), ("GBP", "USD"), ("USD", "CHF"), ("EUR", "ZAR"), ("EUR", "GBP")),
    *(("CHF", "ZAR"), ("USD", "EUR"), ("CHF", "GBP"), ("USD", "ZAR")),
)
NAMES = [letter + digit for letter in "AMZ" for digit in "0123456789"]


def random_story(seed, **rules):
    """A story that has a level on every day: the rows that the model refuses are left out."""
    story = raw_story(seed, **rules)
    while True:
        try:
            calculate(story, SERIES)
        except Refused as refusal:
            if not leave_out(story, refusal.row):
                seed = f"{seed}+"
                story = raw_story(seed, **rules)
        else:
            return story


def leave_out(story, row):
    for kind, rows in story.tables.items():
        if kind == "rebalances" and row in rows:
            rows[:] = [other for other in rows if date_of(other) != date_of(row)]
            return date_of(row) != BASE
        if row in rows:
            rows.remove(row)
            return True
    return False


def raw_story(seed, **rules):
    dice = _Dice(seed)
    definition = {"code": "MIX", "currency": "USD", "base_date": BASE, "base_value": 1000}
    definition |= dice.rules() | rules
    amendments = []
    if dice.chance(0.3):
        amended = definition | dice.rules() | {"name": "Amended"}
        # Whether a divisor is new, and so is rounded anew, can hang on its last bit.
        kept = {k: v for k, v in definition["rounding"].items() if k == "divisor"}
        amended["rounding"] = {
            k: v for k, v in amended["rounding"].items() if k != "divisor"
        } | kept
        amendments.append((BASE + dice.randint(1, 10) * DAY, amended))
    return Story(definition, _Author(dice).write(), amendments)


class _Dice(Random):
    def chance(self, probability):
        return self.random() < probability

    def number(self, low, high, decimals=2):
        scale = 10**decimals
        return Fraction(self.randint(round(low * scale), round(high * scale)), scale)

    def some(self, probability, **cells):
        return {name: value for name, value in cells.items() if self.chance(probability)}

    def rules(self):
        return {
            "weighting": self.choice(WEIGHTINGS),
            "convention": self.choice(CONVENTIONS),
            "share_updates": self.choice(["immediate", "immediate", "at-rebalance"]),
            "withholding": self.some(0.2, US=15, GB=5),
            "rounding": self.some(0.2, price=1, action=self.choice([3, 7]), divisor=5),
        }


class _Author:
    """Closes jump about without regard to the actions, so that no mistake cancels out."""

    def __init__(self, dice):
        self.dice, self.tables = dice, defaultdict(list)
        self.unused = dice.sample(NAMES, len(NAMES))
        self.listed, self.gone, self.scale = [], [], defaultdict(lambda: 1)
        self.day, self.traded_children = FIRST, []
        self.taken = set()

    def write(self):
        for _ in range(6):
            self._list()
        for base, quote in PAIRS[:6]:
            self._add("fx", date=FIRST, base=base, quote=quote, rate=self.dice.number(0.7, 1.4, 4))
        while self.day < LAST:
            self.day += DAY
            self._write_day()
        for child, day in self.traded_children:
            self._leave_alone(child, day)
        return dict(self.tables)

    def _leave_alone(self, child, day):
        """Until a member that is spun off again has a close, the product adjusts it only in
        proportion. The model is exact, so the two are not compared there."""
        for kind in ("actions", "dividends"):
            self.tables[kind] = [
                row
                for row in self.tables[kind]
                if row["security"] != child
                or not day <= row["ex_date"] <= day + 4 * DAY
                or row["type"] in ("regular", "rename", "merger", "delisting")
            ]

    def _write_day(self):
        dice, busy = self.dice, 1 if self.day.weekday() < 5 else 0.5
        if busy == 1 and self.day not in (BASE, LAST) and dice.chance(0.12):
            self._add("holidays", date=self.day)
        for write, probability in (
            *[(self._action, 0.5)] * 4,
            *((self._fixings, 0.9), (self._tax, 0.15), (self._attributes, 0.25)),
            *((self._dividends, 1), (self._counts, 1)),
        ):
            if dice.chance(probability * busy):
                write()
        if self.day == BASE or (self.day > BASE and dice.chance(0.25)):
            self._rebalance()
        if self.day >= BASE and dice.chance(0.5):
            self._changes()
        for name in self.listed + self.gone:
            if dice.chance(0.75 * busy if name in self.listed else 0.1):
                self._close(name, zero=dice.chance(0.05))
        if self.day == LAST:
            self._close(self.unused.pop())

    def _add(self, kind, **row):
        """Add a row, unless its key is taken."""
        keys = ("date", "ex_date", "effective_date", "security", "type", "other", "base", "quote")
        if all(any(row.get(k) != old.get(k) for k in keys) for old in self.tables[kind]):
            self.tables[kind].append(row)

    def _list(self):
        self.listed.append(name := self.unused.pop())
        country = self.dice.some(0.97, country=self.dice.choice(COUNTRIES))
        self._add("securities", security=name, **self._quoted(name), **country, **self._domicile())
        self._close(name)
        if self.dice.chance(0.95):
            self._count(name)

    def _quoted(self, name):
        currency = self.dice.choice(CURRENCIES)
        self.scale[name] = 100 if currency in HUNDREDTHS else 1
        return {"currency": currency}

    def _domicile(self):
        return self.dice.some(
            0.3, incorporation=self.dice.choice(COUNTRIES), reit=self.dice.chance(0.7)
        )

    def _money(self, name, low, high):
        return self.dice.number(low, high) * self.scale[name]

    def _close(self, name, zero=False):
        close = Fraction(0) if zero else self._money(name, 40, 120)
        self._add("prices", date=self.day, security=name, close=close)

    def _count(self, name):
        dice = self.dice
        floats = dice.some(0.4, free_float=dice.number(0.2, 1), foreign_limit=dice.number(0.2, 1))
        shares = Fraction(0 if dice.chance(0.05) else dice.randint(1000, 9000))
        count = dice.some(0.7 if floats else 1, shares=shares)
        self._add("shares", date=self.day, security=name, **count, **floats)

    def _counts(self):
        for name in self.listed:
            if self.dice.chance(0.2):
                self._count(name)

    def _fixings(self):
        for base, quote in self.dice.sample(PAIRS, self.dice.randint(1, 5)):
            rate = self.dice.number(0.7, 1.4, 4)
            self._add("fx", date=self.day, base=base, quote=quote, rate=rate)

    def _tax(self):
        rates = {"rate": self.dice.number(0, 40), **self.dice.some(0.5, reit_rate=Fraction(12))}
        self._add("taxes", date=self.day, country=self.dice.choice(COUNTRIES), **rates)

    def _attributes(self):
        name = self.dice.choice(self.listed)
        cells = self._domicile() or self._quoted(name)
        self._add("securities", date=self.day, security=name, **cells)

    def _dividends(self):
        for name in self.listed:
            for kind, probability in (("regular", 0.25), ("special", 0.1)):
                if self.dice.chance(probability):
                    cash = {"amount": self._money(name, 0.1, 4)}
                    if self.dice.chance(0.3):
                        currency = self.dice.choice(CURRENCIES)
                        cash = {"amount": self.dice.number(0.1, 4), "currency": currency}
                    self._add("dividends", ex_date=self.day, security=name, type=kind, **cash)

    def _action(self):
        kind = self.dice.choice([kind for kind in ORDER if kind != "special"])
        name = self.dice.choice(self.listed)
        if kind in ("merger", "delisting") and len(self.listed) < 4:
            return
        if kind in ("rename", "spin_off") and len(self.unused) < 2:
            return
        # One day's renames act at once, so an identifier is not taken and given up on one day.
        if kind == "rename" and (self.day, name) in self.taken:
            return
        terms = self._terms(kind, name)
        if kind == "rename":
            self.taken.add((self.day, terms["other"]))
        self._add("actions", ex_date=self.day, security=name, type=kind, **terms)
        if kind in ("rename", "merger", "delisting"):
            self.listed.remove(name)
            self.gone.append(name)

    def _terms(self, kind, name):
        dice = self.dice
        held, new, offered = (Fraction(dice.randint(1, 5)) for _ in range(3))
        peer = dice.choice([other for other in self.listed if other != name])
        exit_price = dice.some(0.6, price=self._money(name, 0, 130) * dice.chance(0.8))
        if kind == "rename":
            return {"other": self._successor(name)}
        if kind == "delisting":
            return exit_price
        if kind == "merger":
            return {
                "other": peer,
                **exit_price,
                **({"held": held, "new": new} if offered > 1 else {}),
            }
        if kind in ("distribution", "spin_off"):
            other = peer if kind == "distribution" or dice.chance(0.3) else self._successor(name)
            if kind == "spin_off" and other == peer:
                self.traded_children.append((peer, self.day))
                self._close(peer)
            return {"other": other, "held": held + 2, "new": new, "price": self._money(name, 1, 15)}
        rights = {"offered": offered, "price": self._money(name, 5, 90)} if "rights" in kind else {}
        return {"held": held, **({} if kind == "rights" else {"new": new}), **rights}

    def _successor(self, name):
        self.listed.append(other := self.unused.pop())
        self.scale[other] = self.scale[name]
        if self.dice.chance(0.3):
            self._add("securities", security=other, **(self._domicile() or self._quoted(other)))
        return other

    def _rebalance(self):
        dice = self.dice
        names = dice.sample(self.listed, dice.randint(2, len(self.listed)))
        names += [name for name in self.gone[-2:] if dice.chance(0.3)]
        earlier = [max(FIRST, self.day - dice.randint(1, 5) * DAY) for _ in range(2)]
        way = dice.choice(["weight", "weight", "index_shares", "factor", None])
        column, looks_back = "shares_on" if way == "index_shares" else "priced_on", dice.chance(0.5)
        parts = [dice.randint(1, 9) for _ in names]
        whole = dice.choice([1, 100])
        for name, part in zip(names, parts, strict=True):
            size = {
                "weight": {"weight": round(Fraction(whole * part, sum(parts)), 4)},
                "index_shares": {"index_shares": Fraction(part * 700)},
                "factor": dice.some(0.7, factor=Fraction(part, 4)),
            }.get(way, {})
            dated = {column: dice.choice(earlier)} if looks_back else {}
            self._add("rebalances", effective_date=self.day, security=name, **size, **dated)

    def _changes(self):
        dice, names = self.dice, self.listed + self.gone[-1:]
        for name in dice.sample(names, dice.randint(1, 3)):
            change = dice.choice(["add", "set", "remove"])
            size = {"index_shares": Fraction(dice.randint(500, 5000))}
            leaver = dice.choice([other for other in names if other != name])
            cells = {
                "add": dice.some(0.4, **size) | dice.some(0.5, replaces=leaver),
                "set": size,
                "remove": dice.some(0.5, price=self._money(name, 0, 130)),
            }[change]
            self._add("changes", effective_date=self.day, security=name, change=change, **cells)
