"""The example in docs/calculation.md is true of its own arithmetic and of the product."""

import re
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[2] / "docs" / "calculation.md").read_text()
FIGURES = re.findall(r"^\| `?(.+?)`? \| `([-+*/(). \d]+)` \| ([\d.]+) \|$", PAGE, re.MULTILINE)


def test_each_working_comes_to_its_result():
    assert len(FIGURES) == 12
    assert [round(eval(working), 2) for _, working, _ in FIGURES] == [float(f[2]) for f in FIGURES]


def test_product_gives_the_examples_levels_and_divisors(new_book, tmp_path):
    (folder := tmp_path / "example").mkdir()
    for name, text in re.findall(r"`(\w+\.csv)`\n\n```csv\n(.*?)```", PAGE, re.DOTALL):
        (folder / name).write_text(text)
    book = new_book()
    book.create({"code": "TWO", "currency": "USD", "base_date": "2024-03-07", "base_value": 1000})
    book.record("TWO", folder)

    friday = book.levels("TWO").iloc[-1]

    expected = {name: eval(working) for name, working, _ in FIGURES[-6:]}
    assert friday[list(expected)].to_dict() == pytest.approx(expected, rel=1e-12)
