"""A review that read a fact which turns out to have been wrong."""

import pytest

from ledger import PublishedError
from tests.corrections.desk import FRI, MON, THU, TUE, WED, definition

RIGHT = f"date,security,shares {TUE},C,500"


@pytest.fixture
def reviewed(desk):
    """TOP holds the largest security. Its review selects on Tuesday, and keeps A from Thursday."""
    desk.start().record(shares=f"date,security,shares {MON},A,200")
    rulebook = desk.folder / "top.toml"
    rulebook.write_text('steps = [{ step = "top", count = 1 }]')
    desk.book.create(definition("TOP", source="X", construction={"rulebook": str(rulebook)}))
    desk.book.review("TOP", MON, apply=True)
    desk.book.review("TOP", THU, selection=TUE, apply=True)
    return desk


def test_the_outcome_stands_in_every_view_until_it_is_itself_corrected(reviewed):
    reviewed.publish(FRI)
    words = ["correct", "X", reviewed.file("shares.csv", RIGHT), "--reason", "Resent."]
    said = reviewed.run(*words, "--discovered", FRI).stderr
    assert f"the review of TOP effective {THU}. Its outcome stands" in said
    assert MON not in said
    for view in ("official", "original", "corrected"):
        assert reviewed.holdings(FRI, "TOP", view=view) == {"A": 200}
    with pytest.raises(PublishedError):
        reviewed.book.review("TOP", THU, selection=TUE, apply=True)

    right = f"effective_date,security {THU},C"
    assert reviewed.correct(FRI, "TOP", rebalances=right, decision="restate").indices == ["TOP"]
    assert reviewed.holdings(FRI, "TOP") == {"C": 500}


def test_check_reports_a_review_that_is_not_published_yet(reviewed):
    reviewed.publish(WED)
    reviewed.correct(WED, shares=RIGHT)
    findings = reviewed.book.check("TOP")
    assert findings.loc[findings["check"] == "review", "date"].astype(str).tolist() == [THU]
