import json

import pandas as pd
import pytest

from ledger import LedgerWarning, PolicyError

ACTIONS = "ex_date,security,type,other,held,new\n"
DIVIDENDS = "ex_date,security,amount\n"


def found(book, check=None, **options):
    rows = book.check("X", **options).fillna({"security": ""}).itertuples()
    return [
        (f"{row.date:%m-%d}", row.security, row.check, row.detail)
        for row in rows
        if check in (None, row.check)
    ]


def where(findings):
    return [each[:3] for each in findings]


def test_a_move_of_exactly_the_bound_and_a_recorded_split_are_no_findings(desk):
    book = desk.start({"A": [50, 62.5, 31.25], "B": [30, 22.5, 22.5]})
    desk.record(actions=ACTIONS + "2024-03-06,A,split,,1,2")

    assert found(book) == []
    assert desk.run("check", "X").exit_code == 0


@pytest.mark.parametrize(
    ("closes", "actions", "day", "cause"),
    [
        ([50, 5100], "", "03-05", "pence for pounds"),
        ([50, 0.49], "", "03-05", "pounds for pence"),
        ([50, 12.6], "", "03-05", "4-for-1 split that was not recorded"),
        ([50, 495], "", "03-05", "1-for-10 reverse split that was not recorded"),
        ([50, 25], "2024-03-05,A,split,,2,1", "03-05", "upside down"),
        ([50, 51], "2024-03-05,A,split,,1,2", "03-05", "already adjusted"),
        ([50, 25, 25], "2024-03-05,A,split,,1,2\n2024-03-06,A,split,,1,2", "03-06", "twice"),
        ([50, 25], "2024-03-05,A,split,,1,2\n2024-03-05,A,stock_dividend,,1,1", "03-05", "twice"),
        ([50, 25], "2024-03-07,A,split,,1,2", "03-05", "split of 2024-03-07"),
        ([50, 10], "2024-03-05,A,split,,1,3", "03-05", "wrong terms"),
        ([50, 65], "", "03-05", "real news"),
        ([50, 33.4], "", "03-05", "3-for-2 split that was not recorded"),
        ([50, 34.5], "", "03-05", "real news"),
        ([50, 26.2], "", "03-05", "real news"),
        ([50, 75], "", "03-05", "real news"),
    ],
)
def test_a_jump_names_its_likely_cause(desk, closes, actions, day, cause):
    book = desk.start({"A": closes})
    if actions:
        desk.record(actions=ACTIONS + actions)

    (finding,) = found(book, "jump")

    assert finding[:2] == (day, "A")
    assert cause in finding[3]


def test_a_fall_that_the_market_shares_is_no_split_and_one_beyond_it_is(desk):
    # The market loses a third. C also halves: 20 x 2/3 x 1/2.
    book = desk.start({"A": [50, 33.33], "B": [30, 20], "C": [20, 6.67]})

    (a, b, c) = (detail for *_, detail in found(book, "jump"))

    assert "moved with it" in a
    assert "moved with it" in b
    assert "2-for-1 split" in c


def test_a_non_member_may_jump_and_the_definition_sets_the_bound(desk):
    book = desk.start({"A": [50, 56], "B": [30, 32], "OTHER": [1, 100]}, checks={"jump": 0.1})

    assert where(found(book)) == [("03-05", "A", "jump")]


@pytest.mark.parametrize(
    ("rate", "said"), [(0.8, "It looks inverted"), (1.35, "does not look inverted"), (1.19, None)]
)
def test_a_fixing_in_use_is_judged_as_it_was_recorded(desk, rate, said):
    book = desk.start({"A": [50, 50]}, securities="security,currency\nA,EUR\nB,USD\nC,USD")
    desk.record(
        fx="date,base,quote,rate\n2024-03-04,EUR,USD,1.25\n2024-03-04,USD,JPY,150\n"
        f"2024-03-05,EUR,USD,{rate}\n2024-03-05,USD,JPY,200"
    )

    details = [detail for *_, detail in found(book)]

    # 1.25 to 1.19 is 4.8%, though its inverse moves by over 5%. Nothing is quoted in yen.
    assert len(details) == (said is not None)
    assert all("EUR/USD" in each and said in each for each in details)


def test_an_inverted_leg_of_a_cross_is_named(desk):
    book = desk.start({"A": [50, 50]}, securities="security,currency\nA,GBp\nB,USD\nC,USD")
    desk.record(
        fx="date,base,quote,rate\n2024-03-04,EUR,USD,1.1\n2024-03-04,EUR,GBP,0.8\n"
        "2024-03-05,EUR,USD,1.101\n2024-03-05,EUR,GBP,1.25"
    )

    ((*_, detail),) = found(book)

    assert "EUR/GBP moved +56.2%, from 0.8 to 1.25. It looks inverted" in detail


