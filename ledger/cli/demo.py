"""The `demo` command: it builds a sample ledger and shows it off."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ledger.cli.construct import narrate_world
from ledger.cli.frame import command
from ledger.cli.options import Output

if TYPE_CHECKING:
    from ledger.book import Ledger

_FOLDER = "index-ledger-demo"
_SHOWN = ["price_return", "gross_return", "net_return", "status"]


@command("Calculate", "demo")
def demo(
    folder: Annotated[
        Path | None, Argument(metavar="[DIR]", help=f"By default, {_FOLDER}.")
    ] = None,
    world: Annotated[
        bool, Option("--world", help="Back-test every rulebook on a made-up world instead.")
    ] = False,
) -> None:
    """Build a made-up ledger, and show a restatement."""
    from ledger.book import Ledger

    folder = folder or _free_folder()
    (narrate_world if world else _narrate)(Ledger.demo(folder, world=world), folder)


def _free_folder() -> Path:
    names = (Path(_FOLDER + (f"-{n}" if n > 1 else "")) for n in range(1, 10_000))
    return next(name for name in names if not name.exists())


def _narrate(book: "Ledger", folder: Path) -> None:
    from ledger.samples.demo import CODE, WRONG_DAY
    from ledger.writers.terminal import emit, plain

    out = Output(None, None)
    impact_bp = book.corrections()["impact_bp"].iloc[-1]
    before = int(book.log(kind="levels-published")["position"].max())
    emit(f"{CODE} is an index of twelve made-up companies, published through {WRONG_DAY}.\n")
    emit(f"A vendor then resent one close. It moved the level by {impact_bp:.2f} bp,\n")
    emit("which is over the policy's 3 bp, so the day was restated:\n\n")
    out.frame(book.levels(CODE)[_SHOWN].tail(3))
    emit(f"\nWhat users were first told is still there (--known-at @{before}):\n\n")
    out.frame(book.levels(CODE, WRONG_DAY, WRONG_DAY, known_at=before)[_SHOWN])
    commands = (
        f"levels {CODE} --plot",
        f"explain {CODE} --date {WRONG_DAY}",
        "corrections",
        "verify",
    )
    lines = [
        f"cd {plain(shlex.quote(str(folder)))}",
        *(f"index-ledger {each}" for each in commands),
    ]
    emit("\nTry next:\n" + "".join(f"  {line}\n" for line in lines))
