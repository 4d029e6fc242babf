"""One error, and every index on its source."""

import pytest

from ledger import LedgerWarning
from tests.corrections.desk import FRI, MON, MON2, THU, TUE, TUE2, WED, WED2, near

LIMITS = "date,security,shares,foreign_limit"


def decisions(done):
    return {each["index"]: each["decision"] for part in done.parts for each in part["outcomes"]}


@pytest.mark.parametrize("named", ["X", "ONLY-A", "only-c"])
def test_if_one_index_is_restated_all_are_whichever_is_named(desk, named):
    desk.start().add_index("ONLY-A", "A")
    desk.add_index("ONLY-C", "C")
    desk.add_index("FIVE", "AC", convention="s-network")
    desk.publish(TUE)
    # This is 4 bp of ONLY-A, and 2 bp of the indices that hold two members.
    done = desk.correct_close(TUE, 50.02, WED, code=named)
    assert (done.indices, done.impact_bp) == (["FIVE", "ONLY-A", "X"], 4)
    assert set(decisions(done).values()) == {"restate"}
    levels = [desk.levels(TUE, code)[0] for code in ("X", "FIVE", "ONLY-A", "ONLY-C")]
    assert levels == near([1000.2, 1000.2, 1000.4, 1000])
    assert desk.book.corrections("ONLY-C").empty
    assert desk.book.notices("ONLY-C").empty


def test_otherwise_each_follows_its_own_policy_from_its_own_effective_day(desk):
    desk.start().add_index("FIVE", "AB", convention="s-network")
    desk.add_index("CLOSE", "AB", convention="refinitiv")
    desk.trade_at("A", 60, since=WED)
    for code, through in {"X": THU, "FIVE": FRI, "CLOSE": MON2}.items():
        desk.publish(through, code)
    desk.correct(FRI, dividends=f"ex_date,security,amount {TUE},A,2")
    desk.publish()
    expected = {
        "X": [1100, *[1100 * 1100 / 1080] * 3],
        "FIVE": [1100, 1100, *[1100 / 0.98] * 2],
        "CLOSE": [1100, 1100, 1100, 1120],
    }
    for code, levels in expected.items():
        assert desk.series(THU, TUE2, "gross_return", code) == near(levels)


def test_an_index_that_is_unpublished_or_created_later_simply_reads_the_new_fact(desk):
    desk.start().add_index("BEHIND", "A")
    desk.publish(MON, "BEHIND")
    desk.publish(THU, "X")
    assert desk.correct_close(TUE, 55, FRI).indices == ["X"]
    desk.add_index("LATER", "A")
    desk.publish()
    levels = [desk.levels(TUE, code)[0] for code in ("X", "BEHIND", "LATER")]
    assert levels == near([1000, 1100, 1100])


def test_each_index_has_its_own_age(desk):
    desk.start().add_index("JOINS", "B")
    desk.record("JOINS", changes=f"effective_date,security,change {THU},A,add")
    desk.trade_at("A", 60, since=THU)
    desk.publish(THU)
    right = f"date,security,shares {TUE},A,300"

    early = desk.correct(WED, shares=right, dry_run=True)
    late = desk.correct(MON2, shares=right)

    ages = [[each["age_days"] for each in done.parts[0]["outcomes"]] for done in (early, late)]
    assert ages == [[0, 1], [2, 4]]
    assert decisions(late) == {"JOINS": "restate", "X": "restate"}
    assert desk.levels(THU)[0] == near(1000 * 23_000 / 20_000)


@pytest.mark.parametrize("convention", ["refinitiv", "s-network"])
def test_a_sibling_with_a_longer_window_does_not_hide_yesterdays_blunder(desk, convention):
    desk.start().add_index("OTHER", "AB", convention=convention)
    desk.publish(FRI)
    done = desk.correct(MON2, prices=f"date,security,close {TUE},A,50.01 {FRI},A,55")
    assert sorted(part["decision"] for part in done.parts) == ["forward", "restate"]
    for code in ("X", "OTHER"):
        assert desk.series(TUE, FRI, code=code) == near([1000, 1000, 1000, 1050])


def test_an_index_weighs_only_what_is_inside_its_own_window(desk):
    lenient = {"policy": "manifest-error", "threshold_bp": 900}
    desk.start().add_index("OTHER", "AB", restatement=lenient)
    desk.publish(FRI)
    rows = f"date,security,close {TUE},A,55 {FRI},A,50.01"
    assert desk.correct(MON2, prices=rows, manifest=True).decision == "forward"


