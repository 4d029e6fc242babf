import shutil

import pytest

from tests.corrections.conftest import desk, new_desk
from tests.proofs.notary import Notary, build_family

__all__ = ["desk", "new_desk"]


@pytest.fixture(scope="session")
def signed_family(tmp_path_factory):
    """No test may change it."""
    return build_family(tmp_path_factory.mktemp("signed"))


@pytest.fixture
def notary(signed_family, tmp_path):
    """A copy of that ledger, with its key and its two heads."""
    shutil.copytree(signed_family.folder, tmp_path / "copy")
    return Notary(tmp_path / "copy")
