"""A seeded state machine: random commands on a small family, with every promise checked after each.

INDEX_LEDGER_SEEDS=0:50 runs other seeds.
"""

import os
from contextlib import suppress
from random import Random

import numpy as np
import pandas as pd
import pytest

from ledger import PolicyError, PublishedError
from tests.corrections.desk import LEVELS, definition
from tests.corrections.official_model import Fact, Official, in_force

DAYS = [day.date() for day in pd.bdate_range("2024-03-22", periods=80)]
"""The first quarter ends on the sixth."""
STEPS = int(os.environ.get("INDEX_LEDGER_STEPS", "14"))
SEEDS = range(*map(int, os.environ.get("INDEX_LEDGER_SEEDS", "0:1").split(":")))
HOMES = {"A": ("USD", "US"), "B": ("EUR", "DE"), "C": ("USD", "GB"), "D": ("USD", "US")}
DATED = ("prices", "fx", "shares", "dividends", "actions", "taxes", "rebalances")


def family(dice):
    common = {"base_date": DAYS[0], "base_value": 1000}
    other = {"source": "X", "weighting": dice.choice(["equal", "float-cap", "price"]), **common}
    policy = {"policy": dice.choice(["manifest-error", "threshold", "five-day"])}
    return {
        "X": definition("X", convention="bloomberg", also_in=["EUR", "local"], **common),
        "Y": definition("Y", convention="refinitiv", restatement=policy, **other),
    }


def treatment(fact, policy, decision, published, discovered):
    """The tables of decisions and policies, for the kinds of fact that this test corrects."""
    day = next(n for n, each in enumerate(DAYS) if each > published and each >= discovered)
    regular = fact.rows[0].get("type") == "regular"
    sizes = fact.kind in ("shares", "rebalances")
    if decision == "next-review":
        return "next rebalance", DAYS[day]
    if decision == "none":
        return "hold" if sizes or fact.kind == "taxes" else "never", DAYS[day]
    if policy == "five-day" or not (sizes or regular or fact.kind == "taxes"):
        return "catch up", DAYS[day]
    return "hold" if sizes else "reinvest", DAYS[day]