def test_a_member_is_stale_after_5_days_and_at_each_20_though_earlier_days_are_published(desk):
    book = desk.start({"A": [50] * 45, "C": [20]})
    book.publish("X", "2024-03-07")

    findings = found(book)

    assert where(findings) == [(day, "C", "stale") for day in ("03-11", "04-01", "04-29")]
    assert all("2024-03-04" in detail for *_, detail in findings)


def test_over_half_of_the_weight_without_a_close_is_a_missing_file(desk):
    book = desk.start({"A": [50, None, None, 50], "B": [30, 30, None, 30]})

    ((day, _, check, detail),) = found(book)

    assert (day, check) == ("03-06", "missing")
    assert "80.0%" in detail
    assert "incomplete" in detail


@pytest.mark.parametrize(
    ("listed", "findings"),
    [("JP,", 0), ("US,XTKS", 0), ("JP,Tokyo Stock Exchange", 0), ("JP,XNYS", 1), (",", 1)],
)
def test_a_holiday_on_the_members_own_exchange_is_no_missing_file(desk, listed, findings):
    # Tokyo was shut on 20 March 2024, the thirteenth weekday here.
    closes = {"A": [50] * 12 + [None], "B": [30] * 12 + [None]}
    securities = f"security,country,exchange\nA,{listed}\nB,{listed}\nC,US,"

    assert len(found(desk.start(closes, securities))) == findings


def test_a_count_is_judged_against_what_actions_explain(desk):
    book = desk.start({"A": [50, 10], "B": [30, 30], "C": [20, 20], "D": [15]})
    desk.record(
        actions=ACTIONS + "2024-03-05,A,split,,1,5\n2024-03-05,D,merger,C,1,2",
        shares="date,security,shares\n2024-03-04,D,50\n"
        "2024-03-05,A,500\n2024-03-05,B,100000\n2024-03-05,C,200",
    )

    (finding,) = found(book, "shares")

    assert finding[:2] == ("03-05", "B")
    assert "thousands" in finding[3]


def test_a_dividend_over_a_fifth_of_the_close_may_be_special(desk):
    book = desk.start({"A": [50, 50]})
    desk.record(dividends=DIVIDENDS + "2024-03-05,A,10\n2024-03-05,B,7.5")

    (finding,) = found(book)

    assert finding[:3] == ("03-05", "B", "dividend")
    assert "25.0% of the close" in finding[3]


def test_a_dividend_that_repeats_a_published_one_within_5_days_may_have_moved(desk):
    book = desk.start({"A": [50] * 8})
    desk.record(dividends=DIVIDENDS + "2024-03-05,A,1\n2024-03-05,B,1\n2024-03-05,C,1")
    book.publish("X", "2024-03-06")
    desk.record(dividends=DIVIDENDS + "2024-03-12,A,1\n2024-03-13,B,1\n2024-03-12,C,1.1")

    (finding,) = found(book)

    assert finding[:3] == ("03-12", "A", "dividend")
    assert "2024-03-05" in finding[3]


@pytest.mark.parametrize(
    ("tables", "move", "cause"),
    [
        ({"actions": ACTIONS + "2024-03-05,B,delisting,,,"}, "-30.0%", "the delisting of B"),
        (
            {"changes": "effective_date,security,change\n2024-03-05,B,remove"},
            "-30.0%",
            "change of B",
        ),
        (
            {"shares": "date,security,shares\n2024-03-05,A,101\n2024-03-05,B,140"},
            "+12.5%",
            "update of B",
        ),
    ],
)
def test_a_divisor_that_moves_names_the_event(desk, tables, move, cause):
    book = desk.start({"A": [50, 50]})
    desk.record(**tables)

    ((_, security, check, detail),) = found(book)

    assert (security, check) == ("B", "divisor")
    assert move in detail
    assert f"{cause} (@{book.log('X')['position'].iloc[-1]})" in detail


def test_a_rebalance_may_move_the_divisor(desk):
    book = desk.start({"A": [50, 50]})
    desk.record(rebalances="effective_date,security\n2024-03-05,A")

    assert found(book) == []


@pytest.mark.parametrize("days", [2, 5])
def test_a_rebalance_that_names_a_leaver_is_found_before_and_on_its_day(desk, days):
    book = desk.start({"A": [50] * days, "D": [10]})
    desk.record(
        actions=ACTIONS + "2024-03-06,D,delisting,,,",
        rebalances="effective_date,security\n2024-03-07,A\n2024-03-07,D",
    )

    assert where(found(book)) == [("03-07", "D", "review")]
    assert found(book, end="2024-03-06") == []


