"""What counts as a break. Our price levels are 1000, 1100 and 1050 from Monday 2024-03-04."""

import json

import pytest
from typer.testing import CliRunner

from ledger import InputError, LedgerWarning
from ledger.cli import app
from tests.takeover.handover import BASE, handed_over, table

pytestmark = pytest.mark.filterwarnings("ignore::ledger.LedgerWarning")


def levels(*figures):
    return table("date,PR " + " ".join(f"2024-03-0{n},{each}" for n, each in enumerate(figures, 4)))


def days(found):
    return found["date"].dt.day.tolist()


def test_one_error_is_one_break_however_long_it_lasts(old):
    found = old.reconcile("OLD", levels("1000.00", "1101.10", "1051.05"))

    difference_bp = (1 / 1.001 - 1) * 10_000
    assert found.iloc[0, :7].tolist()[1:6] == pytest.approx(
        ["price", 1100, 1101.1, difference_bp, difference_bp]
    )
    assert " ".join(found).startswith("date variant ours theirs difference_bp step_bp cause")
    assert (days(found), found.attrs["days"]) == ([5], 3)
    assert found.attrs["worst_bp"] == pytest.approx(difference_bp)


def test_the_tolerance_is_the_users(old):
    theirs = levels("1000.0000", "1100.0440", "1050.0420")  # 0.4 bp from Tuesday
    assert old.reconcile("OLD", theirs).attrs["ok"]
    assert days(old.reconcile("OLD", theirs, tolerance_bp=0.3)) == [5]


def test_their_rounding_is_no_break(tmp_path):
    # Ours are 10.04, 11.044 and 10.542, so one decimal hides 40 bp.
    book = handed_over(tmp_path / "ledger.db", base_value=10.04)
    assert book.reconcile("OLD", levels("10.0", "11.0", "10.5")).attrs["ok"]
    assert days(book.reconcile("OLD", levels("10.04", "11.04", "10.50"))) == [6]


def test_a_lasting_difference_fails_without_a_break_unless_it_is_rebased(old):
    theirs = levels("2000.00", "2200.00", "2100.00")
    found = old.reconcile("OLD", theirs)
    assert found.empty
    assert not found.attrs["ok"]
    assert "lasting difference" in found.attrs["summary"]
    assert old.reconcile("OLD", theirs, rebase=True).attrs["ok"]


def test_a_period_starts_with_its_first_days_step_if_that_leaves_a_difference(old):
    theirs = levels("1000.00", "1111.00", "1050.00")
    assert days(old.reconcile("OLD", theirs, "2024-03-05", "2024-03-05")) == [5]
    assert "undone on 2024-03-06" in old.reconcile("OLD", theirs, end="2024-03-05")["cause"][0]
    assert old.reconcile("OLD", theirs, "2024-03-06").attrs["ok"]


def test_days_that_one_side_lacks_count_only_where_both_have_begun_and_not_ended(old):
    old.record("OLD", prices=table("date,A,B 2024-03-11,50,22"))
    theirs = table(
        f"date,PR 2024-03-01,990 {BASE},1000 2024-03-05,1100 2024-03-06,1050 2024-03-08,1050 "
        "2024-03-09,1050 2024-03-11,1050 2024-03-12,1060"
    )

    found = old.reconcile("OLD", theirs)

    assert days(found) == [7, 9]
    assert found[["ours", "theirs"]].fillna(0).to_numpy().tolist() == [[1050, 0], [0, 1050]]
    assert "holiday" in found["cause"][0]
    assert "not a calculation day" in found["cause"][1]


def test_a_difference_in_the_adopted_history_is_called_so(old):
    old.adopt("OLD", table(f"date,PR 2024-03-01,990.00 {BASE},1000.00"), reason="Taken over")
    found = old.reconcile("OLD", table(f"date,PR 2024-03-01,980.00 {BASE},1000.00"))
    assert found["cause"][0].startswith("The adopted history")


def test_a_comparison_of_nothing_does_not_pass(old):
    found = old.reconcile("OLD", table("date,PR 2023-03-01,1000"))
    assert not found.attrs["ok"]
    assert "Nothing was compared" in found.attrs["summary"]
    with pytest.warns(LedgerWarning, match="net level in USD is not compared"):
        old.reconcile("OLD", table(f"date,PR,NTR {BASE},1000,5"))


def test_known_at_compares_what_we_had_then(old):
    then = int(old.log()["position"].max())
    old.record("OLD", prices=table("date,A 2024-03-06,51"))
    theirs = levels("1000.00", "1100.00", "1050.00")
    assert days(old.reconcile("OLD", theirs)) == [6]
    assert old.reconcile("OLD", theirs, known_at=then).attrs["ok"]


def holdings(book, text):
    """At the base date's close, A and B are worth 5,000 each."""
    return book.reconcile("OLD", holdings=table(text), date=BASE)


