from contextlib import ExitStack
from itertools import count

import pytest

from ledger import Ledger
from tests.calculation.stories import Tiny


@pytest.fixture
def new_book(tmp_path):
    numbers = count()
    with ExitStack() as books:
        yield lambda: books.enter_context(Ledger(tmp_path / f"{next(numbers)}.db"))


@pytest.fixture
def tiny(new_book):
    return lambda text, **rules: Tiny(new_book(), text, **rules)
