"""1970-01-01 is day number 0, which must never pass for no day."""

import pandas as pd
import pytest

from ledger import Ledger

DAYS = ["1969-12-31", "1970-01-01", "1970-01-02"]


def test_an_index_published_through_day_zero_goes_on_from_there(tmp_path):
    book = Ledger(tmp_path / "ledger.db")
    start = {"base_date": DAYS[0], "base_value": 100, "weighting": "equal", "variants": ["price"]}
    book.create({"code": "OLD", "currency": "USD", **start})
    book.record(
        "OLD",
        prices=pd.DataFrame({"date": DAYS, "security": "A", "close": [10, 11, 12]}),
        rebalances=pd.DataFrame({"effective_date": DAYS[:1], "security": "A"}),
    )
    book.publish("OLD", DAYS[1])
    assert str(book.list()["published_through"][0]) == DAYS[1]
    assert book.state("OLD", view="original")["close"].tolist() == [11]
    assert book.publish("OLD")["days"].tolist() == [1]
    assert book.levels("OLD")["price_return"].tolist() == pytest.approx([100, 110, 120])
    assert book.verify().ok
