"""What must hold in any market."""

import os
from contextlib import suppress
from datetime import date
from fractions import Fraction
from itertools import count
from random import Random

import pandas as pd
import pytest

from tests.model.calculator import DAY, Story, calculate, date_of
from tests.model.random_markets import BASE, CONVENTIONS, LAST, SERIES, WEIGHTINGS, random_story
from tests.model.telling import RETURNS, define, frames, tell
from tests.model.terms import Refused

pytestmark = pytest.mark.filterwarnings("ignore::ledger.LedgerWarning")

FIGURES = [*RETURNS, "price_divisor", "gross_divisor", "net_divisor"]
SEEDS = range(int(os.environ.get("INDEX_LEDGER_RANDOM_MARKETS", "2")))


def bits(book, code, series=SERIES, **view):
    figures = pd.concat(book.levels(code, currency=name, **view)[FIGURES] for name in series)
    return figures.map(float.hex).reset_index().to_numpy().tolist()


def publishable(seed):
    """A story that has every level, on its own calendar and with London's Easter holidays."""
    easter = [{"date": date(2024, 3, 29)}, {"date": date(2024, 4, 1)}]
    attempts = count(seed, 1000)
    while True:
        story = random_story(
            next(attempts), weighting=WEIGHTINGS[seed % 4], also_in=["EUR", "local"]
        )
        in_london = story.tables | {"holidays": easter, "rebalances": [], "changes": []}
        with suppress(Refused):
            calculate(Story(story.definition | {"base_date": date.max}, in_london), [])
            if None not in calculate(story, ["USD"])[LAST].levels["USD"]:
                return story


@pytest.mark.parametrize("convention", CONVENTIONS)
@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_action_at_its_theoretical_price_leaves_the_level_alone(new_book, weighting, convention):
    story = random_story(0, weighting=weighting, convention=convention, rounding={})
    tables = story.tables
    for kind in ("prices", "fx"):
        tables[kind] = [row for row in tables[kind] if row["date"] <= BASE]
    # With no later close, each security stays at the price that its actions imply.
    tables["prices"].append({"date": LAST, "security": "OUTSIDER", "close": 1})
    tables["dividends"] = [row for row in tables["dividends"] if row["ex_date"] <= BASE]
    tables["dividends"] += _small_specials(tables["securities"][:6])
    tables["rebalances"] = [row for row in tables["rebalances"] if date_of(row) == BASE]
    tables["changes"] = []
    for row in tables["actions"]:
        if row["ex_date"] > BASE and row["type"] in ("merger", "delisting"):
            row.pop("price", None)
        elif row["ex_date"] > BASE and row["type"] in ("distribution", "spin_off"):
            row["price"] /= 10
    book = new_book()

    levels = book.levels(tell(book, Story(story.definition, tables)))

    assert levels[["price_return", "gross_return"]].to_numpy() == pytest.approx(1000, rel=1e-12)


def _small_specials(securities):
    special = {"type": "special", "amount": Fraction(1, 100)}
    return [{"ex_date": BASE + DAY, "security": row["security"], **special} for row in securities]


@pytest.mark.parametrize("seed", SEEDS)
def test_order_of_rows_and_files_changes_no_bit(new_book, seed):
    story, dice = publishable(seed), Random(seed)
    tidy, untidy = new_book(), new_book()
    files = []
    for kind, rows in story.tables.items():
        rows = dice.sample(rows, len(rows))
        files += [{kind: rows}] if kind == "rebalances" else [{kind: rows[n::2]} for n in (0, 1)]

    code = define(untidy, story)
    for file in filter(frames, dice.sample(files, len(files))):
        untidy.record(code, **frames(file))

    assert bits(untidy, code) == bits(tidy, tell(tidy, story))


