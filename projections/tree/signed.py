"""The part of the tree that a signed head covers.

Every answer here is checked against the head's root. So the read model is only a short cut: where
it does not lead to that root, the events are hashed from the first.
"""

from collections.abc import Callable
from typing import TypeVar

from domain.errors import DisproofError
from domain.proofs.heads import SignedHead
from domain.proofs.merkle import consistency_ranges, inclusion_ranges
from domain.proofs.proofs import ConsistencyProof, InclusionProof
from projections.reading import Reading
from projections.replay.run import Progress
from projections.tree.blocks import BLOCK, Tree, WrongTreeError, saved_size

Answer = TypeVar("Answer")


class SignedTree:
    def __init__(
        self,
        reading: Reading,
        head: SignedHead,
        name: str,
        report: Progress,
        from_events: bool = False,
        older: "SignedTree | None" = None,
    ) -> None:
        """It raises `DisproofError` unless the ledger extends the head, whose file is `name`.

        With an `older` head, every leaf after that one comes from the events. Otherwise a signer
        could put a false leaf into both the read model and the head.
        """
        self.head = head
        self._reading = reading
        self._name = name
        self._report = report
        # The head's last leaf always comes from the events, since it says where the head ends.
        before_the_last = max(head.size - 1, 0) // BLOCK * BLOCK
        saved = 0 if from_events else min(saved_size(reading), before_the_last)
        if older:
            saved = min(saved, older.tree.saved)
        self.tree: Tree = Tree(reading, report, saved)
        self.position = self._surely(self._last_position)
        """The last event that the head covers."""

    def inclusion(self, position: int, row: int | None = None) -> InclusionProof:
        """The proof of an event's own leaf, or of one of its rows'."""
        return self._surely(lambda: self._inclusion(position, row))

    def consistency(self, old: SignedHead) -> ConsistencyProof:
        """The caller has found that the ledger extends the old head too."""

        def proof() -> ConsistencyProof:
            path = map(self.tree.root, consistency_ranges(old.size, self.head.size))
            made = ConsistencyProof(old.size, tuple(path), self.head)
            if not made.holds_from(old):
                raise WrongTreeError
            return made

        return self._surely(proof)

    def _last_position(self) -> int:
        size = self.head.size
        if not 0 < size <= self.tree.size or self.tree.root(range(size)) != self.head.root:
            raise WrongTreeError
        event, _ = self.tree.leaf(size - 1)
        # The event's own leaf holds the hash of the whole chain, and may lie in a saved block.
        self._inclusion(event.position, None)
        if event.places.stop != size:
            raise WrongTreeError
        return event.position

    def _inclusion(self, position: int, row: int | None) -> InclusionProof:
        event = self.tree.event(position)
        place = event.places[0 if row is None else row + 1]
        leaf = next(self.tree.leaves.of(event, place))
        path = map(self.tree.root, inclusion_ranges(place, self.head.size))
        proof = InclusionProof(leaf, place, tuple(path), self.head)
        if not proof.holds():
            raise WrongTreeError
        return proof

    def _surely(self, ask: Callable[[], Answer]) -> Answer:
        while True:
            try:
                if self.tree.size < self.head.size:
                    self.tree.grow(self.head.size)
                return ask()
            except WrongTreeError:
                if not self.tree.saved:
                    raise DisproofError(self._why_not()) from None
                self.tree = Tree(self._reading, self._report)

    def _why_not(self) -> str:
        start = f"The ledger does not extend the head in {self._name}"
        if self.tree.size < self.head.size:
            return (
                f"{start}: it has {self.tree.size:,} leaves, and the head has {self.head.size:,}. "
                "Its tail was cut, or it is an older copy or another ledger."
            )
        return f"{start}: its history up to there was rewritten, or it is another ledger."
