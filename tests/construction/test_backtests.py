"""A back-test gives the levels that the index would have had, and records nothing."""

import io

import pandas as pd
import pytest
from typer.testing import CliRunner

from ledger import InputError, Ledger, LedgerWarning, NotFoundError
from ledger.cli import app
from tests.construction.markets import BASE, QUARTERLY, Market

LAST = "2024-04-05"
TOP = 'parameters = { count = 1 }\nsteps = [{ step = "top", count = "$count" }]' + QUARTERLY


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """All close at 10, until C rises to 20 and so passes B on 1 February, and A to 12 in April."""
    market = Market(tmp_path_factory.mktemp("market"), {"A": 40, "B": 25, "C": 15}, LAST)
    market.closes("C", "2024-02-01", 20, LAST)
    market.closes("A", "2024-04-01", 12, LAST)
    market.book.publish("ALL", accept="Real moves")
    (market.folder / "top.toml").write_text(TOP)
    return market


def written(
    market, name, code="TOP", source='source = "ALL"', construction='rulebook = "top.toml"'
):
    section = f"[construction]\n{construction}" if construction else ""
    text = f'code = "{code}"\ncurrency = "USD"\nbase_date = {BASE}\nbase_value = 100\n'
    (market.folder / name).write_text(f"{text}{source}\n{section}")
    return market.folder / name


def run(market, *words):
    return CliRunner().invoke(app, ["--db", str(market.folder / "ledger.db"), *map(str, words)])


def last_levels(levels):
    return levels.groupby("index")["price_return"].last().to_dict()


def test_it_runs_each_review_and_leaves_the_ledger_as_it_was_even_while_a_writer_holds_it(market):
    before = market.book.verify().digest
    with market.book._writing():
        levels = market.book.backtest(written(market, "a.toml"), set={"count": 2})
    # A and B until March, and then A and C: (40 x 12 + 15 x 20) / (40 x 10 + 15 x 20).
    assert levels.loc["2024-03-28", "price_return"] == pytest.approx(100)
    assert last_levels(levels) == {"TOP": pytest.approx(100 * 780 / 700)}
    assert set(levels["status"]) == {"back-tested"}
    assert market.book.verify().digest == before


def test_the_command_compares_definitions_that_share_a_code(market):
    one = written(market, "one.toml")
    two = written(market, "two.toml", construction='rulebook = "top.toml"\ncount = 2')
    done = run(market, "backtest", one, two, "--summary", "--format", "csv", "--set", "name=Try")
    table = pd.read_csv(io.StringIO(done.stdout)).query("period == 'all'").set_index("index")
    assert table["return"].to_dict() == pytest.approx({"TOP (one)": 0.2, "TOP (two)": 80 / 700})
    # C takes 300 of 700, all of it bought. The 94 days are that part of a year.
    assert list(table["turnover"]) == pytest.approx([0, 300 / 700 * 365.25 / 94])
    picture = market.folder / "both.svg"
    drawn = run(market, "backtest", one, two, "--to", "2024-01-31", "--output", picture)
    assert drawn.exit_code == 0, drawn.output
    assert "TOP (two)" in picture.read_text()


def test_the_source_itself_can_be_tried_with_another_weighting_and_with_a_rulebook(market):
    own = written(market, "own.toml", "ALL", source="", construction="")
    equal = market.book.backtest(own, set={"weighting": "equal"}, end="2024-02-03")
    assert last_levels(equal) == {"ALL": pytest.approx(100 * (1 + 1 + 2) / 3)}
    assert equal.index[-1] == pd.Timestamp("2024-02-02")
    ruled = market.book.backtest(written(market, "own.toml", "ALL", source=""))
    assert last_levels(ruled) == {"ALL": pytest.approx(120)}


def test_a_parent_is_the_ledgers_index_or_another_of_the_definitions(market):
    cut = 'rulebook = "slice"\nparents = ["{}"]\nwhere = {{ security = ["A", "C"] }}'
    files = [
        written(market, "of-top.toml", "OF-TOP", "", cut.format("TOP")),
        written(market, "of-all.toml", "OF-ALL", "", cut.format("ALL")),
        written(market, "a.toml"),
    ]
    expected = {"OF-TOP": 120, "OF-ALL": 100 * 780 / 550, "TOP": 120}
    assert last_levels(market.book.backtest(files)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("keys", "options", "says"),
    [
        ({"source": ""}, {}, "names no `source`"),
        ({"source": 'source = "AL"'}, {}, "Did you mean ALL"),
        ({"construction": ""}, {}, "has no \\[construction\\]"),
        ({}, {"set": {"cont": 2}}, "Did you mean `count`"),
        ({}, {"set": {"currency.x": 2}}, "only a section"),
        ({}, {"set": {"base_date": "2025-01-02"}}, "has no closes from its base date"),
        ({}, {"end": "2023-01-02"}, "is after --to"),
    ],
)
def test_a_definition_that_cannot_be_run_is_named(market, keys, options, says):
    with pytest.raises((InputError, NotFoundError), match=says):
        market.book.backtest(written(market, "bad.toml", **keys), **options)


def test_it_reads_corrected_facts_and_runs_maintenance_on_either_store(store, tmp_path):
    book = Ledger(store, on_warning=lambda message: None)
    about = {"currency": "USD", "base_date": BASE, "base_value": 100}
    book.create(about | {"code": "ALL"})
    days = pd.bdate_range(BASE, periods=4)
    book.record(
        "ALL",
        prices=pd.DataFrame({"date": days, "A": [10, 10, 10, 11], "B": [10, 10, 10, 9]}),
        shares=pd.DataFrame({"date": BASE, "security": ["A", "B"], "shares": 1}),
        securities=pd.DataFrame({"date": days[1], "security": ["B"], "sanctioned": True}),
        rebalances=pd.DataFrame({"effective_date": BASE, "security": ["A", "B"]}),
    )
    book.publish("ALL")
    before = book.minute("ALL", "Before the correction.")
    mended = pd.DataFrame({"date": days[3:], "security": "A", "close": 12})
    book.correct("ALL", prices=mended, reason="Keying error", decision="none")
    rules = 'optional = ["sanctioned"]\nmaintenance = [{ rule = "remove", when.sanctioned = true }]'
    (tmp_path / "rules.toml").write_text(rules)
    tried = about | {"code": "T", "source": "ALL"}
    tried["construction"] = {"rulebook": str(tmp_path / "rules.toml")}
    assert last_levels(book.backtest(tried)) == {"T": pytest.approx(120)}
    assert last_levels(book.backtest(tried, known_at=before)) == {"T": pytest.approx(110)}


def test_over_a_year_an_undated_score_looks_ahead_and_a_dated_one_does_not(tmp_path):
    market = Market(tmp_path, {"A": 1, "B": 1}, "2025-01-03", esg=[1, 2], sector=["x", "y"])
    rules = """
        [[steps]]
        step = "mean"
        of = ["esg"]
        into = "rating"
        [[steps]]
        step = "top"
        by = "rating"
        per = "sector"
        count = 1
    """
    book = market.index(rules)
    (tmp_path / "tried.toml").write_text(book.definition("X"))
    book.review("X", through="2025-01-02")
    with pytest.warns(LedgerWarning, match="X looks ahead: it ranks or weighs by `esg`"):
        book.backtest(tmp_path / "tried.toml")
    with pytest.warns(LedgerWarning, match="looks ahead"):
        book.review("X", through="2025-01-03")
    book.record("ALL", securities=pd.DataFrame({"security": ["A", "B"], "date": BASE, "esg": 3}))
    assert len(book.review("X", through="2025-01-03")) == 2