@pytest.mark.parametrize("seed", SEEDS)
def test_recording_and_publishing_day_by_day_equals_recording_at_once(new_book, seed):
    story, daily, at_once = publishable(seed), new_book(), new_book()
    expected = bits(at_once, tell(at_once, story))
    code, recorded = define(daily, story), None

    for day in calculate(story, ["USD"]):
        news = {
            kind: [r for r in rows if date_of(r) <= day and (not recorded or date_of(r) > recorded)]
            for kind, rows in story.tables.items()
        }
        news["prices"].append({"date": day, "security": "OUTSIDER", "close": 1})
        daily.record(code, **frames(news))
        daily.publish(code, day, accept="The closes are random.")
        recorded = day

    assert bits(daily, code) == expected
    daily.rebuild()
    assert bits(daily, code, view="corrected") == expected


def found_family(book, story):
    """The story's index, a twin, and four that differ from it. Returns their codes."""
    source = tell(book, story)
    _, later, _, shut, *_ = calculate(story, ["USD"])
    # Two securities of their own, which the story's actions cannot take away.
    names = ("0", "NEW")
    book.record(
        source,
        securities=pd.DataFrame({"security": names, "currency": "GBP", "country": "DE"}),
        prices=pd.DataFrame(
            {"date": BASE + n * DAY, "security": name, "close": 20 + n * len(name) / 7}
            for n in range(10)
            for name in names
        ),
        dividends=pd.DataFrame({"ex_date": [shut], "security": "NEW", "amount": 0.37}),
    )
    own = {kind: story.tables[kind] for kind in ("rebalances", "changes")}
    book.record(define(book, story, code="A-TWIN", source=source), **frames(own))
    siblings = {
        "B-EURO": {"base_date": later, "currency": "EUR", "convention": "refinitiv"},
        "C-ROUND": {"base_date": later, "rounding": {"price": 0, "action": 2, "divisor": 0}},
        "D-LONDON": {"base_date": BASE, "calendar": "XLON"},
        "Z-TAX": {"base_date": later, "withholding": {"DE": 1}, "currency": "CHF"},
    }
    for code, keys in siblings.items():
        book.create(
            story.definition | {"code": code, "source": source, "weighting": "equal"} | keys
        )
        members = pd.DataFrame({"effective_date": keys["base_date"], "security": names})
        book.record(code, rebalances=members)
    return [source, "A-TWIN", *siblings]


@pytest.mark.parametrize("seed", SEEDS)
def test_index_alone_equals_the_same_index_in_a_family(new_book, seed):
    story, book, series = publishable(seed), new_book(), [None, "EUR", "local"]
    codes = found_family(book, story)
    alone = [bits(book, code, series) for code in codes]

    book.publish(codes[0], all=True, accept="The closes are random.")

    assert {status for code in codes for status in book.levels(code)["status"]} == {"published"}
    assert [bits(book, code, series) for code in codes] == alone
    assert alone[0] == alone[1]


def test_reinvesting_at_the_open_equals_bloombergs_chain(tiny):
    index = tiny("""
        Always describe A currency=EUR country=DE
        Thu fx EURUSD=1.1
        Fri fx EURUSD=1.2
        Fri regular A amount=2
        Fri count B shares=150
        Fri close A=47 B=53
        Mon fx EURUSD=1.3
        Mon split A held=1 new=2
        Mon regular A amount=1
        Mon special B amount=4
        Mon close A=24 B=48
    """)
    # Index shares x dividend x the previous fixing. Germany withholds 25%, and the US 30%.
    cash = {"gross": [100 * 2 * 1.1, 200 * 1.2], "net": [165, 180 - 150 * 4 * 0.3]}
    price = [1000, *index.levels()]

    for variant, amounts in cash.items():
        chain = [1000]
        for day, (amount, divisor) in enumerate(zip(amounts, index.divisors(), strict=True)):
            chain.append(chain[-1] * price[day + 1] / (price[day] - amount / divisor))
        assert index.levels(variant) == pytest.approx(chain[1:], rel=1e-13)
