"""Rows are written a column at a time, with the bytes that Python's `json` gives."""

import json
import math
from datetime import date

import numpy as np
import pytest

from ledger.writers.frames import json_lines

_CHANCE = np.random.default_rng(19)
COLUMNS = {
    "levels": (10 ** _CHANCE.uniform(-3, 15, 5_000)).tolist(),
    "halfway between two spellings": (_CHANCE.integers(2**48, 2**53, 5_000) / 64).tolist(),
    "round": [0.0, -0.0, 1.0, 1e15, 0.0001, None],
    "small": [1.5, 0.00001],
    "small and negative": [-0.00009],
    "large": [1.5, 1e16],
    'a "100%s" name': ['Zoë, \n"A"', None, "%s"],
    "mixed": [1, 1.0, True, "1", None],
}


@pytest.mark.parametrize("name", COLUMNS)
def test_a_column_is_written_as_python_writes_it(name):
    expected = [json.dumps({name: value}, ensure_ascii=False) for value in COLUMNS[name]]
    assert json_lines({name: COLUMNS[name]}) == expected


def test_a_date_is_text_and_infinity_is_null():
    assert json_lines({"date": [date(1800, 1, 2), None], "level": [math.inf, 2.5]}) == [
        '{"date": "1800-01-02", "level": null}',
        '{"date": null, "level": 2.5}',
    ]
