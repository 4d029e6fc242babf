"""`explain` adds up, and names the event behind each input."""

import numpy as np
import pytest

from ledger import NotFoundError
from tests.corrections.desk import FRI, LEVELS, MON, MON2, THU, TUE, TUE2, WED, definition, near
from tests.model.random_markets import SERIES, random_story
from tests.model.telling import tell

POINTS = ["price_points", "gross_points", "net_points"]
NO_INPUT = {"previous level", "divisors at the open", "base value", "rounding", "level"}


def explained(book, day, code="X", **how):
    """The steps, once they are seen to add up to the day's level."""
    steps = book.explain(code, day, **how)
    level = book.levels(code, day, day, **how)[LEVELS].to_numpy()[0]
    known = ~np.isnan(level)
    np.testing.assert_array_equal(steps[POINTS].to_numpy()[-1], level)
    np.testing.assert_allclose(steps[POINTS][:-1].sum().to_numpy()[known], level[known], rtol=1e-11)
    inputs = steps[~steps["step"].isin(NO_INPUT)]
    assert inputs[["position", "actor", "recorded_at"]].notna().all(axis=None)
    return steps


def points(steps, name, column="price_points"):
    return steps.loc[steps["step"] == name, column].tolist()


def test_a_day_with_a_new_count_a_fixing_and_a_dividend(desk):
    desk.start(securities="security,country,currency A,US,USD B,US,EUR").record(
        fx=f"date,base,quote,rate {MON},EUR,USD,1 {TUE},EUR,USD,1.1",
        shares=f"date,security,shares {TUE},A,300",
        dividends=f"ex_date,security,amount {TUE},A,2",
    )
    desk.run("record", "X", desk.file("late.csv", f"date,security,close {TUE},B,60"), actor="feed")
    steps = explained(desk.book, TUE)
    (update,) = steps[steps["step"] == "share update"].to_dict("records")
    assert (update["before"], update["after"], update["price_divisor"]) == (10_000, 20_000, 20)
    assert points(steps, "price") == near([0, 100 * 10 / 20])
    assert points(steps, "currency") == near([6000 * 0.1 / 20])
    assert points(steps, "dividend", "net_points") == near([420 / (20 * (1 - 420 / 20_000))])
    assert points(steps, "price", "actor") == ["operator", "feed"]
    assert points(steps, "price", "file")[1].endswith("late.csv")


@pytest.mark.filterwarnings("ignore::ledger.LedgerWarning")
@pytest.mark.parametrize("seed", range(4))
def test_every_day_of_a_random_market_adds_up_with_nothing_left_over(new_desk, seed):
    story, book = random_story(seed, rounding={}), new_desk().book
    story.amendments.clear()
    code = tell(book, story)
    for n, day in enumerate(book.levels(code).index):
        steps = explained(book, day, code, currency=SERIES[(n + seed) % 3])
        assert "rounding" not in set(steps["step"])


def test_a_leavers_loss_is_its_own_even_when_a_rebalance_drops_it(desk):
    desk.start().record(
        rebalances=f"effective_date,security {TUE},A",
        changes=f"effective_date,security,change,price {TUE},B,remove,10",
    )
    steps = explained(desk.book, TUE)
    assert points(steps, "exit price") == near([100 * (10 - 50) / 10])
    assert points(steps, "exit price", "security") == ["B"]
    assert "rounding" not in set(steps["step"])


@pytest.mark.filterwarnings("ignore::ledger.LedgerWarning")
def test_an_index_that_empties_and_resumes_adds_up(desk):
    rows = f"{TUE},A,remove,25 {TUE},B,remove, {THU},C,add,"
    desk.start().record(changes=f"effective_date,security,change,price {rows}")
    desk.close("C", {THU: 60})
    days = [explained(desk.book, day) for day in (TUE, WED, THU)]
    assert [points(steps, "level") for steps in days] == [[750], [750], near([900])]
    assert not any("rounding" in set(steps["step"]) for steps in days)


def test_rounding_is_a_row_of_its_own(desk):
    desk.start(rounding={"level": 1}).close("A", {TUE: 50.123})
    assert points(explained(desk.book, TUE), "rounding") == pytest.approx([1001.2 - 1001.23])


