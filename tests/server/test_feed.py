"""The log as a feed that misses and repeats nothing."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice
from urllib.parse import unquote

import pytest


@contextmanager
def stream(client, after=0, **headers):
    """Gives the stream's events, each as its id and its row."""
    headers = {"Accept": "text/event-stream", **headers}
    with client.stream("GET", f"/api/v1/events?after={after}&limit=7", headers=headers) as answer:
        assert answer.headers["Content-Type"].startswith("text/event-stream")
        lines = (line for line in answer.iter_lines() if line and not line.startswith(":"))
        yield (
            (int(id.removeprefix("id: ")), json.loads(data.removeprefix("data: ")))
            for id, data in zip(lines, lines, strict=True)
        )


def test_pages_miss_and_repeat_nothing_while_others_write(office_on_each_store):
    office = office_on_each_store
    auditor = office.client("auditor")
    operator = office.book("operator")
    rows = []
    with ThreadPoolExecutor(2) as pool:
        writes = [pool.submit(operator.minute, "WORLD", f"No. {number}") for number in range(8)]
        while True:
            is_over = all(each.done() for each in writes)
            after = rows[-1]["position"] if rows else 0
            page = auditor.get(f"/api/v1/events?after={after}&limit=5").json()
            assert len(page) <= 5
            rows += page
            if is_over and not page:
                break
    assert [row["position"] for row in rows] == list(range(1, office.position() + 1))
    assert sum(row["event"] == "minute-recorded" for row in rows) == 8


def test_a_stream_gives_the_past_and_then_what_is_recorded(office):
    last = office.position()
    with stream(office.client("auditor")) as events:
        assert [id for id, _ in islice(events, last)] == list(range(1, last + 1))
        office.book("operator").minute("WORLD", "One line.\n\ndata: And another.")
        id, row = next(events)
    assert (id, row["position"], row["event"]) == (last + 1, last + 1, "minute-recorded")
    assert "And another." in row["detail"]


def test_a_stream_resumes_from_the_last_event_id(quiet_office):
    with stream(quiet_office.client("auditor"), after=2, **{"Last-Event-ID": "11"}) as events:
        assert next(events)[0] == 12


@pytest.mark.parametrize(
    "shut_out",
    [
        lambda admin: admin.people_token("audrey"),
        lambda admin: admin.people_remove("audrey", reason="She left."),
        lambda admin: admin.people_add("audrey", role="licensee", index="TOP"),
    ],
)
def test_a_stream_ends_when_its_reader_is_shut_out(office, shut_out):
    with stream(office.client("auditor"), after=office.position() - 1) as events:
        next(events)
        shut_out(office.book("admin"))
        assert list(events) == []


def test_a_position_beyond_the_end_brings_a_warning(quiet_office):
    answer = quiet_office.client("auditor").get("/api/v1/events?after=5000")
    assert answer.json() == []
    assert "put back to an earlier copy" in unquote(answer.headers["Ledger-Warning"])
