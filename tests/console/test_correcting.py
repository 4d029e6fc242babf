"""The correction page records exactly what it previewed, or nothing."""

import pytest

from ledger import Ledger
from tests.console.story import closes

FORM = "/indices/MKT/correct"
# C at 63 and not 62 makes MKT 1010, which is 100 bp, and moves TOP by 1 / (17 + 62).
ROW = {"row": "date=2024-01-15,security=C,close=63", "reason": "A slip"}


def register(story):
    return Ledger(story.db).corrections()


def submit(olive, preview, file=None, **fields):
    return olive.send(FORM, file, action="record", previewed=preview.value("previewed"), **fields)


def test_a_preview_shows_the_impact_against_the_threshold_and_records_nothing(story, visitor):
    events = len(Ledger(story.db).log())
    preview = visitor("olive").send(FORM, **ROW)
    assert "Impact 126.58 bp Threshold 3 bp" in preview.text
    assert "close 62.0 close 63.0" in preview.text
    assert "MKT 2024-01-15 price, USD 1,000.0000 1,010.0000 1,010.0000 100.00" in preview.text
    assert len(Ledger(story.db).log()) == events


def test_an_error_under_the_threshold_is_shown_to_stand(visitor):
    # 0.01 of a close is 1 bp of MKT, and 1.27 bp of TOP.
    preview = visitor("olive").send(FORM, **ROW | {"row": "date=2024-01-15,security=C,close=62.01"})
    assert "The published levels stand" in preview.text
    assert "MKT 2024-01-15 price, USD 1,000.0000 1,000.1000 1,000.0000 1.00" in preview.text
    (bar,) = (about for _, about in preview.tags if about.get("class", "").startswith("impact"))
    # The threshold of 3 bp stands at 60% of the gauge.
    assert float(bar["width"].rstrip("%")) == pytest.approx(60 * 1.2658 / 3, abs=0.01)


def test_a_table_pasted_from_a_spreadsheet_is_read_like_a_file(visitor):
    pasted = closes("2024-01-15", A=21, C=63).replace(",", "\t")
    assert "Impact 126.58 bp" in visitor("olive").send(FORM, **ROW | {"row": pasted}).text


def test_a_form_that_differs_from_its_preview_is_previewed_and_not_recorded(story, visitor):
    olive = visitor("olive")
    file = closes("2024-01-15", C=63)
    preview = olive.send(FORM, file, reason="A slip")
    for other_file, fields in [
        (closes("2024-01-15", C=64), {"reason": "A slip"}),
        (file, {"reason": "Another slip"}),
        (file, {"reason": "A slip", "decision": "none"}),
    ]:
        again = submit(olive, preview, other_file, **fields)
        assert (again.status, "not what was previewed" in again.text) == (412, True)
    assert olive.send(FORM, file, reason="A slip", action="record").status == 412
    assert register(story).empty
    assert "C1 is proposed" in submit(olive, preview, file, reason="A slip").text


def test_a_preview_does_not_outlast_a_change_to_the_ledger(story, visitor):
    olive = visitor("olive")
    preview = olive.send(FORM, **ROW)
    story.book().minute("MKT", "Somebody else was quicker")
    again = submit(olive, preview, **ROW)
    assert (again.status, "The ledger has changed since the preview" in again.text) == (412, True)
    assert register(story).empty
    assert "C1 is proposed" in submit(olive, again, **ROW).text
    # The same click again, as when its answer was lost, proposes nothing more.
    submit(olive, again, **ROW)
    assert list(register(story)["id"]) == ["C1"]


def test_an_approval_is_of_the_assessment_that_the_approver_saw(story, visitor):
    story.book().correct("MKT", rows=ROW["row"], reason="A slip")
    abe = visitor("abe")
    seen = abe.open("/corrections/C1")
    story.book().minute("MKT", "Somebody else was quicker")
    again = abe.send("/corrections/C1/approve", previewed=seen.value("previewed"))
    assert (again.status, list(register(story)["status"])) == (412, ["proposed"])
    done = abe.send("/corrections/C1/approve", previewed=again.value("previewed"))
    # TOP is restated from 1000 x 79 / 82 to 1000 x 80 / 82.
    assert "2024-01-15 963.41 975.61 126.58" in done.text


def test_a_rejection_keeps_its_reason_and_the_levels(story, visitor):
    story.book().correct("MKT", rows=ROW["row"], reason="A slip")
    assert visitor("olive").send("/corrections/C1/reject").status == 403
    done = visitor("abe").send("/corrections/C1/reject", reason="The exchange says 62")
    assert "Rejected by abe The exchange says 62" in done.text
    assert "will be told" not in done.text
    assert Ledger(story.db).levels("MKT")["price_return"].iloc[-1] == 1000


@pytest.mark.parametrize(
    ("field", "typed", "words"),
    [
        ("row", "date=2024-01-15,security=C,close=-3", "Row 1: the close of C is -3"),
        ("row", "", "“Rows” is empty"),
        ("discovered", "yesterday", "“Discovered” is 'yesterday'"),
        ("discovered", "2024-01-17", "is in the future"),
        ("column", "close", "Write name=value"),
    ],
)
def test_a_refusal_stands_beside_its_field_with_what_was_typed(visitor, field, typed, words):
    screen = visitor("olive").send(FORM, **ROW | {field: typed})
    assert screen.status == 422
    assert words in screen.words_in(f"{field}-help")
    assert screen.element(field)["aria-invalid"] == "true"
    assert screen.element(field).get("value", screen.words_in(field)) == typed
    assert screen.value("reason") == "A slip"


def test_the_past_cannot_be_corrected(story, visitor):
    olive = visitor("olive")
    assert "The past cannot be changed" in olive.open(FORM, known_at="@20").text
    assert olive.send(f"{FORM}?known_at=@20", **ROW).status == 422
