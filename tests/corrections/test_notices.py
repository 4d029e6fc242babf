"""What a correction's notice says, and who gets it."""

import pytest

from ledger import InputError, Ledger, LedgerWarning
from tests.corrections.desk import FRI, MON2, THU, TUE, TUE2, WED, definition, near

SECRET = "Smith mistyped it"
PUBLIC = "A close was wrong"
CLOSE = f"date={FRI},security=A,close=55"


def texts(desk, code="X"):
    return desk.book.notices(code)["text"].tolist()


@pytest.mark.parametrize("four_eyes", [False, True])
def test_users_get_the_words_of_the_notice_and_never_the_reason(desk, four_eyes):
    desk.start(restatement={"four_eyes": four_eyes}).publish(FRI)
    how = ("--reason", SECRET, "--notice", PUBLIC, "--discovered", FRI)
    desk.run("correct", "X", "--row", CLOSE, *how)
    if four_eyes:
        desk.run("approve", "C1", actor="reviewer")
    desk.publish(MON2)

    assert texts(desk)[0].startswith(f"Correction C1: {PUBLIC}. The largest impact is 500.00 bp.")
    assert desk.book.corrections("X")["reason"].tolist() == [SECRET]
    for day in (FRI, MON2):
        desk.run("files", "X", "--date", day, "--into", desk.folder / "sent" / day)
    sent = " ".join(file.read_text() for file in (desk.folder / "sent").rglob("*.*"))
    assert PUBLIC in sent
    assert SECRET not in sent


def test_a_revisit_takes_a_notice_too_and_an_empty_one_is_refused(desk):
    desk.start().publish(FRI)
    desk.correct_close(TUE, 55, MON2)
    with pytest.raises(InputError, match="--notice"):
        desk.revisit("C1", "restate", notice=" ")
    assert desk.revisit("C1", "restate", notice=PUBLIC).notice.startswith(
        f"C2 revisits C1: {PUBLIC}."
    )


def test_a_proposal_with_other_words_for_users_is_another_proposal(desk):
    desk.start(restatement={"four_eyes": True}).publish(FRI)
    ids = [desk.correct_close(FRI, 55, FRI, notice=words).id for words in ("Wrong", PUBLIC)]
    with Ledger(desk.db, actor="reviewer") as reviewer:
        assert PUBLIC in reviewer.approve(ids[1]).notice


def test_a_revisit_concerns_only_the_indices_whose_treatment_it_changes(desk):
    desk.start().add_index("Y", "AC")
    desk.publish(FRI)
    desk.correct_close(TUE, 55, MON2)
    desk.publish(MON2, code="X")

    # X has caught up, and that stands.
    done = desk.revisit("C1", "none")
    assert (done.indices, done.decision) == (["Y"], "none")
    assert [len(texts(desk, code)) for code in "XY"] == [1, 2]
    entry = desk.book.corrections().iloc[-1]
    assert (entry["indices"], entry["decision"]) == ("Y", "none")


def test_only_those_who_heard_of_a_correction_hear_that_it_is_called_off(desk):
    desk.start().add_index("Y", "AC")
    desk.publish(FRI)
    desk.correct_close(TUE, 55, MON2, security="B")
    desk.correct(MON2, prices=f"date,security,close {TUE},B,50 {FRI},C,55")
    assert "Facts of C1 are replaced" in texts(desk, "X")[-1]
    assert "C1" not in texts(desk, "Y")[-1]


def test_an_index_that_waits_for_a_correction_must_agree_to_its_being_called_off(desk):
    desk.start().add_index("Y", "AC", restatement={"four_eyes": True})
    desk.record(dividends=f"ex_date,security,amount {WED},B,2")
    desk.publish(FRI)
    with Ledger(desk.db, actor="reviewer") as reviewer:
        reviewer.approve(desk.correct_close(TUE, 55, MON2).id)
        desk.publish(MON2, code="X")
        # Only X has published a day with the 55, in the divisor that Wednesday's dividend moved.
        done = desk.correct_close(TUE, 50, MON2)
        assert (done.indices, done.status) == (["X"], "proposed")
        reviewer.approve(done.id)
    assert "Facts of C1 are replaced" in texts(desk, "Y")[-1]


def test_a_correction_that_a_sibling_has_read_stands_with_a_warning(desk):
    desk.start().add_index("Y", "AC")
    desk.publish(FRI)
    desk.correct(MON2, dividends=f"ex_date,security,amount {TUE},A,2")
    desk.publish(MON2, code="X")
    with pytest.warns(LedgerWarning, match="C1 still takes effect in Y as it was announced"):
        desk.correct(TUE2, dividends=f"ex_date,security,amount {TUE},A,3")
    stands = ["C1 still takes effect as announced" in texts(desk, code)[-1] for code in "XY"]
    assert stands == [False, True]
    # It reinvests 20 points on Monday, and the other 10 on Tuesday.
    expected = [1000 / 0.98, 1000 / 0.98 / 0.99]
    assert desk.series(MON2, TUE2, "gross_return", "Y") == near(expected)


def test_a_corrected_country_is_said_to_apply_from_its_effective_day(desk):
    desk.start().record(dividends=f"ex_date,security,amount {TUE},A,2")
    desk.publish(FRI)
    done = desk.correct(MON2, securities="security,country A,GB")
    assert f"is reinvested on {MON2}, from when the corrected facts apply." in done.notice


def test_a_day_that_comes_back_is_named(desk):
    desk.start().publish(FRI)
    desk.correct(MON2, holidays=f"date,closed {WED},true", decision="restate")
    done = desk.revisit("C1", "forward")
    assert f"The figures of X (USD) for {WED} are in force again." in done.notice


def test_a_day_that_was_wrongly_a_holiday_is_named(desk):
    desk.start().record(holidays=f"date,closed {WED},true")
    desk.publish(FRI)
    done = desk.correct(MON2, holidays=f"date,retract {WED},true", decision="restate")
    assert f"The figures of X (USD) for {WED} are added." in done.notice


def test_a_definition_that_changes_no_figure_keeps_its_reason_from_users(desk):
    desk.start().publish(THU)
    desk.book.correct("X", definition=definition(name="New"), reason=SECRET, notice=PUBLIC)
    log = desk.book.log("X")
    assert SECRET not in log[log["kind"] == "notice-issued"].to_csv()
    assert "name" in texts(desk)[0]


def test_a_cessation_says_what_becomes_of_a_correction_that_is_to_come(desk):
    desk.start().publish(FRI)
    desk.correct_close(TUE, 55, TUE2)
    desk.book.cease("X", on=FRI, reason="Unused.")
    desk.book.cease("X", withdraw=True, reason="A fund wants it.")
    ceasing, going_on = texts(desk)[-2:]
    assert ceasing.endswith("It ceases before correction C1 takes effect.")
    assert f"a level for every calculation day from {MON2}." in going_on
    assert going_on.endswith(f"C1 takes effect after all: the index catches up on {TUE2}.")
