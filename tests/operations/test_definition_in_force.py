"""`definition` prints the methodology of a day, as TOML that the ledger takes back."""

import json
import tomllib

import pytest

from ledger import InputError, Ledger, LedgerWarning, NotFoundError
from ledger.rulebooks.finding import find, shipped_names
from tests.construction.markets import BASE, Market
from tests.operations.conftest import WEEK

pytestmark = pytest.mark.filterwarnings("ignore:.*notice:ledger.LedgerWarning")


def test_each_day_and_each_moment_has_its_own_version(desk):
    book = desk.start()
    book.publish("X")
    before = book.minute("X", "A vote is called.")
    amended = desk.definition(checks={"jump": 0.3})
    Ledger(desk.db, actor="chair").amend("X", amended, effective=WEEK[2], reason="Vote")

    def version(*date, **moment):
        text = book.definition("X", *date, **moment)
        about = text.to_dict()
        return about["version"], about["recorded_by"], tomllib.loads(text)["checks"]["jump"]

    assert version(WEEK[1]) == version("2020-01-01") == (1, "operator", 0.25)
    assert version(WEEK[2]) == version() == (2, "chair", 0.3)
    assert version(WEEK[2], known_at=before) == (1, "operator", 0.25)
    first, second, third, *_ = desk.run("definition", "x").stdout.splitlines()
    assert (first, third) == (f"# X, version 2, in force from {WEEK[2]}.", "# Reason: Vote")
    assert second.startswith("# Recorded by chair at ")
    assert json.loads(desk.run("definition", "X", "--format", "json").stdout)["version"] == 2


def test_odd_text_comes_back_as_it_was_and_a_reason_cannot_add_a_key(desk):
    odd = desk.definition(name='The "Ü" \\ index\n\x7f', withholding={"US": 15}, also_in=["EUR"])
    book = desk.start()
    book.amend("X", odd, effective=WEEK[0], reason='Vote\nsource = "Y"')
    printed = desk.folder / "printed.toml"
    assert desk.run("definition", "X", "--output", printed).exit_code == 0
    with pytest.raises(InputError, match="already has"):
        book.amend("X", printed, effective=WEEK[1], reason="Again")
    other = Ledger(desk.folder / "other.db")
    other.create(printed)
    assert other.list()["name"][0] == odd["name"]


def test_a_definition_on_every_shipped_rulebook_is_taken_back_unchanged(tmp_path):
    market = Market(tmp_path, {"A": 1}, BASE)
    for name in shipped_names():
        parameters = find(name).draft.parameters
        given = {key: each.example for key, each in parameters.items() if each.required}
        book = market.index(name, name, parents=["ALL"], **given)
        (tmp_path / "printed.toml").write_text(book.definition(name))
        with pytest.raises(InputError, match="already has"):
            book.amend(name, tmp_path / "printed.toml", effective=BASE, reason="Again")
        assert tomllib.loads(book.definition(name, rulebook=True)) == tomllib.loads(find(name).text)


def test_the_rules_of_a_past_day_come_from_the_record(tmp_path):
    market = Market(tmp_path, {"A": 2, "B": 1}, "2024-01-05")
    book = market.index('steps = [{ step = "top", count = 1 }]')
    with pytest.raises(InputError, match="ALL has no rulebook"):
        book.definition("ALL", rulebook=True)
    created = market.position()
    book.review("X", BASE, apply=True)
    book.publish("X", "2024-01-03")
    (tmp_path / "X.toml").write_text('steps = [{ step = "top", count = 2 }]')
    (tmp_path / "same.toml").write_text(book.definition("X"))
    book.amend("X", tmp_path / "same.toml", effective="2024-01-04", reason="Vote")
    texts = (book.definition("X", day, rulebook=True) for day in ("2024-01-03", "2024-01-04"))
    assert [tomllib.loads(text)["steps"][0]["count"] for text in texts] == [1, 2]
    with pytest.raises(NotFoundError, match="No text of the rulebook"):
        book.definition("X", rulebook=True, known_at=created)
    (tmp_path / "X.toml").unlink()
    with pytest.warns(LedgerWarning, match="Save the recorded one with --rulebook"):
        book.definition("X")
