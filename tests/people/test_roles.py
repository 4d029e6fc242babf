"""Who may run which command."""

import inspect
from pathlib import Path

import pytest
import typer

from domain.authority import COMMAND_OF
from domain.errors import RoleError
from domain.events import TOPICS
from domain.roles import ROLES, ROLES_FOR, command_named, may
from ledger import Ledger
from ledger.api.base import acting_for
from ledger.cli import app
from tests.construction.markets import Market
from tests.corrections.desk import FRI, FRI2, MON, MON2, THU, WED, Desk, definition, near
from tests.people.office import WRONG_CLOSE, Office

DEFINITION = f'code = "X"\ncurrency = "USD"\nbase_date = {MON}\nbase_value = 1000\n'
FOUR_EYES = "[restatement]\nfour_eyes = true\n"


def commands_under(group, prefix=""):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands_under(command, f"{name} ")
        else:
            yield prefix + name


def test_every_command_and_method_has_a_row_in_the_table_of_roles():
    methods = [name for name, _ in inspect.getmembers(Ledger, inspect.isroutine)]
    named = {command_named(name) for name in methods if not name.startswith("_")} - {"close"}
    named |= set(commands_under(typer.main.get_command(app)))

    assert {"publish", "people add"} <= named
    assert named - set(ROLES_FOR) == set(), "Give these a row in domain/roles.py."


def test_every_topic_shows_a_command():
    lacking = set(TOPICS) - set(COMMAND_OF) - {"command-signed"}
    assert lacking == set(), "Give these a row in domain/authority.py."
    assert set(COMMAND_OF.values()) <= set(ROLES_FOR)


def test_each_role_has_its_own_commands_and_no_more():
    reads = {command for command in ROLES_FOR if may(["auditor"], command)}
    more = {role: {each for each in ROLES_FOR if may([role], each)} - reads for role in ROLES}

    assert more == {
        "licensee": set(),
        "auditor": set(),
        "operator": {
            *("record", "publish", "correct", "review", "maintain", "announce", "notice"),
            *("postpone", "intraday", "minute", "rebuild"),
        },
        "approver": {"approve", "reject", "minute"},
        "admin": {
            *("create", "adopt", "family", "amend", "cease"),
            *("people add", "people remove", "people token"),
        },
        "service": {"serve"},
    }
    assert not may(["licensee"], "log")
    assert not may(["service"], "levels")
    assert not may(ROLES, "a command with no row")


@pytest.mark.parametrize(
    ("line", "allowed"),
    [
        ("record X rebalances.csv", "bob"),
        (f"publish X --through {FRI}", "bob"),
        (f"correct X {WRONG_CLOSE}", "bob"),
        ("notice X Late", "bob"),
        ("minute X Agreed", "bob cat"),
        ("create y.toml", "ann"),
        (f"amend X x.toml --effective {MON2} --reason Renamed", "ann"),
        (f"cease X --on {FRI2}", "ann"),
        ("people add fay --role auditor", "ann"),
        ("people token dan", "ann"),
        ("people remove dan --reason Left", "ann"),
    ],
)
def test_only_its_role_runs_a_command_and_verify_agrees(office, line, allowed):
    Path("rebalances.csv").write_text(f"effective_date,security\n{MON2},A\n")
    Path("x.toml").write_text(DEFINITION + 'name = "Renamed"\n' + FOUR_EYES)
    Path("y.toml").write_text(DEFINITION.replace('"X"', '"Y"'))
    before = office.position

    assert "--key" in office.refused(None, line)
    assert "nobody's" in office.refused("eve", line)
    for name in {"ann", "bob", "cat", "dan", "server"} - set(allowed.split()):
        assert "needs the role" in office.refused(name, line)
    for name in allowed.split():
        office.run(name, line)

    assert office.position > before
    assert office.book.verify().problem is None


def test_announcing_postponing_and_rejecting_verify(office):
    Path("rebalances.csv").write_text(f"effective_date,security\n{MON2},A\n")
    office.run("bob", "record X rebalances.csv")
    office.run("bob", f"announce X --effective {MON2}")
    office.run("bob", f"postpone X --effective {MON2} --to {FRI2}")
    office.run("bob", f"correct X {WRONG_CLOSE}")
    assert "needs the role approver" in office.refused("bob", "reject C1")
    office.run("cat", "reject C1")
    assert office.book.verify().problem is None


def test_a_correction_with_a_definition_takes_an_admin_too(office):
    Path("x.toml").write_text(DEFINITION.replace("1000", "2000") + FOUR_EYES)
    line = f"correct X x.toml --reason Mistyped --discovered {THU} --decision restate"

    assert "needs the role admin" in office.refused("bob", line)
    assert "needs the role operator" in office.refused("ann", line)
    office.run("ann", "people add bob --role operator admin")
    office.run("bob", line)
    office.run("cat", "approve C1")

    assert office.book.levels("X", WED, WED)["price_return"].item() == near(2000)
    assert office.book.verify().problem is None


