"""`sign`: a new head, which extends the last one."""

from contextlib import suppress
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from domain.errors import DisproofError, InputError, StoreError
from domain.proofs.heads import SignedHead, is_origin
from domain.warning import warn
from ledger.commands.prove.texts import HeadFile, read_head
from ledger.progress import progress
from ledger.store.database import Database
from ledger.store.shapes import misshapen
from projections.reading import Reading
from projections.replay.run import Progress
from projections.tables import events
from projections.tree import blocks
from projections.tree.signed import SignedTree


def last_head(path: Path, origin: str) -> HeadFile | None:
    """The head that the output file holds. Nothing else is ever written over."""
    if not is_origin(origin):
        raise InputError(
            f"--origin is {origin!r}. It names the ledger to outsiders, with no space and no plus, "
            "as in example.com/indices."
        )
    if not path.is_file() or not path.stat().st_size:
        return None
    try:
        last = read_head(path)
    except InputError as error:
        raise InputError(f"{error} To start afresh, name a new file.") from None
    if last.head.origin != origin:
        raise InputError(
            f"{path} holds a head of {last.head.origin}, and --origin is {origin}. Give the same "
            "origin, or name another file."
        )
    return last


def sign(
    reading: Reading, origin: str, key: Ed25519PrivateKey, last: HeadFile | None
) -> tuple[SignedHead, list[blocks.Block]]:
    """The head, and the blocks that the read model should have."""
    with progress("Hashing") as report:
        tree = blocks.Tree(reading, report)
        covered = 0
        if last:
            signed = _extended(reading, last, key, report)
            tree = signed.tree
            covered = signed.position if tree.saved else 0
        # Reading an event checks it against its hash, so a damaged one is never signed for.
        for row in reading.rows(events.c.position > covered):
            report(row["position"] / reading.position)
        tree.grow()
    head = SignedHead.signed(origin, tree.size, tree.root(range(tree.size)), key)
    return head, blocks.unsaved(tree, reading.connection) if reading.has_read_models else []


def _extended(
    reading: Reading, last: HeadFile, key: Ed25519PrivateKey, report: Progress
) -> SignedTree:
    """Only a head of this key's own says how far the read model may be believed."""
    is_genuine = last.head.is_signed_by(key.public_key())
    try:
        signed = SignedTree(reading, last.head, last.name, report, from_events=not is_genuine)
    except DisproofError as error:
        raise StoreError(
            f"{error} Nothing was signed, since two heads that disagree would discredit the key. "
            "Check --db. If events were lost, restore a later backup or export."
        ) from None
    if not is_genuine:
        warn(f"The head in {last.name} was not signed by this key. Give its readers the new key.")
    return signed


def keep(database: Database, new: list[blocks.Block]) -> None:
    """Save the blocks if the ledger can be written just now. If not, the next `sign` does."""
    if not new:
        return
    with suppress(StoreError), database.writing(waits=False) as (connection, has_read_models):
        if has_read_models and not misshapen(connection):
            blocks.save(new, connection)
