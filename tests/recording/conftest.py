import pytest

from ledger import Ledger
from tests.recording.pair import opened


@pytest.fixture
def pair(tmp_path):
    return opened(Ledger(tmp_path / "pair.db", actor="operator"))