def test_an_approver_s_role_is_enough_to_agree_that_four_eyes_end(office):
    Path("x.toml").write_text(DEFINITION)
    office.run("ann", "people add bob --role operator admin")
    office.run("bob", f"correct X x.toml --effective {MON2} --reason Smaller")
    office.run("cat", "approve C1")

    assert office.book.log("X", kind="definition-amended")["signed_by"].tolist() == ["cat"]
    assert office.book.verify().problem is None


def test_both_roles_are_still_one_pair_of_eyes(office):
    office.run("ann", "people add bob --role operator --role approver")
    office.run("bob", f"correct X {WRONG_CLOSE}")

    assert "somebody else must approve" in office.refused("bob", "approve C1")
    assert "the key is bob's" in office.refused("bob", "approve C1 --actor cat")


def test_an_operator_s_first_review_may_add_the_rulebook_s_currencies(tmp_path):
    office = Office(tmp_path / "family.db", tmp_path)
    Desk(office.db, tmp_path).start()
    office.enrol()
    Path("all.toml").write_text(
        'published_in = ["EUR"]\n[schedule]\nreviews = [{ months = [12] }]\n'
        "effective = { nth = 1 }\nselection = { nth = -1, months_before = 1 }\n"
    )
    rules = definition("Y", source="X", construction={"rulebook": "all.toml"})
    office.of("ann").create(rules)
    Path("fx.csv").write_text(f"date,base,quote,rate\n2024-02-01,EUR,USD,1.1\n{MON},EUR,USD,1.1\n")
    office.run("bob", "record X fx.csv")
    office.of("bob").review("Y", effective=MON, selection=MON, apply=True)

    amended = office.book.log("Y", kind="definition-amended")
    assert amended["signed_by"].tolist() == ["bob"]
    assert office.book.verify().problem is None


def test_an_admin_runs_family_again_though_it_then_only_reviews(tmp_path):
    names = [f"S{number}" for number in range(10)]
    codes = [f"50{10 + number}101010" for number in range(10)]
    Market(tmp_path, dict.fromkeys(names, 100), "2024-04-02", trbc=codes)
    office = Office(tmp_path / "ledger.db", tmp_path).enrol()
    assert "needs the role admin" in office.refused("bob", "family ALL")
    office.run("ann", "family ALL")
    again = office.of("ann").family("ALL", through="2024-04-02")

    assert not again["created"].any()
    assert office.book.log("ALL-50", kind="review")["signed_by"].tolist() == ["ann", "ann"]
    assert "needs the role operator" in office.refused("ann", "maintain ALL-50")
    assert office.book.verify().problem is None


def test_an_admin_adopts_a_history_and_two_others_correct_it(tmp_path):
    office = Office(tmp_path / "adopted.db", tmp_path)
    desk = Desk(office.db, tmp_path).start(restatement={"four_eyes": True})
    office.enrol()
    desk.file("history.csv", f"date,price_return 2024-03-01,990 {MON},1000")
    desk.file("resent.csv", "date,price_return 2024-03-01,995")
    assert "needs the role admin" in office.refused("bob", "adopt X history.csv --reason Bought")
    office.run("ann", "adopt X history.csv --reason Bought")
    office.run("bob", f"publish X --through {THU}")
    office.run("bob", f"correct X resent.csv --reason R --discovered {THU} --decision restate")
    office.run("cat", "approve C1")

    assert office.book.levels("X")["price_return"].iloc[0] == 995
    assert office.book.verify().problem is None


def test_the_key_and_not_the_environment_says_who_acts(office, monkeypatch):
    monkeypatch.setenv("INDEX_LEDGER_KEY", "cat")
    monkeypatch.setenv("INDEX_LEDGER_ACTOR", "nightly")
    office.run(None, "minute X One")
    office.run("bob", "minute X Two --actor BOB")

    assert office.book.log(kind="minute")["actor"].tolist() == ["cat", "bob"]


def test_the_service_signs_for_a_person_within_their_roles(office):
    service = office.of("server")
    acting_for(service, "cat", "token").minute("X", "Agreed.")

    logged = office.book.log().tail(2)[["actor", "login", "signed_by"]]
    assert logged.values.tolist() == [["cat", "token", "server"]] * 2
    assert office.book.verify().problem is None
    with pytest.raises(RoleError, match="needs the role operator, and cat"):
        acting_for(service, "cat", "token").publish("X")
    with pytest.raises(RoleError, match="needs the role approver"):
        acting_for(service, "dan", "token").approve("C1", dry_run=True)
    with pytest.raises(RoleError, match="not one of this ledger's people"):
        acting_for(service, "fay", "token").publish("X")
    with pytest.raises(RoleError, match="lacks the role service"):
        acting_for(office.of("ann"), "bob", "token").publish("X")
    assert "the key is server's" in office.refused("server", "publish X --actor bob")
