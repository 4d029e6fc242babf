"""Nothing that a program may rely on goes away, and nothing becomes public by accident."""

import inspect
from ast import literal_eval

import typer

import ledger
from ledger.cli import app
from tests.promises.surface import PROMISED, surface


def needs_no_more(promise, now):
    """A `needs` line is an upper bound, since an argument may become optional."""
    name, needs, most = promise.partition(" needs ")
    needed = [line.removeprefix(name + needs) for line in now if line.startswith(name + needs)]
    return bool(needs and needed) and set(literal_eval(needed[0])) <= set(literal_eval(most))


def test_the_surface_is_what_was_promised(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("INDEX_LEDGER_DB", raising=False)
    promised, now = set(PROMISED.read_text().splitlines()), surface()
    broken = [line for line in promised - now if not needs_no_more(line, now)]
    assert sorted(broken) == [], "These were promised, and must stay."
    assert sorted(now - promised) == [], "Promise these with `python -m tests.promises.surface`."


def test_each_command_is_a_method_with_a_docstring():
    methods = dict(inspect.getmembers(ledger.Ledger, inspect.isroutine))
    public = {name for name in methods if not name.startswith("_")}
    commands = dict(typer.main.get_command(app).commands)
    commands |= {f"people-{name}": each for name, each in commands.pop("people").commands.items()}
    del commands["serve"]
    assert public == {*(name.replace("-", "_") for name in commands), "close"}
    assert [name for name in public if not methods[name].__doc__] == []
