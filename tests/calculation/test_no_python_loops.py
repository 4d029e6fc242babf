"""The lines of Python that a replay runs do not grow with its securities or their dividends."""

import gc
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import projections

ROOT = Path(projections.__file__).parents[1]
PRODUCT = tuple(str(ROOT / package) for package in ("domain", "ledger", "projections"))
DAYS = pd.bdate_range("2023-01-02", periods=80)
CURRENCIES = ["USD", "EUR", "GBP", "JPY", "CHF"]


def market(size):
    """Each twentieth of the securities pays, and has its shares counted, on days of its own."""
    names = np.array([f"S{n:04}" for n in range(size)])
    dice = np.random.default_rng(1)

    def four_times(first):
        days = np.tile(np.arange(size) % 20, 4) + np.repeat([0, 20, 40, 60], size)
        return {first: DAYS[days], "security": np.tile(names, 4)}

    kinds = np.repeat(["regular", "regular", "special", "regular"], size)
    return {
        "securities": {"security": names, "currency": np.resize(CURRENCIES, size), "country": "US"},
        "prices": {
            "date": DAYS.repeat(size),
            "security": np.tile(names, len(DAYS)),
            "close": dice.uniform(90, 110, size * len(DAYS)),
        },
        "fx": {
            "date": DAYS.repeat(4),
            "base": "USD",
            "quote": np.tile(CURRENCIES[1:], len(DAYS)),
            "rate": dice.uniform(0.9, 1.1, 4 * len(DAYS)),
        },
        "dividends": {**four_times("ex_date"), "amount": 0.5, "type": kinds},
        "shares": {**four_times("date"), "shares": dice.integers(100, 900, 4 * size)},
        "rebalances": {
            "effective_date": DAYS[[20, 50]].repeat(size),
            "security": np.tile(names, 2),
            "weight": 1 / size,
            "priced_on": DAYS[[19, 45]].repeat(size),
        },
    }


def lines_run(work):
    lines = 0

    def count(frame, event, _):
        nonlocal lines
        lines += 1
        return count if frame.f_code.co_filename.startswith(PRODUCT) else None

    before = sys.gettrace()
    # A collection would run, and count, the callbacks of whatever was left behind earlier.
    gc.disable()
    sys.settrace(count)
    try:
        work()
    finally:
        sys.settrace(before)
        gc.enable()
    return lines


def cost(book, size, convention):
    """The product's lines, and every call of a library's Python function."""
    rules = {"currency": "USD", "base_date": DAYS[20].date(), "base_value": 100}
    code = book.create({"code": "WORLD", "convention": convention, **rules})
    book.record(code, **{kind: pd.DataFrame(table) for kind, table in market(size).items()})
    book.levels(code)
    return lines_run(lambda: book.levels(code, currency="EUR"))


@pytest.mark.parametrize("convention", ["bloomberg", "refinitiv"])
def test_replay_runs_no_more_python_for_more_securities(new_book, convention):
    few, many = cost(new_book(), 20, convention), cost(new_book(), 400, convention)

    assert few > 100 * len(DAYS)
    # A loop over the securities, even once and of one line, would add 380.
    assert many - few < 380
