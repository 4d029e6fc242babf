"""A ledger in format 1 opens, gives the answers that it gave, and can be written to."""

import gzip
import json
import shlex
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from domain.events import TOPICS
from domain.kinds import KINDS
from ledger import Ledger
from ledger.cli import app

SAMPLE = Path(__file__).parent / "format-1"
ANSWERS = json.loads((SAMPLE / "answers.json").read_text())
DIGEST = ANSWERS["verify"]["digest"]
WORDING = {"detail", "events", "rule"}
"""Columns that are put into words when they are read, and may be put better."""


def unpacked(name, folder):
    (folder / name).write_bytes(gzip.decompress((SAMPLE / f"{name}.gz").read_bytes()))
    return folder / name


@pytest.fixture
def sample(tmp_path):
    return unpacked("sample.db", tmp_path)


def assert_same_answers(db):
    """A later release may add columns."""
    for line, then in ANSWERS.items():
        arguments = [*shlex.split(line), "--db", str(db), "--format", "json"]
        now = json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout)
        then, now = ([then], [now]) if isinstance(then, dict) else (then, now)
        kept = [name for name in then[0] if name not in WORDING]
        assert [[row[name] for name in kept] for row in now] == [
            [row[name] for name in kept] for row in then
        ], line


def test_the_sample_holds_every_topic_and_kind_of_fact():
    topics = {topic for topic, event in TOPICS.items() if event.first_format == 1}
    assert {row["event"] for row in ANSWERS["log"]} == topics
    assert {row["kind"] for row in ANSWERS["log"]} >= set(KINDS)


def test_its_second_day_can_be_checked_on_paper():
    before = 1000 * 100 + 1000 * 50 * 1.1 + 9000 * 4.00 * 1.25
    after = 1000 * 101 + 1000 * 49 * 1.1 + 9000 * 6.10 * 1.25
    day = ANSWERS["levels MAIN --view original"][1]
    assert day["price_return"] == pytest.approx(1000 * after / before)
    assert day["net_return"] == pytest.approx(1000 * after / (before - 1000 * 1.1 * 0.75))


def test_it_gives_the_same_answers_before_and_after_a_rebuild(sample):
    assert_same_answers(sample)
    Ledger(sample).rebuild()
    assert_same_answers(sample)


def test_its_export_restores_with_the_same_answers(store, tmp_path):
    with Ledger(store) as book:
        assert book.restore(unpacked("sample.jsonl", tmp_path)) == DIGEST
    assert_same_answers(store)


def test_it_takes_more_and_still_extends_its_digest(sample):
    book = Ledger(sample, actor="reviewer")
    assert book.approve("C6").decision == "restate"
    closes = pd.DataFrame({"date": ["2024-01-17"], "A": [56.0], "C": [700.0]})
    book.record("MAIN", prices=closes)
    book.publish("MAIN", accept="As expected")

    assert book.levels("MAIN", "2024-01-12")["status"].tolist() == [
        "restated",
        "published",
        "published",
    ]
    verdict = book.verify(DIGEST)
    assert verdict.ok
    assert verdict.events > ANSWERS["verify"]["events"]
