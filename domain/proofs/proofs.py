"""The two proofs, as text. A `ValueError` says why a text is neither."""

from dataclasses import dataclass

from domain.proofs import merkle
from domain.proofs.heads import SignedHead
from domain.proofs.spelling import bytes_in, encoded, hash_in, number_in

_TLOG_PROOF = "c2sp.org/tlog-proof@v1"


@dataclass(frozen=True)
class InclusionProof:
    """That a head's tree has a leaf. It is laid out as c2sp.org/tlog-proof says."""

    leaf: bytes
    index: int
    path: tuple[bytes, ...]
    head: SignedHead

    @property
    def text(self) -> str:
        opening = f"{_TLOG_PROOF}\nextra {encoded(self.leaf)}\nindex {self.index}\n"
        return opening + _closing(self.path, self.head)

    def holds(self) -> bool:
        return merkle.includes(self.head.root, self.head.size, self.leaf, self.index, self.path)


@dataclass(frozen=True)
class ConsistencyProof:
    """That a head's tree begins with an older one. It is a request of c2sp.org/tlog-witness."""

    old_size: int
    path: tuple[bytes, ...]
    head: SignedHead

    @property
    def text(self) -> str:
        return f"old {self.old_size}\n" + _closing(self.path, self.head)

    def holds_from(self, old: SignedHead) -> bool:
        new = self.head
        return old.size == self.old_size and merkle.extends(
            new.root, new.size, old.root, old.size, self.path
        )


def _closing(path: tuple[bytes, ...], head: SignedHead) -> str:
    return "".join(f"{encoded(each)}\n" for each in path) + "\n" + head.text


def proof_in(text: str) -> InclusionProof | ConsistencyProof:
    opening, _, head = text.partition("\n\n")
    first, *lines = opening.split("\n")
    if first.startswith("old "):
        old_size = number_in(_after("old", first), "the old size")
        return ConsistencyProof(old_size, _path_in(lines), SignedHead.parsed(head))
    if first != _TLOG_PROOF:
        raise ValueError(f"its first line is neither {_TLOG_PROOF} nor `old` and a size")
    if len(lines) < 2:
        raise ValueError("it is cut short")
    extra, index, *hashes = lines
    return InclusionProof(
        bytes_in(_after("extra", extra), "the line `extra`"),
        number_in(_after("index", index), "the line `index`"),
        _path_in(hashes),
        SignedHead.parsed(head),
    )


def _after(word: str, line: str) -> str:
    if not line.startswith(f"{word} "):
        raise ValueError(f"the line `{word}` is missing")
    return line.removeprefix(f"{word} ")


def _path_in(lines: list[str]) -> tuple[bytes, ...]:
    return tuple(hash_in(line, f"hash {number}") for number, line in enumerate(lines, 1))
