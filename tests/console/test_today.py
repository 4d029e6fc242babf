"""Today, for a family that does not fit on one screen, and for the demo."""

import os
import subprocess
import sys

import httpx

from ledger import Ledger
from ledger.server.console.pages import today
from tests.console.visitors import Screen


def test_a_poll_gets_nothing_until_the_ledger_moves(story, visitor):
    audrey = visitor("audrey")
    poll = audrey.open("/").element("board")["data-refresh"]
    assert audrey.http.get(poll).status_code == 204
    story.book().review("TOP", "2024-01-16", apply=True)
    after = audrey.open(poll)
    assert "Run the review" not in after.text
    assert "Announce the rebalance" in after.text


def test_a_large_family_is_listed_at_once_and_what_is_due_follows(story, visitor, monkeypatch):
    monkeypatch.setattr(today, "FEW_INDICES", 50)
    admin = story.book("ada")
    shared = {"currency": "USD", "base_date": "2024-01-12", "base_value": 100, "source": "MKT"}
    slice_of_a_and_b = {"rulebook": "slice", "parents": ["MKT"], "where": {"sector": "x"}}
    for number in range(50):
        admin.create({"code": f"X{number:02}", "construction": slice_of_a_and_b, **shared})
    audrey = visitor("audrey")
    first = audrey.open("/")
    assert "1 to 50 of 53 indices" in first.text
    assert "being worked out" in first.words_in("due")
    due = audrey.open(first.element("due")["data-refresh"]).words_in("due")
    assert "X00, X01, X02 and 47 more: Nothing is published" in due
    last = audrey.open("/", page="2")
    assert last.words_in("due") == due
    assert "X49 provisional 100.00 USD 0.00% 2024-01-15" in last.text
    assert "X46" not in last.text
    close = audrey.open("/indices/MKT/close")
    assert "All 53 indices are being checked" in close.text
    assert "there are none" in audrey.open(close.element("checked")["data-refresh"]).text
    assert "there are none" in audrey.open("/indices/MKT/close").text
    assert [link for link in audrey.open("/", q="TWO large").links if link.count("/") == 2] == [
        "/indices/TOP"
    ]


def test_the_demo_serves_a_correction_that_its_visitor_can_approve(tmp_path):
    command = [sys.executable, "-c", "from ledger.cli import main; main()", "demo", "--serve"]
    names = [name for name in os.environ if not name.startswith("INDEX_LEDGER")]
    with subprocess.Popen(
        [*command, str(tmp_path), "--port", "0"],
        stdout=subprocess.PIPE,
        text=True,
        env={name: os.environ[name] for name in names},
    ) as demo:
        try:
            address = httpx.URL(demo.stdout.readline().strip())
            with httpx.Client(follow_redirects=True, trust_env=False, timeout=60) as browser:
                today = Screen(browser.get(address))
                assert "Open C3" in today.text
                assert "1 finding" in today.text
                waiting = Screen(browser.get(address.join("/corrections/C3")))
                fields = {name: waiting.value(name) for name in ("csrf_token", "previewed")}
                browser.post(address.join("/corrections/C3/approve"), data=fields)
                proof = browser.get(address.join("/api/v1/indices/DEMO/proof"))
        finally:
            demo.terminate()
    book = Ledger(tmp_path / "index-ledger.db")
    assert list(book.levels("DEMO")["status"][-2:]) == ["restated", "provisional"]
    (tmp_path / "proof").write_bytes(proof.content)
    assert "restated" in str(book.check_proof(tmp_path / "proof", public_key=tmp_path / "demo.pub"))
    book.record("DEMO", tmp_path / "tonight-resent.csv")
    assert book.check("DEMO", all=True).empty
