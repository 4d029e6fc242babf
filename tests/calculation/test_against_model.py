"""The product against a second calculator that was written apart from it."""

import os
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from ledger import CalculationError, Ledger
from tests.model.calculator import calculate
from tests.model.random_markets import CONVENTIONS, SERIES, WEIGHTINGS, random_story, raw_story
from tests.model.telling import RETURNS, read_story, tell
from tests.model.terms import Refused

pytestmark = pytest.mark.filterwarnings("ignore::ledger.LedgerWarning")

ANSWERS = sorted((Path(__file__).parents[1] / "cases").glob("*/expected/*.csv"))
MARKETS = int(os.environ.get("INDEX_LEDGER_RANDOM_MARKETS", "3"))
# One seed is no simpler than another, so there is nothing to shrink.
seeded = settings(max_examples=MARKETS, derandomize=True, deadline=None, phases=[Phase.generate])
seeds = st.integers(0, 2**32)


def assert_agrees(book, story):
    code, closes = tell(book, story), calculate(story, SERIES)
    for series in SERIES:
        levels = book.levels(code, currency=series)
        expected = np.array([close.levels[series] for close in closes.values()], dtype=float)
        assert list(levels.index.date) == list(closes)
        close_to = pytest.approx(expected, rel=1e-9, abs=1e-9, nan_ok=True)
        assert levels[RETURNS].to_numpy() == close_to
    state = book.state(code).set_index("security")
    expected = {name: float(shares) for name, shares in closes[max(closes)].index_shares.items()}
    assert state["index_shares"].to_dict() == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("convention", CONVENTIONS)
@pytest.mark.parametrize("weighting", WEIGHTINGS)
@seeded
@given(seed=seeds)
def test_product_agrees_with_the_model_on_random_markets(weighting, convention, seed):
    story = random_story(
        f"{weighting} {convention} {seed}", weighting=weighting, convention=convention
    )
    with TemporaryDirectory() as folder, Ledger(Path(folder) / "ledger.db") as book:
        assert_agrees(book, story)


@settings(seeded, max_examples=3 * MARKETS)
@given(seed=seeds)
def test_product_refuses_what_the_model_refuses(seed):
    story = raw_story(seed)
    with TemporaryDirectory() as folder, Ledger(Path(folder) / "ledger.db") as book:
        try:
            calculate(story, SERIES)
        except Refused:
            code = tell(book, story)
            with pytest.raises(CalculationError, match=r"2024-0[34]-\d\d"):
                book.levels(code)
        else:
            assert_agrees(book, story)


@pytest.mark.parametrize("answer", ANSWERS, ids=lambda p: f"{p.parts[-3]}-{p.stem}")
def test_model_agrees_with_the_worked_cases(answer):
    story = read_story(answer.parents[1])
    series = answer.stem.partition("-")[2] or story.definition["currency"]
    if story.definition.get("calendar") == "XNYS":
        story.tables["holidays"] = [{"date": date(2024, 1, 15)}]

    levels = [close.levels[series] for close in calculate(story, [series]).values()]

    expected = pd.read_csv(answer)[RETURNS].to_numpy()
    assert np.array(levels, dtype=float) == pytest.approx(expected, rel=1e-9)