def differences(found):
    return [(row.security, row.field, round(row.effect_bp, 1)) for row in found.itertuples()]


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,Price,Shares A,50,100 B,20,250",
        "Ticker,Price,Shares A,50,400 B,20,1000",
        "security,weight A,50% B,50%",
        "security,close,Weight(%) A,50,50.00 B,20,50.00",
        f"date,security,close {BASE},A,50 {BASE},B,20 2024-03-05,A,1",
    ],
)
def test_the_same_holdings_agree_in_any_form(old, text):
    assert holdings(old, text).attrs["ok"]


def test_the_closes_settle_what_a_comma_in_the_shares_means(old):
    theirs = table("Ticker,Price A,50.00 B,20.00").assign(Shares=["1,000", "2,500"])
    assert old.reconcile("OLD", holdings=theirs, date=BASE).attrs["ok"]


def test_their_closes_may_be_in_pounds_for_pence_but_in_no_third_currency(old):
    old.record(
        "OLD",
        securities=table("security,currency A,GBp"),
        fx=table(f"date,base,quote,rate {BASE},GBP,USD,1.25"),
    )
    for close in ("50,GBp", "0.5,GBP", "0.625,USD"):
        assert holdings(old, f"security,close,currency A,{close} B,20,USD").attrs["ok"]
    found = holdings(old, "security,close,currency A,50,EUR B,20,USD")
    assert found["cause"].tolist() == ["They quote it in EUR, and we in GBp."]


def test_our_own_daily_file_agrees(old, tmp_path):
    old.files("OLD", date="2024-03-05", into=tmp_path / "out")
    found = old.reconcile("OLD", holdings=tmp_path / "out/close.csv", date="2024-03-05")
    assert (found.attrs["ok"], found.attrs["members"]) == (True, 2)


def test_holdings_are_listed_with_the_largest_effect_first(old):
    found = holdings(old, "security,close,index_shares A,50.1,100 B,20,240 C,10,10")
    # Of 10,000: we hold 10 more B at 20, they hold 10 C at 10, and their 100 A are 0.1 dearer.
    assert differences(found) == [
        ("B", "index_shares", 200),
        ("C", "member", -100),
        ("A", "close", -10),
    ]
    assert not found.attrs["ok"]


def test_a_wrong_close_does_not_show_again_in_the_weights(old):
    # At 75, their A is worth 7,500 of 12,500.
    found = holdings(old, "security,close,weight A,75,0.6000 B,20,0.4000")
    assert differences(found) == [("A", "close", -2500)]


def test_weights_that_differ(old):
    found = holdings(old, "security,weight A,0.52 B,0.48")
    assert sorted(differences(found)) == [("A", "weight", -200), ("B", "weight", 200)]


def test_a_member_that_they_lack_leaves_the_other_weights_alone(old):
    assert differences(holdings(old, "security,weight A,1")) == [("B", "member", 5000)]


def test_slight_differences_count_once_they_add_up(old):
    # Each is 0.3 bp of the level.
    assert holdings(old, "security,close A,50.003 B,20").attrs["ok"]
    assert len(holdings(old, "security,close A,50.003 B,20.0012")) == 2


def test_holdings_under_other_identifiers_are_no_comparison(old):
    found = holdings(old, "security,close A.N,50 B.N,20")
    assert not found.attrs["ok"]
    assert "such as A and A.N" in found.attrs["summary"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date,security 2024-03-05,A", "has no members of 2024-03-04"),
        ("security,close A,50 A,51", "A is listed twice"),
        ("security,close A,50 B,", "has no close, though others have"),
        ("name,close A,50", "--column security=HEADER"),
    ],
)
def test_bad_holdings_are_named(old, text, words):
    with pytest.raises(InputError, match=words):
        holdings(old, text)


def test_the_exit_statuses(old, tmp_path):
    def run(theirs, *options):
        theirs.to_csv(tmp_path / "theirs.csv", index=False)
        words = [
            "reconcile",
            "OLD",
            "--db",
            tmp_path / "ledger.db",
            *options,
            tmp_path / "theirs.csv",
        ]
        return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)

    broken = run(levels("1000.00", "1111.00"), "--format", "json")
    assert (broken.exit_code, json.loads(broken.stdout)[0]["date"]) == (1, "2024-03-05")
    assert "Compared 2 days" in broken.stderr
    assert run(levels("1000.00", "1100.00")).exit_code == 0
    assert run(levels("2000.00", "2200.00")).exit_code == 1
    assert run(table("date,PR 2023-03-01,1000")).exit_code == 1
    assert run(table("security,close A,50 B,22"), "--holdings").exit_code == 0
    assert run(table("security,close A,51 B,22"), "--holdings").exit_code == 1
    assert run(levels("1000"), "--holdings", "other.csv").exit_code == 2
