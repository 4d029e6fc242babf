"""The status tells what became of the ledger and of the output, whatever befalls the process."""

import io
import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from ledger import Ledger
from ledger.cli import frame, main
from ledger.commands import archive, copies
from scripts.faults.commands import STATEMENT, Fork, on
from tests.recording.pair import opened

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and fork")

PUBLISH = "publish PAIR --accept Small"
FULL = "/dev/full"
CLOSED_PIPE = "a pipe that nobody reads"


@pytest.fixture
def book(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("INDEX_LEDGER_DB", raising=False)
    return opened(Ledger())


def unbuffered(target):
    """A stream as PYTHONUNBUFFERED makes it. None is one that the shell has closed."""
    if target is None:
        return None
    if target == CLOSED_PIPE:
        unread, target = os.pipe()
        os.close(unread)
    return io.TextIOWrapper(io.FileIO(target, "w"), write_through=True)


def process(line, out="out", err="err", before=lambda: None):
    """Run the entry point in a process of its own. Returns its status and its messages."""

    def work():
        sys.stdout = unbuffered(out)
        sys.stderr = unbuffered(err)
        sys.argv = ["index-ledger", *line.split()]
        before()
        with pytest.raises(SystemExit) as leaving:
            main()
        resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        return leaving.value.code

    Path("err").write_text("")
    return Fork(work).wait(), Path("err").read_text()


@pytest.mark.parametrize("out", [FULL, None])
@pytest.mark.parametrize(
    "line", ["levels PAIR", "verify", "export x.jsonl", "--help", "levels --help", "--version"]
)
def test_output_that_cannot_be_written_is_a_failure(book, line, out):
    status, said = process(line, out)
    assert status == 1
    assert said.count("The output was cut short") == 1


def test_a_write_that_is_only_partly_taken_is_a_failure(book):
    book.minute("PAIR", "Long " * 20_000)
    room = 65_536

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))

    status, said = process("log --format csv", before=limit)
    assert (status, Path("out").stat().st_size) == (1, room)
    assert "File too large" in said


@pytest.mark.parametrize("line", ["levels PAIR --format csv", "explain PAIR", "--help"])
def test_a_reader_that_closes_the_pipe_is_no_fault(book, line):
    book.publish("PAIR", accept="Small")
    assert process(line, CLOSED_PIPE) == (0, "")


def test_a_closed_pipe_does_not_hide_a_failed_proof(book):
    assert process(f"verify --format json --digest 1:{'0' * 64}", CLOSED_PIPE)[0] == 1


@pytest.mark.parametrize(("out", "option"), [(FULL, ""), ("out", "--output folder.csv")])
def test_a_command_that_was_recorded_says_so_without_its_receipt(book, out, option):
    Path("folder.csv").mkdir()
    status, said = process(f"{PUBLISH} {option}", out)
    assert (status, book.verify().publications) == (3, 1)
    assert "The command was recorded" in said
    assert "Nothing was recorded" not in said


@pytest.mark.parametrize(("out", "status"), [(FULL, 3), ("out", 0)])
def test_the_status_is_right_when_no_message_can_be_written(book, out, status):
    assert process(PUBLISH, out, err=FULL)[0] == status
    assert book.verify().publications == 1


def test_a_dry_run_without_its_output_has_recorded_nothing(book):
    Path("prices.csv").write_text("date,A,B\n2024-01-05,11,24\n")
    status, said = process("record PAIR prices.csv --dry-run --format csv", FULL)
    assert status == 1
    assert said.endswith("Nothing was recorded.\n")


def test_live_levels_stop_when_nobody_reads_them(book):
    def ticks_that_never_end():
        unread, written = os.pipe()
        rows = (f"2024-01-05 10:0{minute}:00,A,11\n" for minute in range(5))
        os.write(written, "".join(["time,security,price\n", *rows]).encode())
        sys.stdin = os.fdopen(unread)
        signal.alarm(120)

    line = "intraday PAIR - --date 2024-01-05"
    assert process(line, CLOSED_PIPE, before=ticks_that_never_end)[0] == 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
@pytest.mark.parametrize(
    ("line", "place"), [("export copy", (archive, "_line")), ("backup copy", (copies, "verify"))]
)
def test_a_signal_leaves_no_traceback_and_no_temporary_file(book, number, line, place):
    def signal_midway():
        signal.signal(number, signal.SIG_DFL)
        setattr(*place, lambda *_: signal.raise_signal(number))

    assert process(line, before=signal_midway) == (128 + number, "Interrupted.\n")
    assert sorted(os.listdir()) == ["err", "index-ledger.db", "out"]  # noqa: PTH208


def test_a_ledger_whose_creation_is_terminated_is_taken_away(book):
    book.export("all.jsonl")

    def terminate(_connection, _cursor, statement, *_):
        if statement.startswith("INSERT"):
            signal.raise_signal(signal.SIGTERM)

    with on(STATEMENT, terminate):
        status, said = process("restore all.jsonl --db new.db")
    assert status == 143
    assert said.startswith("Interrupted.")
    assert not list(Path().glob("new.db*"))


def test_a_signal_that_a_library_turns_into_another_error_is_still_an_interrupt(book):
    def import_that_is_interrupted(*_):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise ImportError from None

    def install():
        archive.lines = import_that_is_interrupted

    assert process("export copy", before=install) == (130, "Interrupted.\n")


def test_a_signal_within_a_finalizer_is_not_lost(book):
    class Garbage:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    def lines_without_end(_):
        Garbage()
        signal.alarm(120)
        while True:
            yield b""

    def install():
        archive.lines = lines_without_end

    assert process("export copy", before=install) == (143, "Interrupted.\n")


def test_ctrl_c_while_the_commands_are_imported_leaves_no_traceback():
    program = """
import sys
class Interrupt:
    def find_spec(self, name, *_):
        if name == "typer":
            raise KeyboardInterrupt
sys.meta_path.insert(0, Interrupt())
from ledger.cli import main
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (130, b"")


def test_where_the_shell_expands_nothing_only_paths_are_expanded(run, monkeypatch):
    monkeypatch.setattr(frame, "SHELL_EXPANDS_WILDCARDS", False)
    run("create index.toml")
    run("record PAIR data/*.csv")
    run("minute PAIR * --reason data/*.csv")
    log = Ledger().log()
    assert log["file"].str.endswith("shares.csv").any()
    assert log["reason"].iloc[-1] == "data/*.csv"


def test_typer_is_told_not_to_expand_arguments_on_windows(book):
    from typer import core

    def as_on_windows():
        core.os = type("Windows", (), {"name": "nt", "environ": os.environ})

    assert process("minute PAIR Noted --reason $HOME", before=as_on_windows)[0] == 0
    assert book.log()["reason"].iloc[-1] == "$HOME"
