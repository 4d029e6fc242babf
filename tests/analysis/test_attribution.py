"""`attribution` adds up. The stories start as `tests/corrections/desk.py` says."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ledger import CalculationError, InputError, NotFoundError
from tests.corrections.desk import FRI, FRI2, MON, MON2, THU, TUE, TUE2, WED, definition, table
from tests.model.random_markets import random_story
from tests.model.telling import read_story, tell

VARIANTS = ("price", "gross", "net")
SECTORS = "security,country,sector A,US,Oil B,US,Gas C,US,Gas"


def near(expected):
    return pytest.approx(expected, rel=1e-10, abs=1e-10)


def attributed(book, start=None, end=None, code="X", variant="price", by=None, **how):
    """The rows by group, once they are seen to add up to what `levels` shows."""
    rows = book.attribution(code, start, end, variant=variant, by=by, **how).set_index("group")
    levels = book.levels(code, None, end, **how)[f"{variant}_return"].dropna()
    before = levels[levels.index < pd.Timestamp(start or "1900")]
    first = before.iloc[-1] if len(before) else levels.iloc[0]
    assert rows["points"].sum() == pytest.approx(levels.iloc[-1] - first, abs=1e-8)
    assert rows["contribution"].sum() == near(levels.iloc[-1] / first - 1)
    return rows


def points(rows, column="points"):
    return rows[column].to_dict()


def test_prices_currencies_and_dividends_each_have_their_points(desk):
    desk.start(securities="security,country,currency A,US,USD B,US,EUR", convention="refinitiv")
    desk.record(
        fx=f"date,base,quote,rate {MON},EUR,USD,1 {TUE},EUR,USD,1.1",
        dividends=f"ex_date,security,amount {TUE},A,2",
    )
    desk.close("B", {TUE: 60})

    rows = attributed(desk.book, TUE, TUE, variant="net")

    # The divisor is 10. B gains 10 euros a share, and then 10 cents on each of its 6,000 euros.
    assert rows.loc["B"].tolist() == near([0.5, 6600 / 11600, 100, 60, 0, 160, 0.16])
    assert rows.loc["A"].tolist() == near([0.5, 5000 / 11600, 0, 0, 200 * 0.7 / 10, 14, 0.014])
    assert points(attributed(desk.book, TUE, TUE, currency="local")) == near({"B": 100, "A": 0})
    assert points(attributed(desk.book, TUE, TUE, by="currency")) == near({"EUR": 160, "USD": 0})


def test_a_period_starts_at_the_close_before_it_even_over_a_weekend(desk):
    desk.start().close("A", {FRI: 60, MON2: 66})
    rows = desk.book.attribution("X", "2024-03-09", MON2)
    assert rows.attrs == {"start": FRI, "end": MON2, "start_level": 1100, "end_level": 1160}
    assert rows["contribution"].tolist() == near([60 / 1100, 0])


def test_a_leaver_keeps_its_points_and_bears_its_exit_price(desk):
    desk.start().close("B", {TUE: 40})
    desk.record(changes=f"effective_date,security,change,price {WED},B,remove,10 {WED},C,add,")
    desk.close("C", {WED: 55})

    rows = attributed(desk.book, TUE, WED)

    # B falls from 50 to 10. The level of 600 then stands on 10,000, and C adds 500 to that.
    assert points(rows) == near({"C": 500 * 600 / 10_000, "A": 0, "B": -400})
    assert points(rows, "start_weight") == near({"A": 0.5, "B": 0.5, "C": 0})
    assert points(rows, "end_weight") == near({"A": 50 / 105, "B": 0, "C": 55 / 105})


@pytest.mark.parametrize(
    "leaving",
    [
        {"actions": f"ex_date,security,type,price {TUE},B,delisting,20"},
        {"changes": f"effective_date,security,change,price {TUE},B,remove,20"},
    ],
)
def test_a_slice_bears_the_exit_price_of_its_own_member(desk, leaving):
    desk.start(securities=SECTORS).record(**leaving)
    for sector in ("Oil", "Gas"):
        rules = {"rulebook": "slice", "parents": ["X"], "where": {"sector": sector}}
        desk.book.create(definition(sector, construction=rules))
    assert points(attributed(desk.book, code="Gas")) == near({"B": -600})
    assert points(attributed(desk.book, code="Oil")) == {"A": 0}


def test_a_security_is_followed_through_a_swap_of_identifiers(desk):
    desk.start(through=TUE).close("A", {TUE: 60})
    desk.record(
        actions=f"ex_date,security,type,other {WED},A,rename,B {WED},B,rename,A",
        prices=f"date,security,close {WED},B,63 {WED},A,49",
    )
    assert points(attributed(desk.book)) == near({"B": 130, "A": -10})


def test_points_go_to_the_value_that_an_attribute_had_on_the_day(desk):
    desk.start(securities="security,country,sector A,US,Oil B,US,")
    desk.record(securities=f"date,security,sector {WED},A,Power")
    desk.close("A", {TUE: 60, WED: 63})

    rows = attributed(desk.book, TUE, WED, by="Sector")

    assert points(rows) == near({"Oil": 100, "Power": 30, "Not recorded": 0})
    assert rows.loc["Oil", ["start_weight", "end_weight"]].tolist() == [0.5, 0]
    assert rows.loc["Power", ["start_weight", "end_weight"]].tolist() == near([0, 63 / 113])


def test_a_spin_offs_child_is_in_the_sector_of_its_parent(desk):
    desk.start(through=MON, securities=SECTORS).record(
        actions=f"ex_date,security,type,other,held,new,price {TUE},A,spin_off,K,1,1,10",
        prices=f"date,security,close {TUE},A,40 {TUE},K,13",
    )
    assert points(attributed(desk.book, by="sector")) == near({"Oil": 30, "Gas": 0})


def test_rounding_has_a_row_of_its_own(desk):
    desk.start(rounding={"level": 1}).close("A", {TUE: 50.123})
    rows = attributed(desk.book, TUE, TUE)
    assert points(rows) == near({"A": 1.23, "B": 0, "rounding": -0.03})


def test_a_dividend_that_is_made_good_later_is_the_corrections(desk):
    desk.start(convention="refinitiv").publish(THU)
    desk.correct(FRI, dividends=f"ex_date,security,amount {TUE},B,2", decision="forward")

    official = attributed(desk.book, variant="gross")
    corrected = attributed(desk.book, variant="gross", view="corrected")

    assert points(official) == near({"A": 0, "B": 0, "correction": 20})
    assert points(corrected) == near({"A": 0, "B": 20})


def test_catching_up_with_a_missed_split_is_the_corrections(desk):
    desk.start().trade_at("A", 25, since=TUE)
    desk.publish(THU)
    split = f"ex_date,security,type,held,new {TUE},A,split,1,2"
    desk.correct(FRI, actions=split, decision="forward")
    assert points(attributed(desk.book)) == near({"B": 0, "A": -250, "correction": 250})


def test_the_original_view_has_the_wrong_close_and_the_restatement_that_undid_it(desk):
    desk.start().close("A", {WED: 70})
    desk.publish(WED)
    desk.correct_close(WED, 50, THU, decision="restate")
    desk.publish(TUE2)

    original = attributed(desk.book, view="original")

    assert points(original) == near({"A": 200, "B": 0, "correction": -200})
    assert points(attributed(desk.book, THU, view="original"))["correction"] == near(-200)
    assert points(attributed(desk.book)) == {"A": 0, "B": 0}


def test_adopted_days_have_a_row_of_their_own(desk):
    desk.start().close("A", {TUE: 60})
    history = table(f"date,price_return 2024-02-28,700 2024-02-29,800 2024-03-01,900 {MON},1000")
    desk.book.adopt("X", history, reason="Taken over.")

    rows = attributed(desk.book, "2024-03-01", TUE)

    assert points(rows) == near({"A": 100, "B": 0, "adopted": 200})
    assert points(attributed(desk.book, MON, TUE))["adopted"] == near(100)
    assert "adopted" not in attributed(desk.book, TUE, TUE).index
    with pytest.raises(NotFoundError, match="adopted history"):
        desk.book.attribution("X", "2024-02-29", "2024-03-01")


@pytest.mark.parametrize(
    ("seed", "variant", "currency"),
    [(0, "price", "USD"), (2, "net", "USD"), (4, "gross", "EUR"), (8, "net", "local")],
)
def test_a_random_market_adds_up_with_nothing_left_over(desk, seed, variant, currency):
    story = random_story(seed, rounding={}, variants=list(VARIANTS))
    story.amendments.clear()
    code = tell(desk.book, story)
    how = {"code": code, "variant": variant, "currency": currency}
    for start, by in ((None, None), ("2024-04-02", "country")):
        assert "rounding" not in attributed(desk.book, start, by=by, **how).index


def test_each_members_points_are_the_sums_of_those_that_explain_gives(desk):
    story = read_story(Path(__file__).parents[1] / "cases/everything-float-cap")
    renames = [row for row in story.tables["actions"] if row["type"] == "rename"]
    renamed = [row[side] for row in renames for side in ("security", "other")]
    code = tell(desk.book, story)
    days = desk.book.levels(code).index[1:]
    steps = pd.concat(desk.book.explain(code, day)[1:-1] for day in days)
    explained = steps.groupby("security")["gross_points"].sum()

    rows = attributed(desk.book, code=code, variant="gross")
    rows = rows.drop(["rounding", *renamed], errors="ignore")

    assert np.count_nonzero(rows["points"]) >= 3
    assert points(rows) == near(explained.reindex(rows.index, fill_value=0).to_dict())


def test_what_cannot_be_answered_is_named(desk):
    desk.start(securities="security,sector A,Oil", variants=["price", "net"])
    desk.record(dividends=f"ex_date,security,amount {TUE},A,1")
    with pytest.raises(InputError, match=r"'sektor'.* one of currency, sector, security"):
        desk.book.attribution("X", by="sektor")
    with pytest.raises(InputError, match="Give --variant price or net"):
        desk.book.attribution("X", variant="gross")
    with pytest.raises(CalculationError, match="A pays a dividend then"):
        desk.book.attribution("X", variant="net")
    with pytest.raises(NotFoundError, match=f"{MON}, through {FRI2}"):
        desk.book.attribution("X", "2024-03-09", "2024-03-10")
    with pytest.raises(NotFoundError, match="no original view"):
        desk.book.attribution("X", view="original")
