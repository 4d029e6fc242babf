"""Commands that sign the ledger's head, and make and check proofs against it."""

from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ledger.cli import options as o
from ledger.cli.frame import command, say
from ledger.writers.terminal import emit, plain

if TYPE_CHECKING:
    from ledger.book import Ledger

OlderHead = Annotated[Path | None, o.text("--from", "FILE", "An older signed head.")]


class PublishedView(StrEnum):
    official = "official"
    original = "original"


@command("Prove", "sign --origin example.com/indices --key admin --output head.txt")
def sign(
    book: "Ledger",
    origin: Annotated[str, o.text("--origin", "NAME", "What outsiders know the ledger as.")],
    output: Annotated[
        Path, o.text("--output", "FILE", "The head's file. The ledger must extend any head in it.")
    ],
) -> None:
    """Write a signed head, which covers every event and published level."""
    verifier = book.sign(origin, output)
    say(f"Wrote the signed head to {output}. Other tools verify it with this key:")
    emit(verifier + "\n", data=True)


@command("Prove", "prove WORLD --date 2024-03-01 --head head.txt --output day.tlog-proof")
def prove(
    book: "Ledger",
    head: Annotated[Path, o.text("--head", "FILE", "The signed head to prove against.")],
    code: Annotated[
        str | None, Argument(metavar="[CODE]", help="The index. Leave it out with --from.")
    ] = None,
    date: o.Date = None,
    start: OlderHead = None,
    output: Annotated[
        Path | None, o.text("--output", "FILE", "The proof's file. Else standard output.")
    ] = None,
    currency: Annotated[
        str | None, o.text("--currency", "CODE", "Another published series.")
    ] = None,
    view: Annotated[
        PublishedView,
        Option("--view", case_sensitive=False, help="As last restated, or as first published."),
    ] = PublishedView.official,
) -> None:
    """Prove a day's published figures, or that a head extends an older one."""
    text = book.prove(
        code, date, head=head, start=start, output=output, currency=currency, view=view
    )
    if output:
        say(f"Wrote the proof to {output}.")
    else:
        emit(text, data=True)


@command("Prove", "check-proof day.tlog-proof --public-key admin.pub", name="check-proof")
def check_proof(
    book: "Ledger",
    out: o.Output,
    file: Annotated[Path, Argument(metavar="FILE", help="What `prove` wrote.")],
    public_key: Annotated[Path, o.text("--public-key", "FILE", "The signer's public key.")],
    origin: Annotated[
        str | None, o.text("--origin", "NAME", "The ledger that it must be of.")
    ] = None,
    start: OlderHead = None,
) -> None:
    """Check a proof with a public key. It needs no ledger."""
    proved = book.check_proof(file, public_key=public_key, origin=origin, start=start)
    if out.is_for_people:
        emit(plain(proved.statement) + "\n")
    else:
        out.record(asdict(proved))
