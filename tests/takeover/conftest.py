import shutil

import pytest

from ledger import Ledger
from tests.takeover.handover import handed_over


@pytest.fixture(scope="session")
def handover_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("handover") / "ledger.db"
    handed_over(path)
    return path


@pytest.fixture
def old(handover_file, tmp_path):
    return Ledger(shutil.copy(handover_file, tmp_path), actor="ann")
