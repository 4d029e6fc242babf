"""Real closes against published figures. The data is not ours to ship."""

import os
from pathlib import Path

import pandas as pd
import pytest

from ledger import Ledger

FOLDER = os.environ.get("INDEX_LEDGER_REFERENCE_DATA")
pytestmark = pytest.mark.skipif(not FOLDER, reason="INDEX_LEDGER_REFERENCE_DATA is not set")


def published(path):
    return pd.read_csv(Path(FOLDER, path), index_col="date", parse_dates=True)


def worst_bp(levels, expected):
    assert list(levels.index.date) == list(expected.index.date)
    return abs(levels.to_numpy() / expected.to_numpy() - 1).max() * 10_000


def test_dow_follows_its_published_levels(tmp_path):
    book = Ledger(tmp_path / "dow.db")
    code = book.create(Path(FOLDER, "dow/index.toml"))
    book.record(code, Path(FOLDER, "dow"))

    levels = book.levels(code)["price_return"]

    assert len(levels) == 1226
    assert worst_bp(levels, published("dow/expected/levels.csv")["price_return"]) < 0.1


@pytest.mark.parametrize(
    ("convention", "prices", "vendor", "least_bp", "most_bp"),
    [
        ("refinitiv", "prices.csv", "wiki", 0, 0.001),
        ("bloomberg", "yahoo/prices.csv", "yahoo", 0, 0.01),
        ("bloomberg", "prices.csv", "wiki", 1, 2),
    ],
)
def test_apple_follows_the_adjusted_closes_of_the_same_convention(
    tmp_path, convention, prices, vendor, least_bp, most_bp
):
    apple, book = Path(FOLDER, "apple"), Ledger(tmp_path / "apple.db")
    definition = tmp_path / "index.toml"
    definition.write_text((apple / "index.toml").read_text() + f'\nconvention = "{convention}"\n')
    code = book.create(definition)
    others = [path for path in apple.glob("*.csv") if path.name != "prices.csv"]
    book.record(code, apple / prices, *others)

    adjusted = published("apple/expected/adjusted-closes.csv")[f"{vendor}_adjusted_close"].dropna()

    gap_bp = worst_bp(book.levels(code)["gross_return"], 100 * adjusted / adjusted.iloc[0])
    assert least_bp <= gap_bp < most_bp
