"""A short run of seeded evenings against the independent model of corrections.

scripts/random_evenings.py makes the long run, and repeats any one seed.
"""

import os
from functools import partial

import pytest

from tests.corrections.model.evenings import Evenings


@pytest.fixture
def empty_ledger(new_store):
    return partial(new_store, os.environ.get("INDEX_LEDGER_TEST_STORE", "sqlite"))


@pytest.mark.parametrize(("seed", "steps", "thorough"), [(48, 10, True), (37, 20, False)])
def test_the_product_does_what_the_model_does(seed, steps, thorough, empty_ledger):
    tally = Evenings(seed, empty_ledger, thorough).run(steps)
    assert tally["steps"] == steps
