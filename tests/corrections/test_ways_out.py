"""Every mistake can be put right: a restatement, a cessation, a late start or a misdated close."""

from datetime import UTC, datetime

import pytest

from ledger import InputError, LedgerWarning, NotFoundError, clock
from tests.corrections.desk import FRI, MON2, THU, TUE, TUE2, WED, WED2, near

DIVIDEND = f"ex_date,security,amount {TUE},A,2"


def test_a_restatement_is_taken_back_with_a_notice(desk):
    desk.start().publish(FRI)
    desk.correct_close(TUE, 55, MON2, decision="restate")
    restated = desk.head
    done = desk.revisit("C1", "forward")
    assert done.impact_bp == round((1 - 1000 / 1050) * 1e4, 6)
    views = [{}, {"view": "corrected"}, {"known_at": restated}]
    assert [desk.levels(TUE, **how)[0] for how in views] == near([1000, 1050, 1050])
    notices = desk.book.notices("X")
    assert notices["subject"].tolist() == ["restatement"] * 2
    assert "the restatement is taken back" in notices["text"].iloc[-1]


def test_a_dividend_that_is_taken_back_is_reinvested_once_from_the_next_day(desk):
    desk.start().publish(WED)
    desk.correct(WED, dividends=DIVIDEND)
    desk.publish(FRI)
    desk.revisit("C1", "forward")
    assert desk.series(TUE, TUE2, "gross_return") == near([1000] * 4 + [1000 / 0.98] * 2)


def test_taking_a_restatement_back_restores_the_reinvestment_that_it_replaced(desk):
    desk.start().publish(THU)
    desk.correct(FRI, dividends=DIVIDEND)
    desk.publish(MON2)
    desk.revisit("C1", "restate")
    desk.revisit("C2", "forward")
    assert desk.series(THU, TUE2, "gross_return") == near([1000, *[1000 / 0.98] * 3])


def test_one_part_can_be_revisited_alone(desk):
    desk.start().publish(FRI)
    desk.correct(FRI, prices=f"date,security,close {TUE},A,60 {FRI},B,51")
    with pytest.raises(NotFoundError, match=r"C1 has C1\.1, C1\.2"):
        desk.revisit("C1.3", "none")
    desk.revisit("C1.2", "none")
    assert desk.series(TUE, FRI) == near([1000, 1000, 1000, 1010])


def test_a_cessation_is_moved_and_withdrawn_after_its_last_day_is_published(desk):
    desk.start().publish(THU)
    desk.book.cease("X", on=THU, reason="A slip.")
    desk.book.cease("X", on=MON2, reason="Two more days.")
    assert str(desk.publish()["through"].item()) == MON2
    assert "does not cease" in desk.run("cease", "X", "--withdraw").stdout
    assert str(desk.publish(WED2)["through"].item()) == WED2
    assert desk.book.notices("X")["subject"].tolist() == ["cessation"] * 3
    with pytest.raises(InputError, match="no cessation to withdraw"):
        desk.book.cease("X", withdraw=True)
    with pytest.raises(InputError, match="either --on"):
        desk.book.cease("X", on=WED2, withdraw=True)


@pytest.mark.parametrize(
    ("right", "decision"),
    [({"dividends": DIVIDEND}, "forward"), ({"shares": f"date,security,shares {TUE},A,9"}, "none")],
)
def test_days_that_would_keep_a_known_error_are_warned_of_with_a_remedy(desk, right, decision):
    desk.start().publish(THU)
    remedy = "--revisit C1 --decision {} --discovered {}".format
    with pytest.warns(LedgerWarning, match=remedy(decision, FRI)):
        desk.correct(TUE2, **right)
    with pytest.warns(LedgerWarning, match=remedy(decision, FRI)):
        desk.publish(FRI)
    assert str(desk.revisit("C1", decision, discovered=FRI).effective) == MON2
    assert "keep an error" not in desk.run("publish", "X", "--accept", "Made up.").stderr


@pytest.mark.parametrize(("hour", "through"), [(9, THU), (10, FRI)])
def test_a_day_is_published_only_once_it_has_begun_somewhere(desk, monkeypatch, hour, through):
    desk.start()
    # Friday begins at UTC+14 when it is 10:00 on Thursday in UTC.
    monkeypatch.setattr(clock, "now", lambda: datetime(2024, 3, 7, hour, 30, tzinfo=UTC))
    with pytest.raises(InputError, match="has not begun anywhere"):
        desk.publish(MON2)
    with pytest.warns(LedgerWarning, match="has not begun anywhere"):
        assert str(desk.publish()["through"].item()) == through