@pytest.mark.parametrize(("close", "decision"), [(50.03, "forward"), (50.04, "restate")])
def test_only_the_reference_is_compared_with_the_threshold(desk, close, decision):
    desk.start().add_index("ONLY-A", "A", restatement={"reference": "x"})
    desk.publish(TUE)
    done = desk.correct_close(TUE, close, WED)
    assert (done.decision, done.impact_bp) == (decision, round((close / 50 - 1) * 1e4, 6))
    assert "on the gross level of X" in done.parts[0]["outcomes"][0]["rule"]


def test_a_tax_error_does_not_move_the_gross_level_of_the_reference(desk):
    desk.start(restatement={"reference": "X"})
    desk.record(dividends=f"ex_date,security,amount {TUE},A,10")
    desk.publish(TUE)
    done = desk.correct(WED, taxes=f"date,country,rate {MON},US,0")
    assert (done.decision, done.impact_bp) == ("forward", round((9300 / 9000 - 1) * 1e4, 6))


def test_a_reference_that_is_not_published_is_warned_of(desk):
    desk.start(restatement={"reference": "ALL"}).publish(TUE)
    with pytest.warns(LedgerWarning, match="ALL has no published gross level"):
        assert desk.correct_close(TUE, 55, WED).decision == "restate"


def test_one_careful_index_makes_it_a_proposal_only_if_it_is_affected(desk):
    desk.start().add_index("CAREFUL", "B", restatement={"four_eyes": True})
    desk.publish(TUE)
    assert desk.correct_close(TUE, 55, WED, security="A").status == "recorded"
    assert desk.correct_close(TUE, 55, WED, security="B").status == "proposed"


def test_the_log_of_an_index_gives_its_own_impact_and_notice(desk):
    desk.start().add_index("SOLO", "A")
    desk.publish(FRI)
    desk.correct_close(FRI, 55, FRI)
    # A rises by a tenth, and is half of X.
    for code, own, other in [("X", "500.00", "1000.00"), ("SOLO", "1000.00", "500.00")]:
        for kind in ("correction", "notice"):
            (detail,) = desk.book.log(code, kind=kind)["detail"]
            assert f"{own} bp" in detail
            assert other not in detail
    assert "SOLO" not in desk.book.log("X", kind="notice")["detail"].item()


@pytest.fixture
def told_apart(desk):
    """Y was published before C1 and has yet to read it. X was published after, and read it."""

    def corrected(**first):
        desk.start().add_index("Y", "AB")
        desk.trade_at("A", 60, since=FRI)
        desk.record(shares=f"{LIMITS} {THU},A,100,0.8")
        desk.publish(WED, "X")
        desk.publish(FRI, "Y")
        assert desk.correct(FRI, **first).indices == ["Y"]
        desk.publish(FRI, "X")
        return desk

    return corrected


def rulings(done):
    outcomes = (each for part in done.parts for each in part["outcomes"])
    return {each["index"]: (each["error"], each["decision"]) for each in outcomes}


def test_a_limit_is_classed_against_an_earlier_correction_that_an_index_simply_read(told_apart):
    desk = told_apart(shares=f"{LIMITS} {THU},A,100,0.4")
    done = desk.correct(FRI, shares=f"{LIMITS} {THU},A,100,0.8")
    assert rulings(done) == {"X": ("foreign limit too low", "next-review")}
    assert desk.levels(FRI)[0] == near(1000 * (40 * 60 + 5000) / (40 * 50 + 5000))


def test_each_index_classes_a_limit_against_the_one_that_it_was_told(told_apart):
    desk = told_apart(shares=f"{LIMITS} {THU},A,100,0.4")
    done = desk.correct(FRI, shares=f"{LIMITS} {THU},A,100,0.6")
    assert rulings(done) == {
        "X": ("foreign limit too low", "next-review"),
        "Y": ("foreign limit too high", "forward"),
    }
    assert "Y (foreign limit too high, " in desk.book.notices("Y")["text"].iloc[-1]
    assert [desk.holdings(WED2, code)["A"] for code in "XY"] == [40, 60]
    # Only a limit that was too high comes with two days of notice.
    desk.revisit("C2", "none")
    desk.revisit("C2", "forward")
    assert [desk.holdings(TUE2, code)["A"] for code in "XY"] == [60, 80]


def test_an_exit_has_wrong_terms_only_in_an_index_that_was_told_of_it(told_apart):
    merger = f"ex_date,security,type,other,held,new {FRI},A,merger,B,1,"
    desk = told_apart(actions=f"{merger}1")
    done = desk.correct(FRI, actions=f"{merger}2", dry_run=True)
    errors = {code: error for code, (error, _) in rulings(done).items()}
    assert errors == {"X": "action", "Y": "merger or delisting"}
