"""Close the day, with no script running."""

from datetime import date

from ledger import Ledger
from ledger.api.due_work import carry_out
from tests.console.story import closes

CLOSE = "/indices/MKT/close"


def published_through(story):
    return dict(Ledger(story.db).list()[["code", "published_through"]].to_numpy())


def test_a_reason_accepts_only_the_findings_that_were_on_the_screen(story, visitor):
    olive = visitor("olive")
    read = olive.send(f"{CLOSE}/record", closes("2024-01-16", A=21, B=17, C=93))
    assert "1 finding" in read.text
    olive.send(f"{CLOSE}/record", closes("2024-01-16", A=42))
    fields = {"accept": "A bid was made for C"}
    again = olive.send(f"{CLOSE}/publish", previewed=read.value("previewed"), **fields)
    assert (again.status, "2 findings" in again.text) == (412, True)
    assert again.words_in("accept") == fields["accept"]
    assert published_through(story)["MKT"] == date(2024, 1, 15)

    done = olive.send(f"{CLOSE}/publish?alone=yes", previewed=again.value("previewed"), **fields)
    # 42 + 17 + 93 is 152.
    assert "Published MKT through 2024-01-16" in done.text
    assert "MKT 1,520.00 +52.00% 2024-01-16 published" in done.text
    assert published_through(story)["TOP"] == date(2024, 1, 15)


def test_a_bad_file_is_refused_beside_the_field(visitor):
    olive = visitor("olive")
    bad = olive.send(f"{CLOSE}/record", closes("2024-01-16", A="abc"), sheet="")
    assert (bad.status, "tonight.csv:2" in bad.words_in("files-help")) == (422, True)
    late = olive.send(f"{CLOSE}/record", closes("2024-01-15", A=22))
    assert (late.status, "Go to Correct" in late.text) == (409, True)
    assert "No file is chosen" in olive.send(f"{CLOSE}/record").words_in("files-help")


def test_the_form_tells_the_reader_what_a_file_cannot(visitor):
    file = "Day;Name;Mid\n16/01/2024;A;21,5\n16/01/2024;B;17\n16/01/2024;C;62\n"
    columns = "date=Day\nsecurity=Name\nclose=Mid"
    done = visitor("olive").send(f"{CLOSE}/record", file, column=columns, decimal=",")
    assert "MKT 1,005.00 +0.50% 2024-01-16 provisional" in done.text


def test_only_a_command_that_is_due_is_run(story, visitor):
    olive = visitor("olive")
    due = olive.open(CLOSE).value("command")
    preview = olive.send(f"{CLOSE}/due", command=due)
    fields = {"action": "record", "previewed": preview.value("previewed")}
    assert olive.send(f"{CLOSE}/due", command=f"{due} --exclude=A", **fields).status == 404
    assert olive.send(f"{CLOSE}/due", command=due, action="record").status == 412
    assert "Recorded the review" in olive.send(f"{CLOSE}/due", command=due, **fields).text
    assert "no longer due" in olive.send(f"{CLOSE}/due", command=due, **fields).text


def test_a_member_change_is_previewed_and_then_recorded(story, visitor):
    story.book().review("TOP", "2024-01-16", apply=True)
    olive = visitor("olive")
    olive.send(f"{CLOSE}/record", closes("2024-01-16", A=21, B=17, C=62))
    news = "date,security,status\n2024-01-16,A,bankrupt\n"
    screen = olive.send(f"{CLOSE}/record", news, kind="securities")
    assert "The rulebook calls for 1 change: A" in screen.text
    due = screen.value("command")
    preview = olive.send(f"{CLOSE}/due", command=due)
    assert "TOP 2024-01-17 A remove" in preview.text
    assert Ledger(story.db).log("TOP", kind="changes").empty
    olive.send(f"{CLOSE}/due", command=due, action="record", previewed=preview.value("previewed"))
    assert len(Ledger(story.db).log("TOP", kind="changes")) == 1


def test_a_notice_reaches_the_licensee(visitor):
    visitor("olive").send("/indices/TOP/notices", text="Tonight's levels are late.")
    assert "Tonight's levels are late." in visitor("lee").open("/indices/TOP/notices").text


def test_a_review_that_is_run_again_keeps_the_committees_overrides(story):
    line = "index-ledger review TOP --effective 2024-01-16 --apply --exclude=A '--reason=A bid'"
    table = carry_out(story.book(), line, dry_run=True)
    # The two largest are A and C, and the committee takes A out.
    assert sorted(table.loc[table["selected"], "security"]) == ["C"]


def test_an_auditor_sees_the_evening_but_has_no_forms(visitor):
    screen = visitor("audrey").open(CLOSE)
    assert "The review is selected on 2024-01-12" in screen.text
    assert [about for _, about in screen.tags if about.get("method") == "post"] == []
