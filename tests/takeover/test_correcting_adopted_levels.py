"""Once an index is published, an adopted level changes only by a restatement."""

import pytest

from ledger import InputError, Ledger, LedgerWarning, PolicyError, PublishedError
from tests.takeover.handover import BASE, HISTORY, handed_over, table

pytestmark = pytest.mark.filterwarnings("ignore::ledger.LedgerWarning")

MENDED = "date=2024-03-01,price_return=2452.45"
RESTATE = {"reason": "They restated it", "decision": "restate"}


def published(book):
    book.adopt("OLD", table(HISTORY), reason="Taken over")
    book.publish("OLD")
    return book


@pytest.fixture
def live(old):
    return published(old)


def prices(book, **options):
    return book.levels("OLD", **options)["price_return"].round(6).tolist()


def test_a_restatement_changes_that_level_alone_and_users_are_told(live):
    before = int(live.log()["position"].max())

    done = live.correct("OLD", rows=MENDED, **RESTATE)

    # 2452.45 / 2450 is 1.001.
    assert (done.id, done.decision, done.impact_bp) == ("C1", "restate", pytest.approx(10))
    assert prices(live) == prices(live, view="corrected") == [2400, 2452.45, 2500, 2750, 2625]
    assert prices(live, view="original")[1] == prices(live, known_at=before)[1] == 2450
    assert live.corrections("OLD")["error"].tolist() == ["adopted level"]
    assert "10.00 bp" in live.notices("OLD")["text"].item()
    assert live.diff("OLD", (before, before + 3))["correction"].tolist() == ["C1"]
    assert live.correct("OLD", rows=MENDED, **RESTATE).status == "unchanged"


def test_the_index_goes_on_and_is_corrected_as_any_other(live):
    live.correct("OLD", rows=MENDED, **RESTATE)
    live.correct("OLD", rows="date=2024-03-06,security=A,close=51", **RESTATE)
    live.record("OLD", prices=table("date,A,B 2024-03-07,52,22"))
    live.publish("OLD")

    assert prices(live)[-2:] == [(5100 + 5500) / 4, (5200 + 5500) / 4]
    assert live.verify().ok


def test_the_whole_file_may_be_sent_again_under_the_usual_names(live):
    whole = table("date,PR,TR 2024-02-29,2400,3901 2024-03-01,2450,3950 2024-03-05,2750,4400")
    (change,) = live.correct("OLD", whole, **RESTATE).changes
    assert (change["old"], change["new"]) == ({"level": 3900}, {"level": 3901})


def test_a_day_can_be_withdrawn(live):
    live.correct("OLD", rows="date=2024-02-29,price_return=,gross_return=,retract=true", **RESTATE)
    assert prices(live)[0] == 2450
    assert "withdrawn" in live.notices("OLD")["text"].item()


@pytest.mark.parametrize(
    ("row", "decision", "refusal", "words"),
    [
        (MENDED, None, PolicyError, "--decision restate"),
        (MENDED, "forward", PolicyError, "--decision restate"),
        (f"date={BASE},price_return=2501", "restate", PublishedError, "nothing can change"),
        ("date=2024-03-05,price_return=1", "restate", InputError, "Later levels are calculated"),
        ("date=2024-03-01,net_return=1", "restate", InputError, "has adopted no net levels"),
        ("date=2024-03-01,DJIA=1", "restate", InputError, "--kind levels"),
    ],
)
def test_what_is_refused(live, row, decision, refusal, words):
    with pytest.raises(refusal, match=words):
        live.correct("OLD", rows=row, reason="Why", decision=decision)
    assert prices(live)[:3] == [2400, 2450, 2500]


def test_it_cannot_be_revisited(live):
    live.correct("OLD", rows=MENDED, **RESTATE)
    with pytest.raises(PolicyError, match="correct those levels again"):
        live.correct("OLD", revisit="C1", decision="none", reason="Second thoughts")


def test_four_eyes_hold_for_adopted_levels_too(tmp_path):
    ann = published(handed_over(tmp_path / "ledger.db", restatement={"four_eyes": True}))
    bob = Ledger(tmp_path / "ledger.db", actor="bob")

    assert ann.correct("OLD", rows=MENDED, **RESTATE).status == "proposed"
    with pytest.warns(LedgerWarning, match="waiting as C1"):
        ann.correct("OLD", rows=MENDED, **RESTATE)
    ann.correct("OLD", rows="date=2024-03-01,price_return=2460", **RESTATE)
    assert prices(ann)[1] == 2450
    with pytest.raises(PolicyError, match="somebody else"):
        ann.approve("C1")
    bob.approve("c1")
    with pytest.raises(PolicyError, match="C2 is out of date"):
        bob.approve("C2")

    assert prices(ann)[1] == 2452.45
    assert ann.verify().ok


def test_before_publication_it_is_an_ordinary_fact(old):
    old.adopt("OLD", table(HISTORY), reason="Taken over")
    assert old.correct("OLD", rows=MENDED, reason="Typo").id is None
    assert prices(old, view="original") == [2400, 2452.45]


def test_a_first_day_that_was_withdrawn_comes_back_only_by_a_correction(live):
    live.correct("OLD", rows="date=2024-02-29,price_return=,retract=true", **RESTATE)

    with pytest.raises(PublishedError, match="2024-02-29"):
        live.adopt("OLD", table(f"date,PR 2024-02-29,2222 {BASE},2500"), reason="Found it")

    assert prices(live, view="original")[0] == 2400
