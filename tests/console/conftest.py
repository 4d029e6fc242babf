import os
import shutil
import sys
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import pytest

pytest.importorskip("fastapi", reason="the extra `server` is not installed")

from ledger import Ledger, clock
from tests.console.story import TONIGHT, tell
from tests.console.visitors import Visitor
from tests.server.serving import serving

_QUIET = ("--disable-background-networking", "--disable-component-update", "--disable-sync")


@pytest.fixture(scope="session")
def told(tmp_path_factory):
    folder = tmp_path_factory.mktemp("story")
    return tell(str(folder / "ledger.db"), folder)


@pytest.fixture
def story(told, tmp_path, monkeypatch):
    """A copy of the story's ledger, on its evening."""
    monkeypatch.setattr(clock, "today", lambda: TONIGHT)
    copy = shutil.copy(told.db, tmp_path / "ledger.db")
    assert not Path(f"{told.db}-wal").exists()
    return replace(told, db=str(copy))


@pytest.fixture
def story_on_postgres(story, new_store, tmp_path):
    address = new_store("postgres")
    Ledger(story.db).export(tmp_path / "events.jsonl")
    Ledger(address).restore(tmp_path / "events.jsonl")
    story.db = address
    return story


@pytest.fixture
def url(story, tmp_path):
    signing = {"origin": "example.com/indices", "head_file": tmp_path / "head"}
    with serving(story.db, key=story.service_key, token=None, **signing) as address:
        yield address


@pytest.fixture
def visitor(story, url):
    """Gives one of the story's people, by name."""
    with ExitStack() as stack:

        def named(name):
            someone = Visitor(url, story.tokens[name])
            stack.callback(someone.http.close)
            return someone

        yield named


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    with playwright.sync_playwright() as driver:
        found = [shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome")]
        paths = [p for p in (*found, driver.chromium.executable_path) if p and Path(p).exists()]
        if not paths:
            pytest.skip("no Chromium was found")
        launched = driver.chromium.launch(executable_path=paths[0], args=_QUIET)
        yield launched
        launched.close()


@pytest.fixture(scope="session")
def axe():
    """The script of axe-core, which tests a page's accessibility."""
    usual = Path(sys.prefix, "axe/node_modules/axe-core/axe.min.js")
    path = Path(os.environ.get("INDEX_LEDGER_AXE") or usual)
    if not path.exists():
        pytest.skip(f"axe-core is missing: npm install --prefix {sys.prefix}/axe axe-core")
    return path.read_text()
