"""The library's own ways to read work on our application, on both stores."""

import pytest

from domain.events import stream_id
from ledger.store.addresses import database_at
from ledger.store.application import IndexApplication

RULES = {"currency": "USD", "base_date": "2024-03-04", "base_value": 1000}
TOPICS = ["index-created", "facts-recorded", "index-created", "minute-recorded", "minute-recorded"]


@pytest.fixture
def application(book, store):
    """X has the positions 1, 2 and 5. Y has 3 and 4."""
    book.create(RULES | {"code": "X"})
    book.create(RULES | {"code": "Y", "source": "X"})
    book.minute("Y", "First")
    book.minute("X", "Second")
    with database_at(store).reading() as opened:
        yield IndexApplication(*opened)


def test_the_notification_log_gives_every_event_once_in_order(application):
    log = application.notification_log
    assert [(each.id, each.topic) for each in log.select(1, 10)] == list(enumerate(TOPICS, 1))
    assert [each.id for each in log.select(2, 2, inclusive_of_start=False)] == [3, 4]
    assert [each.id for each in log.select(None, 10, stop=4, topics=["minute-recorded"])] == [4]
    assert (log["1,3"].next_id, log["4,6"].id, log["4,6"].next_id) == ("4,6", "4,5", None)
    assert application.recorder.max_notification_id() == 5
    assert application.mapper.to_domain_event(log.select(5, 1)[0]).event.text == "Second"


def test_a_stream_is_read_whole_in_either_direction(application):
    def positions(**how):
        return [each.position for each in application.events.get(stream_id("X"), **how)]

    assert positions() == [1, 2, 5]
    assert positions(gt=1, lte=2) == [2]
    assert positions(desc=True, limit=2) == [5, 2]
