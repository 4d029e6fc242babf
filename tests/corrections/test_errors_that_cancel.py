"""A split and its lower closes were both missed, so the published 1000 was right by luck.

The split alone gives (200 x 50 + 5,000) / 10 = 1500, and the closes alone (100 x 25 + 5,000) / 10
= 750. However the two arrive and are decided, neither figure may become official.
"""

import pytest

from ledger import PolicyError
from tests.corrections.desk import FRI, MON2, THU, TUE, TUE2, WED, WED2, near

SPLIT = {"actions": f"ex_date,security,type,held,new {THU},A,split,1,2"}
CLOSES = {"prices": f"date,security,close {THU},A,25 {FRI},A,25"}
SPLIT_BY = f"ex_date,security,type,held,new {TUE},A,split,1,"
CLOSE_OF_B = f"date,security,close {TUE},B,"
EITHER_ORDER = pytest.mark.parametrize(("first", "second"), [(SPLIT, CLOSES), (CLOSES, SPLIT)])


@pytest.fixture
def unsplit(desk):
    desk.start().trade_at("A", 25, since=MON2)
    desk.publish(FRI)
    return desk


def stays_at_1000(desk):
    return desk.series(WED, WED2) == near([1000] * 6)


@EITHER_ORDER
def test_half_is_not_restated_after_the_other_half_has_been_caught_up(unsplit, first, second):
    unsplit.correct(FRI, **first, decision="forward")
    unsplit.publish(MON2)
    assert unsplit.correct(MON2, **second).decision == "forward"
    assert unsplit.series(WED, FRI) == near([1000] * 3)
    assert unsplit.levels(TUE2)[0] == near(1000)


def test_the_committee_restates_both_halves_or_neither(unsplit):
    unsplit.correct(FRI, **SPLIT, decision="forward")
    unsplit.publish(MON2)
    with pytest.raises(PolicyError, match=r"from 1000 to 750.*--revisit C1,C2"):
        unsplit.correct(MON2, **CLOSES, decision="restate")
    unsplit.correct(MON2, **CLOSES)
    with pytest.raises(PolicyError, match=r"from 1000 to 750.*--revisit C2,C1"):
        unsplit.revisit("C2", "restate")
    unsplit.publish(TUE2)
    with pytest.raises(PolicyError, match=r"from 1000 to 1500.*--revisit C1,C2"):
        unsplit.revisit("C1", "restate")
    assert unsplit.revisit("C1,C2", "restate").impact_bp == 0
    assert stays_at_1000(unsplit)


def test_a_split_is_not_restated_without_closes_that_are_never_read(unsplit):
    unsplit.correct(FRI, **CLOSES, decision="none")
    assert unsplit.correct(FRI, **SPLIT).decision == "forward"
    assert stays_at_1000(unsplit)


def test_closes_in_pence_are_not_restated_without_their_currency(desk):
    desk.start().record(fx=f"date,base,quote,rate {TUE},GBP,USD,1")
    desk.trade_at("A", 5000, since=MON2)
    desk.publish(FRI)
    desk.correct(FRI, securities=f"date,security,currency {THU},A,GBp", decision="forward")
    desk.publish(MON2)
    desk.correct(MON2, prices=f"date,security,close {THU},A,5000 {FRI},A,5000")
    assert stays_at_1000(desk)


def test_a_blunder_is_still_restated_on_a_day_that_is_known_to_lack_a_split(desk):
    desk.start().trade_at("A", 25, since=THU)
    desk.publish(FRI)
    desk.correct(FRI, **SPLIT, decision="forward")
    desk.publish(MON2)
    desk.correct_close(FRI, 24, MON2)
    assert desk.series(THU, MON2) == near([750, 740, 1000])


def test_a_close_is_still_restated_beside_a_dividend_that_was_reinvested(desk):
    desk.start().publish(THU)
    desk.correct(FRI, dividends=f"ex_date,security,amount {TUE},A,2")
    desk.publish(FRI)
    assert desk.correct_close(THU, 48, FRI).decision == "restate"


@pytest.mark.parametrize(("part", "level"), [("C1.1", 1500), ("C1.2", 750)])
@pytest.mark.parametrize("published", [FRI, MON2])
def test_the_index_does_not_catch_up_with_one_half_alone(unsplit, part, level, published):
    unsplit.correct(FRI, **SPLIT, **CLOSES, decision="none")
    unsplit.publish(published)
    refusal = rf"from 1000 to about {level} for good.*--revisit C1 --decision forward"
    with pytest.raises(PolicyError, match=refusal):
        unsplit.revisit(part, "forward")
    unsplit.revisit("C1", "forward")
    assert stays_at_1000(unsplit)


@pytest.mark.parametrize("part", ["C1.1", "C1.2"])
def test_the_level_does_not_hold_through_one_half_alone(unsplit, part):
    unsplit.correct(FRI, **SPLIT, **CLOSES, decision="forward")
    with pytest.raises(PolicyError, match="for good"):
        unsplit.revisit(part, "none")
    unsplit.revisit("C1", "none")
    assert stays_at_1000(unsplit)


@pytest.mark.parametrize(
    ("decision", "level"), [(None, 750), ("none", 666.667), ("next-review", 666.667)]
)
def test_closes_that_follow_a_split_decided_as_none_need_it_caught_up(unsplit, decision, level):
    unsplit.correct(FRI, **SPLIT, decision="none")
    with pytest.raises(PolicyError, match=rf"about {level} .*--revisit C1 --decision forward"):
        unsplit.correct(FRI, **CLOSES, decision=decision)
    unsplit.revisit("C1", "forward")
    unsplit.correct(FRI, **CLOSES, decision=decision)
    assert stays_at_1000(unsplit)


