"""Rounding, definitions and four eyes, and notices that are true for those who get them."""

import pytest

from ledger import Ledger, PolicyError, PublishedError
from tests.corrections.desk import FRI, MON, MON2, THU, TUE, TUE2, WED, definition, near

CAREFUL = {"restatement": {"four_eyes": True}}


@pytest.fixture
def rounded(desk):
    """(5012.34 + 5000) / 10 is published as 1001.23."""
    desk.start(rounding={"level": 2}).trade_at("A", 50.1234, since=TUE)
    desk.publish(THU)
    return desk


COARSE = definition(rounding={"level": 0})


def test_an_amendment_rounds_only_days_that_are_not_published(rounded):
    with pytest.raises(PublishedError, match=f"how the levels of X .* on {THU} are rounded"):
        rounded.book.amend("X", COARSE, effective=THU, reason="Tidier.")
    rounded.book.amend("X", COARSE, effective=FRI, reason="Tidier.")
    assert rounded.series(THU, FRI) == [1001.23, 1001]


@pytest.mark.parametrize(("decision", "official"), [("restate", 1001), ("forward", 1001.23)])
def test_a_correction_may_round_published_days_again_but_not_the_original(
    rounded, decision, official
):
    done = rounded.correct(FRI, definition=COARSE, decision=decision)
    rounded.publish(FRI)
    assert "rounding.level" in done.notice
    assert rounded.series(THU, FRI) == [official, 1001]
    assert rounded.series(THU, FRI, view="original") == [1001.23, 1001]


def test_rounding_days_again_does_not_vouch_for_checkpoints_that_lack_a_correction(rounded):
    rounded.correct(FRI, shares=f"date,security,shares {TUE},A,300")
    rounded.correct(FRI, definition=COARSE, decision="restate")
    rounded.publish(TUE2)
    assert rounded.holdings(TUE2) == {"A": 300, "B": 100}
    assert rounded.series(TUE2, TUE2, "price_divisor") == near([(300 * 50.1234 + 5000) / 1001.234])


def test_a_definition_that_changes_no_figure_still_gives_notice(desk):
    desk.start().publish(THU)
    desk.correct(FRI, definition=definition(name="Named"))
    (notice,) = desk.book.notices("X").itertuples()
    assert (notice.subject, "It changes name" in notice.text) == ("amendment", True)


def test_a_correction_is_judged_by_the_policy_from_before_it(desk):
    desk.start().publish(FRI)
    lenient = definition(restatement={"threshold_bp": 1000})
    assert desk.correct_close(FRI, 55, MON2, definition=lenient).decision == "restate"


@pytest.mark.parametrize("effective", [MON, MON2, "2199-01-01"])
def test_one_actor_turns_four_eyes_on_and_only_two_turn_it_off(desk, effective):
    desk.start().publish(FRI)
    desk.book.amend("X", definition(**CAREFUL), effective=MON, reason="Tighter control.")
    with pytest.raises(PolicyError, match="takes two actors"):
        desk.book.amend("X", definition(), effective=effective, reason="Quicker.")
    proposed = desk.correct(MON2, definition=definition(), effective=effective)
    assert proposed.status == desk.correct_close(FRI, 55, MON2).status == "proposed"

    Ledger(desk.db, actor="reviewer").approve(proposed.id)

    alone = desk.correct_close(FRI, 55, MON2, security="B")
    assert alone.status == ("proposed" if effective > MON2 else "recorded")


def test_each_index_is_told_its_own_impact_in_one_event(desk, tmp_path):
    desk.start().add_index("ONLY-A", "A")
    desk.publish(TUE)
    assert desk.correct_close(TUE, 50.5, WED).impact_bp == 100
    for code, impact in {"X": 50, "ONLY-A": 100, None: 100}.items():
        assert desk.book.corrections(code)["impact_bp"].tolist() == [impact]
        (text,) = desk.book.notices(code)["text"]
        assert f"The largest impact is {impact}.00 bp" in text
    assert "ONLY-A" not in desk.book.notices("X")["text"].item()
    assert len(desk.book.log(kind="notice")) == 1
    desk.book.report("X", tmp_path / "report.html")
    assert '"Impact, bp">50.00<' in (tmp_path / "report.html").read_text()


def test_a_source_that_is_not_affected_gets_no_notice(desk):
    desk.start().add_index("ONLY-C", "C")
    desk.publish(TUE)
    desk.correct_close(TUE, 55, WED, security="C")
    assert [len(desk.book.notices(code)) for code in ("X", "ONLY-C")] == [0, 1]
    assert desk.book.corrections("X")["impact_bp"].tolist() == [0]


def test_a_notice_names_a_day_that_is_withdrawn(desk):
    desk.start().publish(THU)
    done = desk.correct(THU, holidays=f"date {TUE}", decision="restate")
    assert f"The figures of X (USD) for {TUE} are withdrawn." in done.notice


def test_only_an_index_that_goes_on_is_promised_a_day(desk):
    desk.start().add_index("GOES-ON", "AB")
    desk.publish(FRI)
    desk.book.cease("X", on=FRI, reason="No users.")
    desk.correct(MON2, dividends=f"ex_date,security,amount {TUE},A,5")
    ceased, going_on = (desk.book.notices(code).iloc[-1] for code in ("X", "GOES-ON"))
    assert (ceased["effective"], MON2 in ceased["text"]) == (None, False)
    assert (str(going_on["effective"]), MON2 in going_on["text"]) == (MON2, True)

    desk.book.cease("X", withdraw=True)
    assert desk.levels(MON2)[1] == near(1000 / 0.95)