def test_a_catch_up_and_a_change_of_holdings_name_their_corrections(desk):
    desk.start().trade_at("A", 25, since=TUE)
    desk.publish(THU)
    desk.correct(FRI, actions=f"ex_date,security,type,held,new {TUE},A,split,1,2")
    desk.correct(FRI, shares=f"date,security,shares {TUE},B,300")
    desk.record(actions=f"ex_date,security,type,price {TUE2},B,delisting,40")
    first, second = desk.book.corrections()["position"]
    friday, tuesday = explained(desk.book, FRI), explained(desk.book, TUE2)
    assert (points(friday, "previous level"), points(friday, "catch-up")) == ([750], [250])
    assert points(friday, "catch-up", "position") == [first]
    assert points(tuesday, "correction", "position") == [second]
    assert points(tuesday, "correction", "price_divisor") == near([20])
    assert points(tuesday, "delisting") == near([300 * (40 - 50) / 20])
    assert "catch-up" not in set(explained(desk.book, MON2)["step"])


def test_a_catch_up_that_moves_only_the_divisors_is_shown(desk):
    desk.start(convention="s-network").publish(WED)
    desk.correct(THU, shares=f"date,security,shares {TUE},A,300")
    steps = explained(desk.book, THU)
    assert steps["step"][:2].tolist() == ["previous level", "catch-up"]
    assert steps["price_divisor"][:2].tolist() == [10, 20]


def test_a_reinvestment_is_explained_in_the_official_view_only(story):
    steps = explained(story.desk.book, FRI)
    assert points(steps, "correction", "gross_points") == near([200 / 9.8])
    assert "correction" not in set(explained(story.desk.book, FRI, view="corrected")["step"])


def test_a_restated_day_is_explained_as_it_is_and_as_it_was(story):
    book = story.desk.book
    now = explained(book, WED)
    assert points(now, "price") == near([50, 0])
    assert points(now, "price", "actor") == ["analyst", "operator"]
    assert points(now, "level", "detail") == [f"{WED}, restated"]
    for how in ({"view": "original"}, {"known_at": story.published}):
        then = explained(book, WED, **how)
        assert points(then, "price") == [0, 0]
        assert points(then, "level", "detail") == [f"{WED}, published"]


def test_a_day_without_a_level_is_refused_with_the_one_before_it(story):
    with pytest.raises(NotFoundError, match=f"The one before it is {FRI}"):
        story.desk.book.explain("X", "2024-03-09")


def test_a_tax_rate_names_the_event_that_gave_it(desk):
    desk.start(securities="security,country,reit A,US,false B,US,true")
    desk.record(dividends=f"ex_date,security,amount {TUE},A,1 {WED},A,2 {WED},B,1 {THU},B,2")
    rates = desk.file("taxes.csv", f"date,country,rate,reit_rate {WED},US,20,25 {FRI},US,5,5")
    desk.run("record", "X", rates, actor="tax")
    desk.book.amend("X", definition(withholding={"US": 10}), effective=THU, reason="A treaty.")
    shipped, recorded, _ = desk.book.log(kind="taxes")["position"]
    (amended,) = desk.book.log(kind="definition-amended")["position"]

    days = [explained(desk.book, day) for day in (TUE, WED, THU)]
    assert [points(steps, "tax rate", "after") for steps in days] == [[30], [20, 25], [10]]
    named = [points(steps, "tax rate", "position") for steps in days]
    assert named == [[shipped], [recorded, recorded], [amended]]
    assert points(days[1], "tax rate", "file") == ["taxes.csv"] * 2
    assert "100 gross, 25 withheld" in desk.run("explain", "X", "--date", WED).stdout


def test_two_corrections_on_one_day_are_each_named_by_their_own_step(desk):
    desk.start().trade_at("A", 25, since=TUE)
    desk.publish(THU)
    desk.correct(FRI, dividends=f"ex_date,security,amount {TUE},B,1")
    desk.correct(FRI, actions=f"ex_date,security,type,held,new {TUE},A,split,1,2")
    steps = explained(desk.book, FRI)
    assert points(steps, "catch-up", "detail") == ["to the figures of the corrected history: C2"]
    assert points(steps, "correction", "detail") == ["dividends made good: C1"]
    named = [*points(steps, "correction", "position"), *points(steps, "catch-up", "position")]
    assert named == desk.book.corrections()["position"].tolist()