class Machine:
    def __init__(self, seed, new_desk):
        self.dice, self.new_desk, self.book = Random(seed), new_desk, new_desk().book
        self.definitions = family(self.dice)
        self.amendments = {code: [] for code in self.definitions}
        self.facts, self.days, self.published = [], 0, {}
        self.corrections, self.answers, self.fresh = {}, [], {}
        self.start()

    def start(self):
        for rules in self.definitions.values():
            self.book.create(rules)
        facts = [self.fact("rebalances", DAYS[0], code) for code in self.definitions]
        for name, (currency, country) in HOMES.items():
            facts.append(
                Fact("securities", [{"security": name, "currency": currency, "country": country}])
            )
            facts.append(self.fact("shares", DAYS[0], name))
        self.give(facts)
        self.record(days=3)
        self.publish(everyone=True)

    def fact(self, kind, day, about=None):
        dice, name = self.dice, about or self.dice.choice("ABCD")
        if kind == "rebalances":
            members = dice.sample("ABCD", dice.randint(2, 4))
            rows = [{"effective_date": day, "security": each} for each in members]
            return Fact(kind, rows, owner=about or dice.choice(list(self.definitions)))
        row = {
            "prices": {"date": day, "security": name, "close": dice.randint(4000, 6000) / 100},
            "fx": {
                "date": day,
                "base": "EUR",
                "quote": "USD",
                "rate": dice.randint(100, 120) / 100,
            },
            "shares": {"date": day, "security": name, "shares": dice.randint(50, 500)},
            "dividends": {"ex_date": day, "security": name, "amount": dice.randint(1, 200) / 100}
            | {"type": dice.choice(["regular", "regular", "special"])},
            "actions": {"ex_date": day, "security": name, "type": "split"}
            | {"held": dice.randint(2, 3), "new": dice.randint(4, 5)},
            "taxes": {"date": day, "country": HOMES[name][1], "rate": dice.randint(1, 40)},
        }[kind]
        return Fact(kind, [row])

    def give(self, facts, book=None):
        for code in self.definitions:
            if theirs := [fact for fact in facts if (fact.owner or "X") == code]:
                (book or self.book).record(code, **frames(theirs))
        self.facts += [] if book else facts

    def model(self, code, facts=None):
        return Official(self.definitions[code], self.amendments[code], facts or self.facts)

    def record(self, days=2):
        facts = []
        for day in DAYS[self.days : self.days + days]:
            facts += [self.fact("fx", day), *(self.fact("prices", day, name) for name in HOMES)]
            kinds = ["dividends", *self.dice.sample(DATED[2:], 2)] if day > DAYS[0] else []
            facts += [self.fact(kind, day) for kind in dict.fromkeys(kinds)]
        self.give(facts)
        self.days += days

    def record_late(self):
        """If the guard lets through what it should not, a published level leaves the model's."""
        with suppress(PublishedError):
            self.give([self.mistake(self.dice.choice(DATED))])

    def publish(self, everyone=False):
        codes = list(self.definitions)
        for code in codes if everyone else self.dice.sample(codes, self.dice.randint(1, 2)):
            through = DAYS[self.days - self.dice.choice([1, 1, 2])]
            self.book.publish(code, through, accept="Random numbers.")
            self.published[code] = max(through, self.published.get(code, through))

    def amend(self):
        code = self.dice.choice(list(self.definitions))
        rules = self.definitions[code] | {"withholding": {"DE": len(self.answers)}}
        self.book.amend(code, rules, effective=DAYS[self.days], reason="A treaty.")
        self.amendments[code].append((DAYS[self.days], rules))

    def rebuild(self):
        assert self.book.rebuild()["rebuilt"].all()

    def mistake(self, kind):
        """A missed fact, or another value for one: often for one that was corrected before."""
        fact = self.fact(kind, DAYS[self.dice.randint(max(1, self.days - 5), self.days - 1)])
        old = [f for f in in_force(self.facts) if f.kind == kind and f.key[2] > DAYS[0]]
        if not old or self.dice.random() < 0.25:
            return fact
        was = self.dice.choice([each for each in old if each.treated] + old[-3:])
        if self.dice.random() < 0.25:
            return Fact(kind, was.rows, was.owner, retracts=True)
        if kind == "rebalances":
            return self.fact(kind, was.key[2], was.owner)
        keys = ("date", "ex_date", "security", "type", "country")
        return Fact(kind, [fact.rows[0] | {k: v for k, v in was.rows[0].items() if k in keys}])

    def correct(self):
        dice = self.dice
        kinds = dict.fromkeys(dice.choices([*DATED, "dividends", "shares"], k=dice.randint(1, 3)))
        facts = [self.mistake(kind) for kind in kinds]
        code = next((fact.owner for fact in facts if fact.owner), dice.choice("XY"))
        how = {
            "discovered": DAYS[self.days - 1 + dice.randint(0, 2)],
            "decision": dice.choice([None, None, "forward", "forward", "none", "next-review"]),
            "manifest": dice.random() < 0.2,
        }
        try:
            done = self.book.correct(code, reason="Resent.", **how, **frames(facts))
        except PolicyError as refusal:
            assert "leaves this to the committee" in str(refusal)  # noqa: PT017
            return
        assert done.impact_bp == pytest.approx(self.impact_bp(facts), abs=2e-6)
        self.note(done, facts, how["discovered"])

    def impact_bp(self, facts):
        impacts = [0]
        for code, through in self.published.items():
            old, new = self.model(code), self.model(code, self.facts + facts)
            for series in old.series:
                one, two = old.levels(series), new.levels(series)
                days = [day for day in one if day <= through]
                impacts += [np.abs(np.divide(two[day], one[day]) - 1).max() for day in days]
        return max(impacts) * 10_000

    def note(self, done, facts, discovered):
        """The decisions are the product's. What follows from them is the model's."""
        outcomes = [each for part in done.parts for each in part["outcomes"]]
        labels = {change["kind"]: change["part"] for change in done.changes}
        for fact in (each for each in facts if each.kind in labels):
            for each in outcomes:
                code, decision = each["index"], each["decision"]
                if each["part"] == labels[fact.kind] and decision != "restate":
                    how, day = treatment(
                        fact, each["policy"], decision, self.published[code], discovered
                    )
                    notice = decision == "forward" and each["row"] == "shares, float or weight"
                    fact.treated[code] = (how, DAYS[DAYS.index(day) + 2 * notice])
            self.facts.append(fact)
        if any(fact.treated for fact in facts):
            self.corrections[done.id] = facts

    def overrule(self):
        if self.corrections:
            id = self.dice.choice(list(self.corrections))
            self.book.correct("X", reason="Overruled.", revisit=id, decision="restate")
            for fact in self.corrections.pop(id):
                fact.treated.clear()

    def check_official_view(self):
        for code in self.definitions:
            model = self.model(code)
            for series in model.series:
                shown = self.book.levels(code, currency=series)[LEVELS].to_numpy()
                np.testing.assert_allclose(shown, list(model.levels(series).values()), rtol=1e-11)
            state = self.book.state(code).set_index("security")["index_shares"]
            assert state.to_dict() == pytest.approx(model.index_shares(model.days[-1]), rel=1e-11)

    def fresh_levels(self):
        """Of a ledger that is fed only the right facts."""
        fresh = self.new_desk().book
        for code, rules in self.definitions.items():
            fresh.create(rules)
            for effective, amended in self.amendments[code]:
                fresh.amend(code, amended, effective=effective, reason="A treaty.")
        self.give(in_force(self.facts), fresh)
        return {code: fresh.levels(code).drop(columns="status") for code in self.definitions}

    def check_corrected_view(self):
        told = (len(self.facts), *map(len, self.amendments.values()))
        if told not in self.fresh:
            self.fresh[told] = self.fresh_levels()
        for code, expected in self.fresh[told].items():
            shown = self.book.levels(code, view="corrected").drop(columns="status")
            pd.testing.assert_frame_equal(shown, expected, check_exact=True)

    def check_the_past(self):
        """Verifying also proves that the official replay gives every published figure."""
        verdict = self.book.verify()
        assert verdict.problem is None
        for question, answer in self.answers:
            pd.testing.assert_frame_equal(self.book.levels(**question), answer, check_exact=True)
        view = self.dice.choice(["official", "official", "original", "corrected"])
        question = {"code": self.dice.choice("XY"), "view": view}
        answer = self.book.levels(**question)
        self.answers.append((question | {"known_at": verdict.events}, answer))

    def check_an_explanation(self):
        code, day = self.dice.choice("XY"), self.dice.choice(DAYS[1 : self.days])
        steps = self.book.explain(code, day)
        points = steps[["price_points", "gross_points", "net_points"]].fillna(0).to_numpy()
        assert "rounding" not in set(steps["step"])
        np.testing.assert_allclose(points[:-1].sum(axis=0), points[-1], rtol=1e-12)
        assert points[-1].tolist() == self.book.levels(code, day, day)[LEVELS].iloc[0].tolist()


def frames(facts):
    tables = {}
    for fact in facts:
        tables.setdefault(fact.kind, []).extend(
            row | {"retract": fact.retracts} for row in fact.rows
        )
    return {kind: pd.DataFrame(rows) for kind, rows in tables.items()}


@pytest.mark.filterwarnings("ignore::ledger.LedgerWarning")
@pytest.mark.parametrize("seed", SEEDS)
def test_every_promise_holds_after_every_command(seed, new_desk):
    machine = Machine(seed, new_desk)
    deck = ["correct"] * 5 + ["record"] * 3 + ["publish"] * 2
    deck += ["record_late", "amend", "rebuild", "overrule"]
    commands = [
        each for _ in range(0, STEPS, len(deck)) for each in machine.dice.sample(deck, len(deck))
    ]
    for command in commands:
        getattr(machine, command)()
        machine.check_official_view()
        machine.check_corrected_view()
        machine.check_the_past()
        machine.check_an_explanation()
