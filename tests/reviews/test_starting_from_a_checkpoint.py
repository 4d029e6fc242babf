"""A review sees the same market whether it starts from a checkpoint or from the first close."""

import os
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from sqlalchemy import update

from domain.days import iso, to_day
from ledger import Ledger
from projections import universe
from projections.replay.market_day import MarketDay
from projections.tables import checkpoints
from projections.universe import MarketWalk
from tests.construction.sittings import day
from tests.model.random_markets import LAST, random_story
from tests.model.telling import tell

pytestmark = pytest.mark.filterwarnings("ignore::ledger.LedgerWarning")

MARKETS = int(os.environ.get("INDEX_LEDGER_RANDOM_MARKETS", "6"))
BASE, SELECTION, EFFECTIVE = "2021-01-04", "2023-12-28", "2023-12-29"


def seen(reading, code, stop, trades_from, checkpoints):
    walk = MarketWalk(reading.journal(code), checkpoints)
    walk.go_to(stop)
    market = walk.universe("USD")
    trades = market.trades(trades_from)
    listed = trades.days[:, None] >= trades.first_close
    tables = [trades.days, trades.quoted, trades.volume, trades.value, listed]
    return market.securities, tables, walk.renamed()


def assert_same(book, code, stop, trades_from):
    with book._reading() as reading:
        late = seen(reading, code, stop, trades_from, checkpoints=True)
        whole = seen(reading, code, stop, trades_from, checkpoints=False)
    pd.testing.assert_frame_equal(late[0], whole[0], check_exact=True, check_like=True)
    np.testing.assert_equal(late[1:], whole[1:])


@pytest.mark.parametrize("seed", range(MARKETS))
def test_random_markets_are_seen_to_the_last_bit(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(universe, "_TRADING_DAYS", 0)
    rounding = {"price": 2, "action": 3} if seed % 2 else {}
    story = random_story(f"checkpoint {seed}", rounding=rounding, variants=["price"])
    for row in story.tables["prices"]:
        row["volume"] = 100
    with Ledger(tmp_path / "ledger.db") as book:
        code = tell(book, story)
        book.publish(code, accept="The closes are random.")
        for back in range(7):
            stop = to_day(LAST - timedelta(back))
            assert_same(book, code, stop, trades_from=stop - back % 3)


@pytest.fixture
def book(tmp_path):
    """Three years of an index that rounds closes to cents and share counts to whole shares."""
    (tmp_path / "all.toml").write_text("")
    book = Ledger(tmp_path / "ledger.db")
    about = {"code": "X", "currency": "USD", "base_date": BASE, "base_value": 100}
    construction = {"rulebook": str(tmp_path / "all.toml")}
    book.create(about | {"rounding": {"price": 2, "action": 0}, "construction": construction})

    def closes(security, close, first=BASE, last=SELECTION):
        dates = pd.bdate_range(first, last)
        return pd.DataFrame({"date": dates, "security": security, "close": close, "volume": 7})

    def action(ex_date, security, type_, **terms):
        return {"ex_date": ex_date, "security": security, "type": type_, **terms}

    names = ["SPLIT", "RIGHTS", "LAPSED", "STALE", "OLD"]
    prices = [closes(name, 600.004) for name in names[:3]]
    prices += [closes("STALE", 600.004, last="2021-02-01")]
    prices += [closes("OLD", 600.004, last="2021-05-31"), closes("NEW", 600.004, "2021-06-01")]
    actions = [
        action("2021-03-01", "SPLIT", "split", held=3, new=1),
        action("2021-03-01", "RIGHTS", "rights", held=3, offered=1, price=500),
        action("2021-03-01", "LAPSED", "rights", held=3, offered=1, price=700),
        action("2021-04-01", "STALE", "split", held=1, new=2),
        action("2021-06-01", "OLD", "rename", other="NEW"),
        action("2023-02-01", "NEW", "split", held=1, new=2),
    ]
    special = {"ex_date": "2021-05-03", "security": "STALE", "amount": 100, "type": "special"}
    book.record(
        "X",
        securities=pd.DataFrame({"security": names, "country": "US", "sector": list("abcde")}),
        prices=pd.concat(prices),
        shares=pd.DataFrame({"date": BASE, "security": names, "shares": 1000}),
        actions=pd.DataFrame(actions),
        dividends=pd.DataFrame([special]),
    )
    book.review("X", BASE, apply=True)
    book.publish("X", accept="The closes take no notice of the actions.")
    return book


@pytest.fixture
def replayed(monkeypatch):
    """The days that any replay closes from now on."""
    days = []
    close = MarketDay.close
    monkeypatch.setattr(MarketDay, "close", lambda self: (days.append(iso(self.day)), close(self)))
    return days


VALUES = {
    "LAPSED": 600.004 * 1000,
    "NEW": 600.004 * 2000,
    "RIGHTS": 600.004 * 4000 / 3,
    "SPLIT": 600.004 * 1000 / 3,
    "STALE": (600.004 / 2 - 100) * 2000,
}


def assert_weighs(book, values):
    found = book.review("X", EFFECTIVE).set_index("security")["weight"].to_dict()
    expected = {name: value / sum(values.values()) for name, value in values.items()}
    assert found == pytest.approx(expected, rel=1e-13)


def test_a_review_passes_over_the_early_years_and_takes_no_rounding_from_them(book, replayed):
    assert_weighs(book, VALUES)
    assert len([each for each in replayed if each < "2023"]) < 10


def test_a_rule_that_looks_far_back_sees_the_actions_before_the_start(book):
    with book._reading() as reading:
        securities, tables, _ = seen(reading, "X", day(SELECTION), day("2023-01-31"), True)
    new = securities.index.get_loc("NEW")
    # The 7 shares that traded on the eve of the split are 14 of today's.
    assert tables[2][:2, new].tolist() == [14, 7]
    assert securities["sector"]["NEW"] == "e"


def test_a_checkpoint_that_no_publication_seals_is_not_used(book, replayed):
    with book._writing() as writing:
        writing.connection.execute(update(checkpoints).values(seal=checkpoints.c.seal / 2))
    assert_weighs(book, VALUES)
    assert "2022-06-15" in replayed


def test_a_correction_of_an_early_fact_reaches_the_review(book):
    close = pd.DataFrame([{"date": "2021-02-02", "security": "STALE", "close": 800.0}])
    book.correct("X", prices=close, reason="A late trade.")
    assert_weighs(book, VALUES | {"STALE": (800 / 2 - 100) * 2000})


def test_two_securities_that_swap_identifiers_keep_their_attributes_and_trades(tmp_path):
    book = Ledger(tmp_path / "ledger.db")
    book.create({"code": "X", "currency": "USD", "base_date": BASE, "base_value": 100})
    eve, swap = "2021-01-04", "2021-01-05"
    described = {"date": [eve, eve, swap], "security": list("ABA"), "sector": list("abb")}
    traded = {"date": [eve, eve, swap, swap], "security": list("ABAB"), "volume": [1, 2, 3, 4]}
    book.record(
        "X",
        securities=pd.DataFrame(described).assign(grade=["a", "b", "new"]),
        prices=pd.DataFrame(traded).assign(close=10),
        actions=pd.DataFrame(
            {"ex_date": swap, "security": list("AB"), "type": "rename", "other": list("BA")}
        ),
    )
    with book._reading() as reading:
        securities, tables, _ = seen(reading, "X", day(swap), day(eve), False)
    assert securities[["sector", "grade"]].to_numpy().tolist() == [["b", "new"], ["a", "a"]]
    assert tables[2].tolist() == [[2, 1], [3, 4]]
