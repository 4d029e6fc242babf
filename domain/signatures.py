"""SSH signatures (SSHSIG) by Ed25519 keys, as `ssh-keygen -Y sign` makes them.

A public key is passed around as the text of its `.pub` file, without the comment.
"""

import base64
import hashlib

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

COMMANDS = "index-ledger"
"""The namespace of a command's signature. A signature counts only in its own namespace."""

FILES = "file"
"""The namespace of the signature on a manifest."""

_KIND = b"ssh-ed25519"
_MAGIC = b"SSHSIG"
_PREAMBLE = _MAGIC + (1).to_bytes(4)
_HASHES = (b"sha512", b"sha256")
_BEGIN = "-----BEGIN SSH SIGNATURE-----"
_END = "-----END SSH SIGNATURE-----"
_LINE_LENGTH = 70


def public_text(key: Ed25519PublicKey) -> str:
    """The key as `ssh-ed25519 AAAA...`."""
    return f"{_KIND.decode()} {base64.b64encode(_public_bytes(key)).decode()}"


def is_public_text(text: str) -> bool:
    """Whether a text is a key in the one spelling that `public_text` gives."""
    try:
        _, raw = _unpacked(base64.b64decode(text.partition(" ")[2]))
        return public_text(Ed25519PublicKey.from_public_bytes(raw)) == text
    except ValueError:
        return False


def fingerprint(public_key: str) -> str:
    """What `ssh-keygen -l` prints for a key."""
    digest = hashlib.sha256(base64.b64decode(public_key.split()[1])).digest()
    return "SHA256:" + base64.b64encode(digest).decode().rstrip("=")


def sign(key: Ed25519PrivateKey, namespace: str, message: bytes) -> str:
    """An armoured signature."""
    algorithm = _HASHES[0]
    raw = key.sign(_signed_bytes(namespace, algorithm, message))
    fields = (namespace.encode(), b"", algorithm, _packed(_KIND, raw))
    text = base64.b64encode(_PREAMBLE + _packed(_public_bytes(key.public_key()), *fields)).decode()
    lines = [text[start : start + _LINE_LENGTH] for start in range(0, len(text), _LINE_LENGTH)]
    return "\n".join([_BEGIN, *lines, _END, ""])


def signer_of(signature: str, namespace: str, message: bytes) -> str | None:
    """The public key that made an armoured signature, or None unless it is of this message."""
    try:
        public, its_namespace, reserved, algorithm, packed = _fields_of(signature)
        key_kind, raw_key = _unpacked(public)
        kind, raw = _unpacked(packed)
        if (key_kind, kind, its_namespace, reserved) != (_KIND, _KIND, namespace.encode(), b""):
            return None
        if algorithm not in _HASHES:
            return None
        key = Ed25519PublicKey.from_public_bytes(raw_key)
        key.verify(raw, _signed_bytes(namespace, algorithm, message))
    except (ValueError, InvalidSignature):
        return None
    return public_text(key)


def key_in(signature: str) -> str | None:
    """The public key that a signature names, whether or not the signature is sound."""
    try:
        _, raw_key = _unpacked(_fields_of(signature)[0])
        return public_text(Ed25519PublicKey.from_public_bytes(raw_key))
    except (ValueError, IndexError):
        return None


def message_for(digest: str) -> bytes:
    """What a command's signature is of: the digest of the event before it, as a line."""
    return f"{digest}\n".encode()


def _fields_of(signature: str) -> list[bytes]:
    begin, *lines, end = signature.strip().splitlines()
    content = base64.b64decode("".join(lines), validate=True)
    if (begin, end) != (_BEGIN, _END) or not content.startswith(_PREAMBLE):
        raise ValueError("It is not an SSH signature.")
    return _unpacked(content.removeprefix(_PREAMBLE))


def _signed_bytes(namespace: str, algorithm: bytes, message: bytes) -> bytes:
    digest = hashlib.new(algorithm.decode(), message).digest()
    return _MAGIC + _packed(namespace.encode(), b"", algorithm, digest)


def _public_bytes(key: Ed25519PublicKey) -> bytes:
    return _packed(_KIND, key.public_bytes_raw())


def _packed(*strings: bytes) -> bytes:
    """SSH writes each string after its length in four bytes."""
    return b"".join(len(each).to_bytes(4) + each for each in strings)


def _unpacked(data: bytes) -> list[bytes]:
    strings = []
    while data:
        end = 4 + int.from_bytes(data[:4])
        if end > len(data):
            raise ValueError("A string is cut short.")
        strings.append(data[4:end])
        data = data[end:]
    return strings
