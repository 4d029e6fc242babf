"""The trail says who stood behind a correction, and what was proposed or accepted."""

import pandas as pd
import pytest
from typer.testing import CliRunner

from ledger import Ledger
from ledger.cli import app

MON, TUE, WED = "2024-03-04", "2024-03-05", "2024-03-06"
DEFINITION = {
    "code": "X",
    "currency": "USD",
    "base_date": MON,
    "base_value": 100,
    "weighting": "price",
    "variants": ["price"],
    "restatement": {"four_eyes": True},
}
PARTIES = ["proposed_by", "approved_by"]


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    """A jumps on Tuesday. C1 is approved, C2 and C3 are rejected, and C4 waits."""
    db = tmp_path_factory.mktemp("trail") / "ledger.db"
    operator, maker, checker = (
        Ledger(db, actor=name, on_warning=print) for name in ("operator", "maker", "checker")
    )
    operator.create(DEFINITION)
    operator.record(
        "X",
        prices=pd.DataFrame({"date": [MON, TUE], "A": [50, 80], "B": [50, 50]}),
        rebalances=pd.DataFrame({"effective_date": MON, "security": ["A", "B"]}),
    )
    operator.publish("X", accept="A bid")
    rows = [f"date={TUE},security=A,close=81", f"date={WED},security=B,close=52"]
    maker.correct("X", rows=rows, reason="Typo", decision="restate")
    checker.approve("C1")
    maker.correct("X", rows=f"date={TUE},security=B,close=7.25", reason="A guess")
    checker.reject("C2", reason="No evidence")
    wrong = DEFINITION | {"base_value": 1000}
    maker.correct("X", definition=wrong, reason="Scale", decision="restate")
    checker.reject("C3")
    maker.correct("X", rows=f"date={MON},security=B,close=49", reason="Late", decision="restate")
    return db


def cells(table, *columns):
    return table[list(columns)].astype(object).fillna("").to_numpy().tolist()


def test_each_fact_of_a_correction_names_its_proposer_and_approver(db):
    trail = Ledger(db).log("X", kind="prices", facts=True, start=TUE)

    assert sorted(cells(trail, "detail", "actor", *PARTIES)) == [
        ["close=50.0", "operator", "", ""],
        ["close=52.0", "checker", "maker", "checker"],
        ["close=80.0", "operator", "", ""],
        ["close=81.0", "checker", "maker", "checker"],
    ]


def test_an_approval_is_not_known_before_it_is_given(db):
    book = Ledger(db)
    proposal = book.log("X", kind="correction-proposed").iloc[0]

    then = book.log("X", kind="correction-proposed", known_at=proposal["recorded_at"])

    assert (list(proposal[PARTIES]), cells(then, *PARTIES)) == (
        ["maker", "checker"],
        [["maker", ""]],
    )


def test_a_proposals_values_are_spelled_out_and_say_whether_it_was_rejected(db):
    book = Ledger(db)

    about_b = book.log("X", security="B", start=MON, end=TUE).query("event == 'facts-proposed'")

    assert cells(about_b, "correction", "detail", *PARTIES) == [
        ["C2", "close=7.25 (proposed and rejected)", "maker", ""],
        ["C4", "close=49.0 (proposed)", "maker", ""],
    ]
    assert list(about_b["date"]) == [pd.Timestamp(TUE), pd.Timestamp(MON)]
    of_c3 = book.log("X", facts=True).query("correction == 'C3'")
    assert "base_value=1000.0 in place of 100.0" in list(of_c3["detail"])


def test_accepted_findings_are_spelled_out_on_their_dates(db):
    book = Ledger(db)

    found = book.log("X", facts=True, start=TUE, end=TUE).query("event == 'findings-accepted'")

    assert cells(found, "kind", "security", "reason") == [["jump", "A", "A bid"]]
    assert list(book.log("X", kind="findings")["detail"]) == ["1 finding: jump"]
    assert book.log("X", kind="findings", facts=True, start=WED).empty


def test_diff_and_explain_name_both_people(db):
    book = Ledger(db)
    published = int(book.log("X", kind="levels-published")["position"].max())

    (change,) = cells(book.diff("X", [published, 999]), "correction", *PARTIES)
    level = cells(book.explain("X", TUE), "correction", *PARTIES)[-1]

    assert change == level == ["C1", "maker", "checker"]
    questions = (f"diff X --between @{published} @999", f"explain X --date {TUE}")
    for question in (*questions, f"log X --security A --kind prices --from {TUE}"):
        shown = CliRunner().invoke(app, [*question.split(), "--db", str(db)]).stdout
        assert "maker" in shown
        assert "checker" in shown
