"""`export` and `restore`, and the chain checker that the manual prints."""

import base64
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.corrections.desk import WED


@pytest.fixture(scope="module")
def lines(story):
    path = story.desk.folder / "story.jsonl"
    assert story.desk.run("export", path).stdout.strip() == story.digest
    return path.read_text().splitlines()


def saved(folder, lines):
    path = folder / "export.jsonl"
    path.write_text("".join(f"{line}\n" for line in lines))
    return path


def corrected_close(lines):
    return next(n for n, line in enumerate(lines) if '"close":[55.0]' in line)


def edited(lines, place, change):
    line = json.loads(lines[place])
    change(line)
    return [*lines[:place], json.dumps(line), *lines[place + 1 :]]


def flip_a_bit(line):
    data = base64.b64decode(line["bytes"])
    line["bytes"] = base64.b64encode(data[:-1] + bytes([data[-1] ^ 1])).decode()


def test_a_restored_ledger_has_the_same_digest_answers_and_future(story, lines, desk, copy):
    assert desk.run("restore", saved(desk.folder, lines)).stdout.strip() == story.digest
    for view in ("official", "original", "corrected"):
        for known_at in (story.published, story.forward, None):
            one, other = (
                each.book.levels("X", view=view, known_at=known_at) for each in (desk, copy)
            )
            assert one.equals(other)
    assert desk.book.log().equals(copy.book.log())
    assert desk.publish().equals(copy.publish())


def test_a_line_is_readable(lines):
    line = json.loads(lines[corrected_close(lines)])
    assert (line["actor"], line["event"]["date"], line["event"]["part"]) == ("analyst", WED, "C1.1")
    assert line["columns"] == {"security": ["A"], "close": [55]}


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda line: line["columns"].update(close=[56.0]), "does not say what its hashed bytes"),
        (lambda line: line["event"].update(reason="Other."), "does not say what its hashed bytes"),
        (lambda line: line.update(approved=True), "does not say what its hashed bytes"),
        (lambda line: line.update(actor="nobody"), "does not match its hash"),
        (flip_a_bit, "does not match its hash"),
        (lambda line: line.update(topic="os:system"), "not an event"),
        (lambda line: line.update(of=float("inf")), "not a whole line"),
        (lambda line: line.pop("hash"), "not a whole line"),
    ],
)
def test_restore_refuses_an_edited_line_by_number(new_desk, lines, change, said):
    desk, place = new_desk(), corrected_close(lines)
    refusal = desk.run("restore", saved(desk.folder, edited(lines, place, change)), status=1).stderr
    assert f"export.jsonl:{place + 1}: " in refusal
    assert said in refusal
    assert "There is no ledger" in desk.run("list", status=1).stderr


def test_restore_refuses_a_file_that_is_not_the_whole_export(new_desk, lines):
    desk = new_desk()
    for wrong, said in [
        (lines[:-1], "cut short"),
        ([], "holds no events"),
        ([*lines[:-1], lines[-1][:50]], "not a whole line"),
        (lines[:3] + lines[4:], "position 4 is missing"),
        (["[" * 100_000], "not a whole line"),
        (['{"actor":"nobody",' + lines[0][1:], *lines[1:]], "two values for one name"),
    ]:
        assert said in desk.run("restore", saved(desk.folder, wrong), status=1).stderr


def test_neither_restore_nor_export_overwrites_a_ledger(copy, lines):
    assert "already has events" in copy.run("restore", saved(copy.folder, lines), status=1).stderr
    assert "is not an export" in copy.run("export", copy.db, status=1).stderr


def test_a_ledger_is_known_by_way_of_the_home_folder_too(copy, monkeypatch):
    monkeypatch.setenv("HOME", str(Path(copy.db).parent))
    said = copy.run("export", f"~/{Path(copy.db).name}", status=1).stderr
    assert "is not an export" in said


def test_a_pipe_is_neither_waited_on_nor_replaced(copy):
    os.mkfifo(pipe := copy.folder / "pipe")
    assert "Name a file" in copy.run("export", pipe, status=1).stderr
    assert pipe.is_fifo()


def test_the_checker_in_the_manual_needs_nothing_of_ours(story, lines, tmp_path):
    manual = (Path(__file__).parents[2] / "docs/audit.md").read_text()
    (script,) = re.findall(r"```python\n(.*?)```", manual.partition("## The export")[2], re.S)

    def check(lines):
        # Isolated and without site-packages, it can import only the standard library.
        words = [sys.executable, "-I", "-S", "-c", script, saved(tmp_path, lines)]
        return subprocess.run(words, capture_output=True, text=True, check=False)

    assert check(lines).stdout.strip() == story.digest
    broken = check(edited(lines, 9, flip_a_bit))
    assert (broken.returncode, broken.stderr.strip()) == (1, "The chain breaks at line 10.")
