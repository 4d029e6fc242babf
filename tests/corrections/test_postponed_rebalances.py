"""A postponed rebalance happens once, on its new date, whatever old files are sent again."""

import pytest

from ledger import Ledger, LedgerWarning, PolicyError, PublishedError
from tests.corrections.desk import FRI, FRI2, MON2, THU, THU2, TUE, TUE2, WED, WED2, near

SATURDAY = "2024-03-09"
BROUGHT_BACK = "this brings it back. Tell users"


def lists(*rebalances):
    """Each is a day with its members, or with none to retract it."""
    rows = [
        " ".join(f"{day},{name}," for name in members) or f"{day},A,true"
        for day, members in rebalances
    ]
    return " ".join(["effective_date,security,retract", *rows])


def postpone(desk, day, to):
    desk.book.postpone("X", effective=day, to=to, reason="An outage.")


def members(desk, *days):
    return ["".join(sorted(desk.holdings(day))) for day in days]


def skipped(retract):
    return pytest.warns(LedgerWarning, match=f"so these rows are skipped.*retract {retract}")


def test_an_old_file_brings_it_back_only_if_it_retracts_the_new_date(desk):
    desk.start().record(rebalances=lists((TUE2, "AC")))
    postpone(desk, TUE2, WED2)
    postpone(desk, WED2, THU2)
    said = f"was postponed to {THU2}, so these rows are skipped.*retract {THU2}"
    with pytest.warns(LedgerWarning, match=said):
        desk.record(rebalances=lists((TUE2, "AC")))
    assert members(desk, WED2, THU2) == ["AB", "AC"]
    with pytest.warns(LedgerWarning, match=BROUGHT_BACK):
        desk.record(rebalances=lists((TUE2, "AC"), (THU2, "")))
    assert members(desk, TUE2) == ["AC"]


@pytest.mark.parametrize(
    ("since", "resent", "its_date"),
    [
        ([[(WED2, "BC")]], "AC", WED2),
        ([[(WED2, "BC")]], "BC", WED2),
        ([[(WED2, "")]], "AC", WED2),
        ([[(WED2, ""), (THU2, "AC")]], "AC", THU2),
        ([[(WED2, "")], [(THU2, "AC")]], "AC", THU2),
        ([[(TUE2, "BC")], [(TUE2, "")]], "AC", WED2),
    ],
)
@pytest.mark.filterwarnings("ignore:.*These rows have other members")
def test_it_stays_away_whatever_became_of_it(desk, since, resent, its_date):
    desk.start().record(rebalances=lists((TUE2, "AC")))
    postpone(desk, TUE2, WED2)
    for command in since:
        desk.record(rebalances=lists(*command))
    with skipped(its_date):
        desk.record(rebalances=lists((TUE2, resent)))
    assert members(desk, TUE2) == ["AB"]
    with pytest.warns(LedgerWarning, match=BROUGHT_BACK):
        desk.record(rebalances=lists((TUE2, resent), (its_date, "")))
    assert members(desk, TUE2) == [resent]


def test_other_members_on_its_old_date_are_another_rebalance(desk):
    desk.start().record(rebalances=lists((TUE2, "AC")))
    postpone(desk, TUE2, WED2)
    with pytest.warns(LedgerWarning, match="now rebalanced on both days"):
        desk.record(rebalances=lists((TUE2, "BC")))
    assert members(desk, TUE2, WED2) == ["BC", "AC"]


def test_it_is_known_on_every_date_of_its_calculation_day(desk):
    old = lists((SATURDAY, "BC"), (MON2, "AC"))
    desk.start().record(rebalances=old)
    postpone(desk, MON2, WED2)
    for file in (old, lists((SATURDAY, "AC"))):
        with skipped(WED2):
            desk.record(rebalances=file)
    assert members(desk, MON2, WED2) == ["AB", "AC"]


