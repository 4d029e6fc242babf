"""A random family of indices, and random facts about its tiny market."""

from datetime import date, timedelta

from tests.corrections.model.facts import Fact, in_force, one_row
from tests.corrections.model.official import SOURCE

BASE_DATE = date(2024, 3, 22)
"""A Friday. Good Friday is the sixth weekday, and Easter Monday the seventh."""

HOMES = {"A": ("USD", "US"), "B": ("EUR", "DE"), "C": ("USD", "GB"), "D": ("USD", "US")}
SHARE_ISSUES = ("stock_then_rights", "rights_then_stock", "stock_and_rights", "rights")
ADJUSTMENTS = ("split", "split", "stock_dividend", *SHARE_ISSUES, "distribution", "spin_off")


def weekday_after(day, count=1):
    """A negative count goes back."""
    step = timedelta(days=1 if count > 0 else -1)
    for _ in range(abs(count)):
        day += step
        while day.weekday() > 4:
            day += step
    return day


def weekdays(first, last):
    days = (first + timedelta(days=n) for n in range((last - first).days + 1))
    return [day for day in days if day.weekday() < 5]


def family(dice):
    """The definitions of a source and one or two indices that read it."""
    codes = [SOURCE, "Y", "Z"][: dice.choice([2, 2, 2, 3])]
    return [_definition(dice, code, codes) for code in codes]


def _definition(dice, code, codes):
    rules = {
        "code": code,
        "currency": "USD",
        "base_date": BASE_DATE,
        "base_value": 1000,
        "calendar": dice.choice(["weekdays", "weekdays", "XNYS", "XLON"]),
        "weighting": dice.choice(["float-cap"] * 4 + ["equal", "target", "price"]),
        "convention": dice.choice(["bloomberg"] * 3 + ["refinitiv", "s-network"]),
        "share_updates": dice.choice(["immediate"] * 4 + ["at-rebalance"]),
        "restatement": _policy(dice, code),
    }
    if code != SOURCE:
        rules["source"] = SOURCE
    if dice.random() < 0.15:
        rules["also_in"] = [dice.choice(["EUR", "local"])]
    if dice.random() < 0.3:
        choices = [("level", 2), ("level", 4), ("price", 2), ("action", 7), ("divisor", 7)]
        rules["rounding"] = dict(dice.sample(choices, 2))
    return rules


def _policy(dice, code):
    chances = {
        "policy": (0.4, ["threshold", "threshold", "manifest-error", "five-day"]),
        "threshold_bp": (0.2, [0.5, 25, 100]),
        "window_days": (0.2, [1, 3]),
        "four_eyes": (0.15, [True]),
        "reference": (0.1 * (code != SOURCE), [SOURCE]),
    }
    return {
        key: dice.choice(values)
        for key, (chance, values) in chances.items()
        if dice.random() < chance
    }


