"""Two ledgers differ in one fact, and `reconcile` must name it from their levels alone."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ledger import Ledger
from tests.takeover.handover import table

pytestmark = pytest.mark.filterwarnings("ignore::ledger.LedgerWarning")

DAYS = pd.bdate_range("2024-03-04", periods=12).strftime("%Y-%m-%d").tolist()
DAY = "2024-03-08"
NEXT = "2024-03-11"
MEMBERS = ["A", "B", "C", "D", "E"]


def facts():
    """Five members, of which E is quoted in euros, and an outsider F."""
    moves = np.random.default_rng(7).normal(0, 0.015, (len(DAYS), 7))
    walks = np.array([50, 20, 80, 35, 60, 40, 1.1]) * np.exp(moves.cumsum(axis=0))
    dates = pd.Index(DAYS, name="date")
    names = [*MEMBERS, "F"]
    return {
        "securities": pd.DataFrame(
            {"security": names, "currency": [*["USD"] * 4, "EUR", "USD"], "country": "US"}
        ),
        "prices": pd.DataFrame(walks[:, :6].round(2), dates, names),
        "fx": pd.DataFrame({"base": "EUR", "quote": "USD", "rate": walks[:, 6].round(4)}, dates),
        "rebalances": pd.DataFrame(
            {
                "effective_date": DAYS[0],
                "security": MEMBERS,
                "index_shares": [100.0, 300, 60, 150, 90],
            }
        ),
        "dividends": table(f"ex_date,security,amount,type {DAY},B,0.3,regular {DAY},C,0.5,regular"),
    }


@pytest.fixture
def ledger(tmp_path):
    def recorded(name, tables, **definition):
        book = Ledger(tmp_path / f"{name}.db")
        about = {"code": "X", "currency": "USD", "base_date": DAYS[0], "base_value": 1000}
        book.create(about | definition)
        book.record("X", **tables)
        return book

    return recorded


@pytest.fixture
def causes(ledger):
    """Gives the cause of each break by date and variant. Their levels have four decimals."""

    def reconcile(ours, theirs, columns=slice(0, 3), **their_definition):
        levels = ledger("theirs", theirs, **their_definition).levels("X").iloc[:, columns].round(4)
        breaks = ledger("ours", ours).reconcile("X", levels)
        assert not breaks.attrs["ok"]
        return {(str(row.date.date()), row.variant): row.cause for row in breaks.itertuples()}

    return reconcile


@pytest.fixture
def ours():
    return facts()


@pytest.fixture
def theirs():
    return facts()


def days_of(found):
    return sorted({day for day, _ in found})


def test_a_wrong_close_is_undone_the_next_day(causes, ours, theirs):
    ours["prices"].loc["2024-03-06", "A"] += 0.37
    found = causes(ours, theirs)
    assert days_of(found) == ["2024-03-06", "2024-03-07"]
    assert found["2024-03-06", "net"].startswith("A close or a fixing: the step is undone on")
    assert "undoes that of 2024-03-06" in found["2024-03-07", "price"]


def test_a_close_that_they_carried_names_the_member(causes, ours, theirs):
    theirs["prices"].loc["2024-03-12", "D"] = np.nan
    cause = causes(ours, theirs)["2024-03-12", "price"]
    assert cause.startswith("A close: the step is undone on 2024-03-13.")
    assert "whole move of D's close" in cause


def test_closes_that_we_carried_for_some_days_are_named(causes, ours, theirs):
    ours["prices"].loc["2024-03-12":"2024-03-14", "D"] = np.nan
    found = causes(ours, theirs)
    assert (
        "undone on 2024-03-15. On 2024-03-12 we carried D's close" in found["2024-03-12", "price"]
    )
    assert "D's close" in found["2024-03-13", "price"]


def test_a_fixing_that_they_carried_names_the_currency(causes, ours, theirs):
    theirs["fx"] = theirs["fx"].drop("2024-03-12")
    cause = causes(ours, theirs)["2024-03-12", "price"]
    assert cause.startswith("A fixing")
    assert "fixing of EUR" in cause


def test_a_dividend_that_they_lack_is_named(causes, ours, theirs):
    theirs["dividends"] = theirs["dividends"][1:]
    found = causes(ours, theirs)
    assert list(found) == [(DAY, "gross"), (DAY, "net")]
    assert all("equals B's dividend of 0.3," in cause for cause in found.values())


def test_a_dividend_that_we_lack_is_not_pinned_on_another_payer(causes, ours, theirs):
    ours["dividends"] = ours["dividends"][1:]
    assert causes(ours, theirs)[DAY, "gross"] == (
        "A dividend: only the total return steps. They reinvest more than we do, and ours of that "
        "day are from C."
    )


def test_a_dividend_that_we_lack_is_guessed_from_the_members_usual_one(causes, ours, theirs):
    ours["dividends"] = table("ex_date,security,amount 2023-12-08,B,0.3 2023-12-08,C,0.5")
    theirs["dividends"] = table(f"ex_date,security,amount {DAY},B,0.3")
    assert "fits what B paid on 2023-12-08 (0.3)" in causes(ours, theirs)[DAY, "gross"]


def test_a_dividend_on_another_day_is_no_close(causes, ours, theirs):
    theirs["dividends"].loc[0, "ex_date"] = NEXT
    found = causes(ours, theirs)
    assert "B's dividend" in found[DAY, "gross"]
    assert found[NEXT, "gross"].startswith("A dividend")
    assert "ex-dates differ" in found[NEXT, "gross"]


def test_a_step_in_the_net_return_alone_is_tax(causes, ours, theirs):
    found = causes(ours, theirs, withholding={"US": 15})
    assert found == {
        (DAY, "net"): "The tax on a dividend: only the net return steps. We withhold more than "
        "they do, on B and C."
    }


def test_a_step_in_the_price_level_alone_is_a_special_dividend(causes, ours, theirs):
    theirs["dividends"].loc[0, "type"] = "special"
    cause = causes(ours, theirs)[DAY, "price"]
    assert "special" in cause
    assert "B's dividend of 0.3" in cause


SPLIT = f"ex_date,security,type,held,new {NEXT},A,split,1,2"


def test_a_split_that_they_lack_is_named(causes, ours, theirs):
    for side in (ours, theirs):
        side["prices"].loc[NEXT:, "A"] /= 2
    found = causes(ours | {"actions": table(SPLIT)}, theirs)
    assert found[NEXT, "gross"].startswith(
        "A corporate action: the step equals the effect of the split of A"
    )


def test_a_split_that_we_lack_names_the_member_that_jumps(causes, ours, theirs):
    for side in (ours, theirs):
        side["prices"].loc[NEXT:, "A"] /= 2
    found = causes(ours, theirs | {"actions": table(SPLIT)})
    assert "whole jump of A's close" in found[NEXT, "price"]
    assert "follow the moves of A" in found[days_of(found)[-1], "price"]


CHANGE = f"effective_date,security,change,replaces {NEXT},F,add,D"


def test_a_member_change_that_they_lack_is_named_and_later_steps_point_back(causes, ours, theirs):
    found = causes(ours | {"changes": table(CHANGE)}, theirs)
    assert "equals the effect of the member change (F in; D out)" in found[NEXT, "price"]
    assert f"since the member change (F in; D out) of {NEXT}" in found["2024-03-13", "price"]


def test_a_rebalance_that_differs_is_named(causes, ours, theirs):
    for side, shares in ((ours, [600, 400]), (theirs, [300, 700])):
        new = pd.DataFrame({"effective_date": NEXT, "security": ["A", "F"], "index_shares": shares})
        side["rebalances"] = pd.concat([side["rebalances"], new])
    assert causes(ours, theirs)[NEXT, "price"].startswith("Probably the rebalance (F in; B, C, D")


def test_wrong_index_shares_are_found_by_the_steps_that_follow_the_member(causes, ours, theirs):
    ours["rebalances"].loc[2, "index_shares"] = 90
    cause = causes(ours, theirs, columns=slice(0, 1))["2024-03-13", "price"]
    assert "follow the moves of C" in cause
    assert "higher in ours" in cause


def test_a_step_that_is_undone_amid_lasting_ones_is_only_perhaps_a_close(ledger, ours):
    book = ledger("ours", ours)
    gaps_bp = np.array([0, 0, 7, 18, 31, 18, 41, 41, 41, 41, 41, 41])
    levels = book.levels("X")[["price_return"]].mul(1 + gaps_bp / 10_000, axis=0)

    assert book.reconcile("X", levels).set_index("date")["cause"][DAY].startswith("Perhaps a close")


def test_a_correction_that_takes_effect_is_named(ledger, ours):
    book = ledger("ours", ours)
    theirs = book.levels("X")[["gross_return"]]
    book.publish("X", through=NEXT)
    row = f"ex_date={DAY},security=B,amount=0.7"
    done = book.correct("X", rows=row, reason="Mistyped", decision="forward", discovered=NEXT)

    (found,) = book.reconcile("X", theirs).itertuples()

    assert found.date.date() == done.effective
    assert found.cause.startswith("Probably correction C1")


def test_a_step_that_fits_nothing_is_not_known(ledger, ours):
    book = ledger("ours", ours)
    levels = book.levels("X")[["price_return"]]
    levels.loc["2024-03-13":] *= 1.00123

    (found,) = book.reconcile("X", levels).itertuples()

    assert found.step_bp == pytest.approx((1 / 1.00123 - 1) * 10_000)
    assert found.cause.startswith("The cause is not known.")


@pytest.mark.parametrize("currency", ["EUR", "local"])
def test_random_steps_amid_every_kind_of_action_are_seldom_pinned_on_one(tmp_path, currency):
    case = Path(__file__).parents[1] / "cases/everything-float-cap"
    book = Ledger(tmp_path / "ledger.db")
    code = book.create(case / "index.toml")
    book.record(code, case)
    right = pd.read_csv(case / f"expected/levels-{currency}.csv", index_col="date").iloc[:, :3]
    drift = np.exp(np.random.default_rng(3).normal(0, 0.002, len(right)).cumsum())

    assert book.reconcile(code, right, currency=currency).attrs["ok"]
    causes = book.reconcile(code, right.mul(drift, axis=0), currency=currency)["cause"]

    assert len(causes) > 150
    assert causes.str.match("The cause is not known|Probably the").mean() > 0.97
