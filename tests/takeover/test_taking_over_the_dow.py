"""The Dow, taken over at the start of 2018. The data is not ours to ship."""

import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

from ledger import Ledger

FOLDER = os.environ.get("INDEX_LEDGER_REFERENCE_DATA")
pytestmark = [
    pytest.mark.skipif(not FOLDER, reason="INDEX_LEDGER_REFERENCE_DATA is not set"),
    pytest.mark.filterwarnings("ignore::ledger.LedgerWarning"),
]
DOW = Path(FOLDER or "", "dow")
PRICE = DOW / "expected/levels.csv"
TOTAL = DOW / "total-return/levels.csv"
HANDOVER = "2018-01-02"


@pytest.fixture(scope="module")
def taken_over(tmp_path_factory):
    path = tmp_path_factory.mktemp("dow") / "dow.db"
    book = Ledger(path)
    book.create(
        {
            "code": "DJ",
            "currency": "USD",
            "base_date": HANDOVER,
            "base_value": 100,
            "calendar": "XNYS",
            "weighting": "price",
            "convention": "refinitiv",
            "variants": ["price", "gross"],
        }
    )
    rebalances = pd.read_csv(DOW / "rebalances.csv").replace("2017-09-01", HANDOVER)
    rebalances = rebalances[rebalances["effective_date"] >= HANDOVER]
    facts = ["securities.csv", "prices.csv", "actions.csv", "total-return/dividends.csv"]
    book.record("DJ", *(DOW / name for name in facts), rebalances=rebalances)
    book.adopt("DJ", PRICE, reason="Taken over")
    book.adopt("DJ", TOTAL, reason="Taken over")
    return path


@pytest.fixture
def dow(taken_over, tmp_path):
    return Ledger(shutil.copy(taken_over, tmp_path))


@pytest.fixture(scope="module")
def published():
    files = [pd.read_csv(path, index_col="date", parse_dates=True) for path in (PRICE, TOTAL)]
    return pd.concat(files, axis=1)


def test_both_series_follow_the_published_ones(dow, published):
    levels = dow.levels("DJ")
    gaps_bp = (levels[published.columns] / published.to_numpy() - 1).abs() * 10_000

    assert list(levels.index.date) == list(published.index.date)
    assert set(levels["status"][:"2017-12-31"]) == {"adopted"}
    assert gaps_bp[:"2017-12-31"].max().max() < 1e-9
    assert gaps_bp[HANDOVER:].max().max() < 0.15


def test_there_is_no_break_against_the_published_levels(dow, published):
    breaks = dow.reconcile("DJ", published)
    assert breaks.empty
    assert (breaks.attrs["ok"], breaks.attrs["days"]) == (True, 1226)


def test_the_vendors_wrong_closes_are_found_and_called_closes(dow):
    dow.record("DJ", DOW / "vendor-error/prices-wrong.csv")

    breaks = dow.reconcile("DJ", PRICE)

    assert breaks["date"].astype(str).tolist() == ["2018-02-05", "2018-02-06"]
    # The wrong closes give 24364.48, where 24345.75 was published.
    assert breaks["step_bp"].tolist() == pytest.approx([7.69, -7.69], abs=0.01)
    assert breaks["cause"][0].startswith("A close: the step is undone on 2018-02-06.")


@pytest.mark.parametrize("columns", [["gross_return"], ["price_return", "gross_return"]])
def test_a_dividend_that_is_left_out_is_found_on_its_day_and_no_other(dow, published, columns):
    left_out = {"ex_date": ["2018-05-09"], "security": "IBM", "retract": True}
    dow.record("DJ", dividends=pd.DataFrame(left_out))

    (found,) = dow.reconcile("DJ", published[columns]).itertuples()

    assert (str(found.date.date()), found.variant) == ("2018-05-09", "gross")
    assert found.cause.startswith("A dividend")
    assert "IBM" in found.cause
