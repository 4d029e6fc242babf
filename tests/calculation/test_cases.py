"""Small ledgers whose levels come from a separate chain-linked model in 60-digit decimals."""

from pathlib import Path

import pandas as pd
import pytest

CASES = Path(__file__).parents[1] / "cases"


@pytest.mark.parametrize(
    "answer", sorted(CASES.glob("*/expected/*.csv")), ids=lambda p: f"{p.parts[-3]}-{p.stem}"
)
def test_case_agrees_in_every_variant(answer, book):
    folder, currency = answer.parents[1], answer.stem.partition("-")[2] or None
    code = book.create(folder / "index.toml")
    book.record(code, folder)

    levels, expected = book.levels(code, currency=currency), pd.read_csv(answer, index_col="date")

    assert list(levels.index.strftime("%Y-%m-%d")) == list(expected.index)
    assert levels[expected.columns].to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-9)
