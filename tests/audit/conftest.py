import shutil

import pytest

from tests.audit.story import tell
from tests.corrections.conftest import desk, new_desk
from tests.corrections.desk import Desk

__all__ = ["desk", "new_desk"]


@pytest.fixture(scope="session")
def story(tmp_path_factory):
    """An SQLite ledger that no test may change, and its heads along the way."""
    folder = tmp_path_factory.mktemp("story")
    return tell(Desk(folder / "story.db", folder))


@pytest.fixture
def copy(story, tmp_path):
    return Desk(shutil.copy(story.desk.db, tmp_path / "copy.db"), tmp_path)