def test_a_review_whose_facts_have_changed_is_found_even_if_it_is_postponed(desk):
    rulebook = desk.folder / "all.toml"
    rulebook.write_text('title = "Everything"\nsteps = []\n')
    book = desk.start({"A": [50, 50], "D": [9, 10]}, construction={"rulebook": str(rulebook)})
    desk.record(shares="date,security,shares\n2024-03-04,D,100")
    book.review("X", "2024-03-07", selection="2024-03-05", apply=True)
    book.publish("X")
    assert found(book) == []

    desk.close({"D": [9, 11]})
    assert where(found(book)) == [("03-07", "", "review")]
    assert "prices" in found(book)[0][3]

    book.postpone("X", effective="2024-03-07", to="2024-03-11", reason="A typhoon")
    assert where(found(book)) == [("03-11", "", "review")]


def test_a_second_source_gives_both_closes_and_the_effect(desk):
    book = desk.start({"A": [50, 50], "OTHER": [1, 1]})
    theirs = pd.DataFrame({"date": ["2024-03-05"], "A": [50.5], "B": [30.02], "OTHER": [2.0]})

    ((_, security, _, detail),) = found(book, against=theirs)

    # 1% of half of the index.
    assert security == "A"
    assert "has 50 and" in detail
    assert "has 50.5, which would move the level by +50.00 bp" in detail


def test_a_second_source_of_published_days_needs_from(desk):
    book = desk.start({"A": [50, 50]})
    book.publish("X")
    theirs = pd.DataFrame({"date": ["2024-03-05"], "security": ["A"], "close": [51.0]})

    ((*_, unreached),) = found(book, against=theirs)
    ((_, security, _, _),) = found(book, against=theirs, start="2024-03-05")

    assert "Nothing was compared" in unreached
    assert "--from" in unreached
    assert security == "A"


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2024-03-05,A.N,50", "identifiers"),
        ("2024-03-05,OTHER,1", "no close of a member"),
        ("2024-03-06,A,50", "dates"),
    ],
)
def test_a_second_source_that_can_be_compared_with_nothing_is_no_pass(desk, row, cause):
    desk.start({"A": [50, 50], "OTHER": [1, 1]})
    theirs = desk.folder / "theirs.csv"
    theirs.write_text(f"date,security,close\n{row}\n")

    checked = desk.run("check", "X", "--against", theirs, "--format", "csv")

    assert checked.exit_code == 1
    assert cause in checked.stdout


def test_a_second_source_is_compared_on_the_published_day_that_to_names(desk):
    book = desk.start({"A": [50, 80]})
    book.publish("X", accept="A takeover bid")
    theirs = pd.DataFrame({"date": ["2024-03-05"], "security": ["A"], "close": [80.0]})

    assert found(book, against=theirs, end="2024-03-05") == []
    wrong = theirs.assign(close=81.0)
    assert where(found(book, against=wrong, end="2024-03-05")) == [("03-05", "A", "second-source")]


def test_publish_stops_on_a_finding_and_records_nothing(desk):
    book = desk.start({"A": [50, 50, 5000]})
    events = len(book.log())

    with pytest.raises(PolicyError, match=r"2024-03-06 jump A: .*pence(.|\n)*--accept"):
        book.publish("X")

    assert len(book.log()) == events
    assert list(book.publish("X", "2024-03-05")["days"]) == [2]
    checked = desk.run("check", "X", "--format", "json")
    assert checked.exit_code == 1
    assert list(json.loads(checked.stdout)[0]) == ["date", "security", "check", "detail"]


def test_accepted_findings_are_recorded_with_the_reason_and_not_raised_again(desk):
    book = desk.start({"A": [50, 80]})

    with pytest.warns(LedgerWarning, match="1 finding"):
        book.publish("X", accept="A takeover bid")

    assert list(book.log("X", kind="findings-accepted")["reason"]) == ["A takeover bid"]
    assert found(book) == []


def test_each_index_of_a_family_is_judged_by_its_own_members_and_bounds(desk):
    book = desk.start({"A": [50, 70]})
    for code, member, bound in (("LAX", "A", 0.5), ("ALSO", "A", 0.25), ("ELSE", "B", 0.25)):
        book.create(desk.definition(code=code, source="X", checks={"jump": bound}, also_in="local"))
        desk.record(code, rebalances=f"effective_date,security\n2024-03-04,{member}")

    assert list(book.check("X", all=True)["indices"]) == ["ALSO, X"]
    with pytest.raises(PolicyError, match="jump A in ALSO and 1 more"):
        book.publish("X", all=True)