class RandomMarket:
    """Makes facts that fit those that the books have."""

    def __init__(self, dice, books):
        self.dice = dice
        self.books = books

    def recorded(self, kind):
        return [fact for fact in in_force(self.books.facts).values() if fact.kind == kind]

    def name_on(self, name, day):
        """A company's identifier, after the renames through a day."""
        for fact in sorted(self.recorded("actions"), key=lambda each: each.day):
            is_rename = fact.row["type"] == "rename"
            if is_rename and fact.day <= day and fact.row["security"] == name:
                name = fact.row["other"]
        return name

    def names(self, day):
        return [self.name_on(name, day) for name in HOMES]

    def any_name(self, day):
        return self.dice.choice(self.names(day))

    def opening_facts(self):
        facts = [self.count(BASE_DATE, name) for name in HOMES]
        for name, (currency, country) in HOMES.items():
            attributes = {"currency": currency, "country": country, "reit": False, "sector": "Oil"}
            facts += [one_row("securities", security=name, **{k: v}) for k, v in attributes.items()]
        for day in weekdays(BASE_DATE, weekday_after(BASE_DATE, 2)):
            facts += [self.fixing(day), *(self.close(day, name) for name in HOMES)]
        return facts

    def a_day(self):
        """The next day's closes, and a few other facts about the market."""
        day = weekday_after(self.books.last_close)
        names = self.names(day)
        traded = [name for name in names if name == names[0] or self.dice.random() < 0.95]
        facts = [self.fixing(day), *(self.close(day, name) for name in traded)]
        chances = {
            self.dividend: 0.5,
            self.count: 0.3,
            self.action: 0.25,
            self.tax: 0.1,
            self.attributes: 0.1,
            self.exit: 0.07,
        }
        for make, chance in chances.items():
            if self.dice.random() < chance:
                is_announced = make in (self.dividend, self.action) and self.dice.random() < 0.3
                facts.append(make(weekday_after(day, 2 * is_announced)))
        return facts

    def close(self, day, name):
        """Three decimals, and never half-way between two cents, where rounding is a toss-up."""
        thousandths = self.dice.randint(4500, 5500) * 10 + self.dice.choice([0, 2, 3, 7, 8])
        return one_row("prices", date=day, security=name, close=thousandths / 1000)

    def fixing(self, day):
        rate = self.dice.randint(10500, 11200) / 10000
        return one_row("fx", date=day, base="EUR", quote="USD", rate=rate)

    def count(self, day, name=None):
        return one_row(
            "shares",
            date=day,
            security=name or self.any_name(day),
            shares=float(self.dice.randint(80, 400)),
            free_float=self.dice.choice([1.0, 1.0, 0.9, 0.75]),
            foreign_limit=self.dice.choice([1.0, 1.0, 0.5]),
        )

    def dividend(self, day):
        return one_row(
            "dividends",
            ex_date=day,
            security=self.any_name(day),
            type=self.dice.choice(["regular", "regular", "special"]),
            amount=self.dice.choice(
                [self.dice.randint(1, 9) / 200, self.dice.randint(20, 200) / 100]
            ),
        )

    def tax(self, day):
        country = self.dice.choice(["US", "DE", "GB"])
        return one_row("taxes", date=day, country=country, rate=float(self.dice.randint(1, 40)))

    def attributes(self, day):
        cells = [{"incorporation": "CH"}, {"country": "FR"}, {"reit": True}, {"sector": "Gas"}]
        cell = self.dice.choice([*cells, {"currency": self.dice.choice(["EUR", "USD"])}])
        return one_row("securities", date=day, security=self.any_name(day), **cell)

    def action(self, day, kind=None, name=None):
        """An action that adjusts the close."""
        kind = kind or self.dice.choice(ADJUSTMENTS)
        terms = {"held": float(self.dice.choice([2, 4, 5])), "new": float(self.dice.choice([1, 3]))}
        if kind in SHARE_ISSUES:
            terms |= {"offered": 1.0, "price": float(self.dice.choice([11, 17, 23, 90]))}
        if kind == "rights":
            del terms["new"]
        if kind in ("distribution", "spin_off"):
            terms |= {"other": f"S{day:%m%d}", "price": float(self.dice.randint(2, 6))}
        name = name or self.any_name(day)
        return one_row("actions", ex_date=day, security=name, type=kind, **terms)

    def exit(self, day):
        leaver, acquirer = self.dice.sample(self.names(day), 2)
        merger = {"type": "merger", "other": acquirer, "held": 2.0, "new": 1.0}
        terms = self.dice.choice([{"type": "delisting"}, merger])
        return one_row("actions", ex_date=day, security=leaver, **terms, **self._exit_price())

    def _exit_price(self):
        return self.dice.choice(
            [{}, {}, {"price": 0.0}, {"price": float(self.dice.randint(40, 60))}]
        )

    def rebalance(self, day, code, members=None):
        members = members or self.dice.sample(self.names(day), self.dice.choice([2, 3, 3, 4]))
        rows = [{"effective_date": day, "security": name} for name in sorted(members)]
        weighting = self.books.rules(code)["weighting"]
        if weighting == "target" or (weighting == "float-cap" and self.dice.random() < 0.3):
            sizes = [self.dice.randint(1, 5) for _ in rows]
            for row, size in zip(rows, sizes, strict=True):
                row["weight"] = size / sum(sizes)
        return Fact("rebalances", tuple(rows), code)

    def change(self, day, code):
        """An addition, removal or new size that fits the members of the day before."""
        history = self.books.corrected(code)
        members = history[max(each for each in history if each < day)].index_shares
        name = self.any_name(day)
        size = {"index_shares": self.dice.randint(50, 150) / 100 * max(members.values())}
        size["index_shares"] = float(round(size["index_shares"]))
        if self.books.rules(code)["weighting"] == "price":
            size = {}
        if name not in members:
            cells = {"change": "add", **size}
        elif size and self.dice.random() < 0.3:
            cells = {"change": "set", **size}
        else:
            cells = {"change": "remove", **self._exit_price()}
        return one_row("changes", code, effective_date=day, security=name, **cells)

    def strangers(self, day):
        """Rows about securities that no index has heard of."""
        batch = self.dice.randrange(10**6)
        names = [f"N{batch}-{number}" for number in range(self.dice.choice([1, 3, 20]))]
        make = self.dice.choice([self.close, self.count])
        return [make(day, name) for name in names]
