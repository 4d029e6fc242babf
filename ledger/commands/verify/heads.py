"""The part of a proof that concerns signed heads and the tree's read model."""

from typing import NamedTuple

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from domain.errors import DisproofError, InputError, StoreError
from ledger.commands.prove.texts import HeadFile, why_not_genuine
from ledger.progress import progress
from projections.reading import Reading
from projections.tables import tree_blocks
from projections.tree.blocks import Tree, is_read_model_wrong, is_saved
from projections.tree.signed import SignedTree


class Heads(NamedTuple):
    """What an auditor brings. Either head needs the key."""

    key: Ed25519PublicKey | None = None
    head: HeadFile | None = None
    since: HeadFile | None = None


class TreeProof:
    def __init__(self, heads: Heads) -> None:
        self._given = heads
        self._fault: DisproofError | None = None
        self.head: SignedTree | None = None
        self.since: SignedTree | None = None

    def begin_from_the_events(self, reading: Reading) -> int | None:
        """The position of the head, if there is one. A fault waits for `raise_any_fault`.

        The chain goes first, since it can name the very event that is wrong.
        """
        try:
            if self._given.head:
                self.head = self._extended(reading, self._given.head, from_events=True)
        except (DisproofError, StoreError, LookupError) as error:
            self._fault = DisproofError(str(error))
        return self.head.position if self.head else None

    def raise_any_fault(self) -> None:
        if self._fault:
            raise self._fault

    def begin_from_a_head(self, reading: Reading) -> SignedTree:
        _, head, since = self._given
        if since is None:
            raise ValueError("There is no head to begin from.")
        if head and head.head.origin != since.head.origin:
            raise DisproofError(f"The heads in {since.name} and {head.name} have two origins.")
        if head and head.head.size < since.head.size:
            raise InputError(
                f"{since.name} is a later head than {head.name}, so what lies between them would "
                "not be checked. Give --since the head that you verified last, and --head the new."
            )
        self.since = self._extended(reading, since, from_events=False)
        if head:
            self.head = self._extended(reading, head, from_events=False)
        return self.since

    def _extended(self, reading: Reading, file: HeadFile, from_events: bool) -> SignedTree:
        if self._given.key is None:
            raise ValueError("A head is checked with a key.")
        if problem := why_not_genuine(file, self._given.key):
            raise DisproofError(problem)
        with progress("Hashing") as report:
            return SignedTree(reading, file.head, file.name, report, from_events, self.since)

    def wrong_read_model(self, reading: Reading) -> str | None:
        if not is_saved(reading):
            return None
        with progress("Hashing") as report:
            tree = self.head.tree if self.head else Tree(reading, report)
            tree.grow()
        is_wrong = is_read_model_wrong(reading, tree)
        return f"The read model {tree_blocks.name} differs from the events." if is_wrong else None
