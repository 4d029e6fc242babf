import pytest

from tests.takeover.handover import handed_over


@pytest.fixture
def old(tmp_path):
    return handed_over(tmp_path / "ledger.db")