@pytest.mark.parametrize("second", ["BC", "AC"])
def test_it_does_not_replace_one_that_was_postponed_to_its_old_date(desk, second):
    header = "effective_date,security,index_shares"
    old = f"{header} {MON2},A,1 {MON2},C,1 " + " ".join(f"{TUE2},{name},2" for name in second)
    desk.start().record(rebalances=old)
    postpone(desk, TUE2, THU2)
    postpone(desk, MON2, TUE2)
    with pytest.warns(LedgerWarning, match="so these rows are skipped"):
        desk.record(rebalances=old)
    assert desk.holdings(TUE2) == {"A": 1, "C": 1}
    assert desk.holdings(THU2) == dict.fromkeys(second, 2)
    desk.record(rebalances=f"{header} {TUE2},A,3 {TUE2},C,3")
    assert desk.holdings(TUE2) == {"A": 3, "C": 3}


def test_once_it_is_brought_back_it_is_an_ordinary_one_again(desk):
    desk.start().record(rebalances=lists((TUE2, "AC")))
    postpone(desk, TUE2, WED2)
    with pytest.warns(LedgerWarning, match=BROUGHT_BACK):
        desk.record(rebalances=lists((TUE2, "AC"), (WED2, "")))
    desk.record(rebalances=lists((TUE2, "")))
    desk.record(rebalances=lists((TUE2, "AC")))
    assert members(desk, TUE2) == ["AC"]


def test_a_correction_that_moves_it_back_is_never_cut_in_half(desk):
    desk.start().record(rebalances=lists((TUE, "AC")))
    desk.trade_at("C", 60, since=FRI)
    postpone(desk, TUE, WED)
    desk.publish(FRI)
    desk.correct(FRI, rebalances=lists((WED, ""), (THU, "AC")), decision="restate")
    with pytest.warns(LedgerWarning, match=BROUGHT_BACK):
        desk.correct(FRI, rebalances=lists((THU, ""), (TUE, "AC")), decision="restate")
    assert members(desk, TUE) == ["AC"]
    assert desk.levels(FRI)[0] == near((5000 + 6000) / 10)


@pytest.fixture
def proposed(desk):
    """C1 proposes to bring back a rebalance whose new date had been retracted before."""
    desk.start(restatement={"four_eyes": True}).record(rebalances=lists((TUE2, "AC")))
    postpone(desk, TUE2, WED2)
    desk.record(rebalances=lists((WED2, "")))
    desk.publish(TUE2)
    with pytest.warns(LedgerWarning, match=BROUGHT_BACK):
        desk.correct(TUE2, rebalances=lists((TUE2, "AC"), (WED2, "")), decision="restate")
    with Ledger(desk.db, actor="reviewer", on_warning=lambda text: None) as reviewer:
        yield reviewer


def test_a_proposal_brings_it_back(desk, proposed):
    proposed.approve("C1")
    assert members(desk, TUE2) == ["AC"]


def test_that_proposal_is_refused_if_the_new_date_has_the_rebalance_again(desk, proposed):
    desk.record(rebalances=lists((WED2, "AC")))
    with pytest.raises(PolicyError, match=f"now stands on {WED2}. Reject it"):
        proposed.approve("C1")
    assert members(desk, TUE2, WED2) == ["AB", "AC"]


def test_one_may_be_postponed_past_a_date_that_a_correction_emptied(desk):
    desk.start().record(rebalances=lists((WED2, "AC")))
    desk.publish(FRI)
    desk.correct(FRI, rebalances=lists((WED2, ""), (FRI, "AC")), decision="forward")
    desk.record(rebalances=lists((TUE2, "BC")))
    with pytest.raises(PublishedError, match=f"rebalance of {WED2} was corrected by C1"):
        postpone(desk, TUE2, WED2)
    postpone(desk, TUE2, THU2)
    assert members(desk, WED2, THU2) == ["AC", "BC"]


def test_one_that_a_correction_has_yet_to_withdraw_is_left_to_that_correction(desk):
    desk.start().record(rebalances=lists((WED2, "AC")))
    desk.publish(FRI)
    assert desk.correct(FRI, rebalances=lists((WED2, ""), (THU, "AC"))).decision == "next-review"
    with pytest.raises(PublishedError, match=r"withdrawn by C1.*--revisit C1"):
        postpone(desk, WED2, FRI2)