def test_half_of_a_restatement_is_not_taken_back(unsplit):
    unsplit.correct(FRI, **SPLIT, **CLOSES, decision="restate")
    with pytest.raises(PolicyError, match=r"from 1000 to 1500.*together, with --revisit C1\."):
        unsplit.revisit("C1.2", "forward")
    unsplit.revisit("C1", "forward")
    assert stays_at_1000(unsplit)


def test_under_none_closes_apply_with_their_currency(desk):
    desk.start().record(fx=f"date,base,quote,rate {TUE},GBP,USD,1")
    desk.trade_at("A", 5000, since=MON2)
    desk.publish(FRI)
    in_pence = f"date,security,close {THU},A,5000 {FRI},A,5000"
    currency = f"date,security,currency {THU},A,GBp"
    desk.correct(FRI, securities=currency, prices=in_pence, decision="none")
    assert stays_at_1000(desk)


def test_under_none_closes_move_to_the_new_identifier_with_a_rename(desk):
    desk.start(through=THU).close("A", {FRI: 60})
    desk.publish(FRI)
    moved = f"date,security,close,retract {FRI},A,,true {FRI},Z,60,"
    rename = f"ex_date,security,type,other {FRI},A,rename,Z"
    desk.correct(FRI, actions=rename, prices=moved, decision="none")
    # If A's close were still read, A would be a new company, and this would bring it in.
    desk.record(rebalances=f"effective_date,security {MON2},A {MON2},B")
    desk.close("Z", {MON2: 60})
    assert desk.holdings(MON2) == {"B": 100, "Z": 100}


def test_a_close_that_is_called_off_does_not_keep_both_halves_from_holding(unsplit):
    unsplit.correct_close(FRI, 52, FRI, decision="forward")
    unsplit.correct(FRI, **SPLIT, **CLOSES, decision="none")
    assert stays_at_1000(unsplit)


@EITHER_ORDER
def test_the_first_half_is_not_taken_back_from_under_the_second(unsplit, first, second):
    """Users never saw the second half alone. Taking the second back gives figures that they saw."""
    unsplit.correct(FRI, **first)
    seen = unsplit.series(WED, FRI)
    unsplit.correct(FRI, **second)
    with pytest.raises(PolicyError, match=r"from 1000 to (750|1500).*with --revisit C1,C2\."):
        unsplit.revisit("C1", "none")
    assert stays_at_1000(unsplit)
    unsplit.revisit("C2", "forward")
    assert unsplit.series(WED, FRI) == seen


def test_halves_that_were_restated_apart_are_taken_back_together(unsplit):
    unsplit.correct(FRI, **SPLIT)
    unsplit.correct(FRI, **CLOSES)
    unsplit.revisit("C1,C2", "forward")
    assert stays_at_1000(unsplit)


@pytest.mark.parametrize(
    ("first", "second", "names"),
    [
        ({"actions": f"{SPLIT_BY}3"}, {"actions": f"{SPLIT_BY}2"}, "C2,C3"),
        (
            {"actions": f"{SPLIT_BY}2", "prices": f"{CLOSE_OF_B}51"},
            {"prices": f"{CLOSE_OF_B}52"},
            "C1.1,C3",
        ),
    ],
)
def test_a_refusal_names_only_what_can_still_be_revisited(desk, first, second, names):
    desk.start().trade_at("A", 25, since=TUE)
    desk.publish(FRI)
    desk.correct(FRI, **first)
    desk.correct(FRI, **second)
    with pytest.raises(PolicyError, match=rf"with --revisit {names}\."):
        desk.correct_close(FRI, 20, FRI, decision="restate")
    desk.correct_close(FRI, 20, FRI, decision="forward")
    with pytest.raises(PolicyError, match=rf"with --revisit C3,{names.removesuffix(',C3')}\."):
        desk.revisit("C3", "restate")
    desk.revisit(names, "restate")
    assert desk.series(THU, FRI) == near([1000, (200 * 20 + 5000) / 10])


def test_a_close_is_not_caught_up_under_a_split_that_the_level_held_through(unsplit):
    """Friday's 26 on 100 shares gives 760, and Monday would be 760 x 10,000 / 10,200."""
    unsplit.record(rebalances=f"effective_date,security {MON2},A {MON2},B")
    unsplit.correct(FRI, **SPLIT, **CLOSES, decision="next-review")
    unsplit.publish(MON2)
    with pytest.raises(PolicyError, match=r"about 745\.098 .*--revisit C1 --decision forward"):
        unsplit.correct_close(FRI, 26, MON2, decision="forward")
    unsplit.revisit("C1", "forward")
    unsplit.correct_close(FRI, 26, MON2, decision="forward")
    assert unsplit.levels(TUE2)[0] == near(1000)


def test_a_pending_split_of_another_security_comes_with_its_closes(desk):
    """Both splits are one part. Without its closes, A's would make 1500 look like the truth."""
    desk.start().trade_at("A", 25, since=MON2)
    desk.trade_at("B", 49.9, since=THU)
    desk.publish(FRI)
    splits = f"{SPLIT['actions']} {THU},B,split,1000,1002"
    desk.correct(FRI, actions=splits, **CLOSES, decision="forward")
    assert desk.correct_close(FRI, 45, FRI, security="B").decision == "restate"
    assert desk.levels(FRI)[0] == near((5000 + 4500) / 10)
