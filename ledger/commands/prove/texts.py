"""Heads and proofs in files."""

import codecs
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from domain.errors import InputError
from domain.proofs.heads import SignedHead
from domain.proofs.proofs import ConsistencyProof, InclusionProof, proof_in

_MOST_BYTES = 1 << 20

Parsed = TypeVar("Parsed")


class HeadFile(NamedTuple):
    name: str
    head: SignedHead


def read_head(path: Path) -> HeadFile:
    remedy = "Name a file that `sign` wrote, or fetch it again."
    return HeadFile(str(path), _read(path, SignedHead.parsed, "a signed head", remedy))


def read_proof(path: Path) -> InclusionProof | ConsistencyProof:
    return _read(path, proof_in, "a proof", "Name a file that `prove` wrote, or fetch it again.")


def why_not_genuine(file: HeadFile, key: Ed25519PublicKey) -> str | None:
    if file.head.is_signed_by(key):
        return None
    return (
        f"The head in {file.name} has no sound signature by that public key. Either it was "
        "altered, or another key signed it: check --public-key."
    )


def _read(path: Path, parse: Callable[[str], Parsed], what: str, remedy: str) -> Parsed:
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. {remedy}") from None
    try:
        return parse(_text_of(data))
    except ValueError as error:
        raise InputError(f"{path} is not {what}, or it is damaged: {error}. {remedy}") from None


def _text_of(data: bytes) -> str:
    """Mail, Git or PowerShell may have changed the encoding or the line ends on the way."""
    if len(data) > _MOST_BYTES:
        raise ValueError("it is too large")
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeError:
        raise ValueError("it is not UTF-8") from None
    return text.replace("\r\n", "\n").strip("\n") + "\n"
