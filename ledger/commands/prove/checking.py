"""`check-proof`: what a proof shows to someone who has only a public key."""

import datetime as dt
from dataclasses import asdict, dataclass
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from domain.errors import InputError
from domain.proofs.leaves import PublishedRow
from domain.proofs.proofs import ConsistencyProof, InclusionProof
from ledger.commands.prove.texts import HeadFile, read_proof, why_not_genuine

_REMEDY = "Do not rely on it, and ask its sender for another."


@dataclass(frozen=True)
class Proved:
    """The result of `Ledger.check_proof`. A consistency proof has `old_size` and no figures."""

    statement: str
    """What is proved, and what is not, in words."""
    origin: str
    size: int
    """The number of leaves that the head covers."""
    old_size: int | None = None
    status: str | None = None
    """`published`, `restated` or `withdrawn`."""
    index: str | None = None
    series: str | None = None
    date: dt.date | None = None
    price_return: float | None = None
    gross_return: float | None = None
    net_return: float | None = None
    position: int | None = None
    """Of the event that holds the figures."""


def check(path: Path, key: Ed25519PublicKey, origin: str | None, old: HeadFile | None) -> Proved:
    proof = read_proof(path)
    for file in filter(None, (HeadFile(str(path), proof.head), old)):
        if problem := why_not_genuine(file, key):
            raise InputError(problem)
    expected = {"--origin": origin, "the older head's": old.head.origin if old else None}
    for whose, name in expected.items():
        if name not in (None, proof.head.origin):
            raise InputError(
                f"{path} is of the ledger {proof.head.origin}, and {whose} is {name}. One key may "
                f"sign several ledgers. Ask for a proof from {name}."
            )
    if isinstance(proof, ConsistencyProof):
        return _consistent(path, proof, old)
    if old:
        raise InputError(
            f"{path} proves a day's figures, and says nothing of an older head. Leave out --from."
        )
    return _included(path, proof)


def _consistent(path: Path, proof: ConsistencyProof, old: HeadFile | None) -> Proved:
    if old is None:
        raise InputError(
            f"{path} proves that one head extends another. Name the older head with --from."
        )
    if old.head.size != proof.old_size:
        raise InputError(
            f"{path} starts from a head of {proof.old_size:,} leaves, and {old.name} has "
            f"{old.head.size:,}. Ask for a proof from your head."
        )
    if not proof.holds_from(old.head):
        raise InputError(
            f"{path} does not lead from the head in {old.name} to its own. Either it is damaged, "
            f"or the ledger was rewritten. {_REMEDY}"
        )
    head = proof.head
    statement = (
        f"Proved for {head.origin}: its signed head of {head.size:,} leaves extends the one of "
        f"{proof.old_size:,}. Nothing under the older head was changed or removed."
    )
    return Proved(statement, head.origin, head.size, old_size=proof.old_size)


def _included(path: Path, proof: InclusionProof) -> Proved:
    if not proof.holds():
        raise InputError(f"{path} does not lead from its figures to its signed head. {_REMEDY}")
    row = PublishedRow.in_leaf(proof.leaf)
    if row is None:
        raise InputError(f"{path} is sound, but it is not of a day's figures. Ask for one that is.")
    head = proof.head
    statement = (
        f"Proved for {head.origin}, under its signed head of {head.size:,} leaves: {_said(row)}\n"
        "The figure may have been restated since, even within that head. A proof cannot show "
        "that it is the latest."
    )
    return Proved(statement, head.origin, head.size, **asdict(row))


def _said(row: PublishedRow) -> str:
    what = f"{row.index} in {row.series} on {row.date} was {row.status} at position {row.position}"
    levels = {"price": row.price_return, "gross": row.gross_return, "net": row.net_return}
    given = [f"{name} return {level!r}" for name, level in levels.items() if level is not None]
    return f"{what}, with {', '.join(given)}." if given else f"{what}."
