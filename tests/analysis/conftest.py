import pandas as pd
import pytest

from tests.corrections.conftest import new_desk

__all__ = ["new_desk"]


@pytest.fixture
def desk(new_desk):
    return new_desk()


@pytest.fixture
def tracker(desk):
    """Gives the ledger an index of one security, so that its levels are the closes by date."""

    def add(levels, code="X", **keys):
        dates = pd.DatetimeIndex(list(levels.keys()))
        closes = [levels[day] for day in levels.keys()]  # noqa: SIM118 - it may be a Series
        rules = {"code": code, "currency": "USD", "weighting": "price", "variants": ["price"]}
        desk.book.create(rules | {"base_date": dates[0].date(), "base_value": closes[0]} | keys)
        desk.book.record(
            code,
            prices=pd.DataFrame({"date": dates, "security": "A", "close": closes}),
            rebalances=pd.DataFrame({"effective_date": dates[:1], "security": "A"}),
        )
        return desk.book

    return add
