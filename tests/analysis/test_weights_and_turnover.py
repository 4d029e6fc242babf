"""The stories start as `tests/corrections/desk.py` says."""

import pandas as pd
import pytest

from tests.corrections.desk import FRI, MON, MON2, THU, TUE, WED, near
from tests.model.random_markets import random_story
from tests.model.telling import tell


def rows(frame):
    return frame.assign(date=frame["date"].dt.strftime("%Y-%m-%d")).to_numpy().tolist()


def test_weights_follow_the_attribute_of_each_day(desk):
    desk.start(securities="security,sector A,Oil B,Gas").close("A", {TUE: 150})
    desk.record(securities=f"date,security,sector {WED},A,Gas")
    assert rows(desk.book.weights("X", TUE, WED, by="sector")) == [
        [TUE, "Gas", 0.25],
        [TUE, "Oil", 0.75],
        [WED, "Gas", 1.0],
    ]


def test_the_weights_of_members_are_those_of_state_on_every_day(desk):
    code = tell(desk.book, random_story(1))
    weights = desk.book.weights(code)
    assert list(weights["date"].unique()) == list(desk.book.levels(code).index)
    for day, found in weights.groupby("date"):
        state = desk.book.state(code, day)
        assert found["group"].tolist() == state["security"].tolist()
        assert found["weight"].tolist() == near(state["weight"].tolist())


def test_each_view_has_its_own_weights(desk):
    desk.start().close("A", {WED: 150})
    desk.publish(WED)
    desk.correct_close(WED, 75, THU, decision="restate")
    original, official = (
        desk.book.weights("X", WED, WED, view=v) for v in ("original", "official")
    )
    assert original["weight"].tolist() == [0.75, 0.25]
    assert official["weight"].tolist() == [0.6, 0.4]


def test_turnover_is_half_the_changes_in_weight_at_the_previous_close(desk):
    desk.start(weighting="equal").trade_at("A", 150, since=TUE)
    desk.close("B", {WED: 10})
    desk.record(
        rebalances=f"effective_date,security {WED},A {WED},B",
        changes=f"effective_date,security,change,replaces {MON2},C,add,B",
    )
    # A goes from 75% to 50%, whatever B does that day. Then C takes over B's half.
    assert rows(desk.book.turnover("X")) == [
        [WED, "rebalance", 0, 0, near(0.25), "", ""],
        [MON2, "member change", 1, 1, near(0.5), "C", "B"],
    ]
    assert len(desk.book.turnover("X", WED, WED)) == 1
    assert desk.book.turnover("X", THU, FRI).empty


def test_a_split_a_rename_and_a_spin_off_are_no_trade_even_on_the_day_of_a_rebalance(desk):
    actions = f"{TUE},A,rename,Z,,, {TUE},Z,split,,1,2, {TUE},B,spin_off,K,1,1,10"
    desk.start(through=MON).record(
        actions=f"ex_date,security,type,other,held,new,price {actions}",
        prices=f"date,security,close {TUE},Z,25 {TUE},B,40 {TUE},K,10",
    )
    assert desk.book.turnover("X").empty

    desk.record(rebalances=f"effective_date,security {TUE},Z {TUE},B")

    assert rows(desk.book.turnover("X")) == [[TUE, "rebalance", 0, 1, near(0.1), "", "K"]]


def test_a_delisting_and_its_replacement_are_one_trade(desk):
    desk.start().record(
        actions=f"ex_date,security,type {TUE},B,delisting",
        changes=f"effective_date,security,change,replaces {TUE},C,add,B",
    )
    assert rows(desk.book.turnover("X")) == [[TUE, "delisting, member change", 1, 1, 0.5, "C", "B"]]


def test_an_index_that_empties_and_resumes_trades_everything_twice(desk):
    changes = f"{TUE},A,remove {TUE},B,remove {THU},C,add"
    desk.start().record(changes=f"effective_date,security,change {changes}")
    assert desk.book.turnover("X")["turnover"].tolist() == [1, 1]
    assert pd.Timestamp(WED) not in set(desk.book.weights("X")["date"])


@pytest.mark.parametrize(
    ("view", "day", "cause"),
    [("official", FRI, "correction"), ("corrected", TUE, "member change")],
)
def test_a_missed_addition_is_traded_when_its_correction_takes_effect(desk, view, day, cause):
    desk.start().publish(THU)
    missed = f"effective_date,security,change {TUE},C,add"
    desk.correct(FRI, changes=missed, decision="forward")
    assert rows(desk.book.turnover("X", view=view)) == [[day, cause, 1, 0, near(1 / 3), "C", ""]]
