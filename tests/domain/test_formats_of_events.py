"""What needs format 2, and that a stored definition is never judged as input."""

import json

import numpy as np
import pytest

from domain.definition import parse_definition
from domain.errors import InputError
from domain.events import Event, FactsRecorded, IndexCreated

PLAIN = {"code": "X", "currency": "USD", "base_date": "2024-03-04", "base_value": 1000}


def created(**keys):
    return IndexCreated(index="X", definition=parse_definition(PLAIN | keys, "x.toml"))


def test_a_new_key_is_stored_only_when_it_is_set_and_then_raises_the_format():
    unset, is_set = (created(checks={"strict": value}) for value in (False, True))
    assert (b"strict" in unset.to_bytes(), unset.format()) == (False, 1)
    assert (b"strict" in is_set.to_bytes(), is_set.format()) == (True, 2)


def test_a_new_value_of_an_old_key_raises_the_format():
    assert created(construction={"rulebook": "refinitiv-top"}).format() == 1
    assert created(construction={"rulebook": "slice"}).format() == 2


@pytest.mark.parametrize(
    ("kind", "cells", "format"),
    [
        ("actions", {"type": "merger"}, 1),
        ("actions", {"type": "merger", "currency": "USD"}, 2),
        ("dividends", {"currency": "GBp"}, 1),
        ("dividends", {"currency": "USd"}, 2),
        ("securities", {"attribute": "name", "value": "USd"}, 1),
        ("securities", {"attribute": "currency", "value": "USd"}, 2),
    ],
)
def test_facts_need_the_format_of_their_columns_and_currencies(kind, cells, format):
    columns = {name: np.array([cell], dtype=object) for name, cell in cells.items()}
    assert FactsRecorded(index="X", kind=kind, columns=columns).format() == format


@pytest.mark.parametrize(
    "keys",
    [
        {"code": "X" * 101},
        {"currency": "DOLLAR"},
        {"base_date": "1799-01-01"},
        {"base_value": 0},
        {"variants": []},
        {"withholding": {"USA": 101}},
        {"rounding": {"level": 16}},
        {"checks": {"stale": 0}},
    ],
)
def test_a_stored_definition_opens_though_it_would_be_refused_as_input(keys):
    with pytest.raises(InputError):
        parse_definition(PLAIN | keys, "x.toml")
    stored = json.dumps({"index": "X", "definition": PLAIN | keys}).encode() + b"\n{}\n"
    read = Event.from_bytes("index-created", stored).definition
    assert read.model_dump(mode="json", exclude_unset=True) == PLAIN | keys
