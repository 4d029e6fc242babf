"""The tree in blocks of leaves. A read model keeps the upper part, and the events give the rest."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, exists, func, insert, select

from domain.proofs.merkle import leaf_hash, node_hash, root_of
from projections.reading import Reading
from projections.replay.run import Progress
from projections.tables import tree_blocks
from projections.tree.leaves import EventLeaves, Leaves

_LEVEL = 6
BLOCK = 1 << _LEVEL
_HASH_BYTES = 32
_t = tree_blocks.c
_OF_SIZE = select(tree_blocks).where(_t.size == bindparam("size")).limit(1)


class Block(NamedTuple):
    """What is known once the tree has reached a multiple of `BLOCK` leaves."""

    size: int
    position: int
    """The event that the last of those leaves belongs to."""
    place: int
    """The place of that event's own leaf."""
    roots: bytes
    """Of each perfect subtree that ends here: first of one block, then of two, four and so on."""


_START = Block(size=0, position=1, place=0, roots=b"")


class WrongTreeError(Exception):
    """The events, or the saved blocks, do not give the tree that was expected."""


class Tree:
    def __init__(self, reading: Reading, report: Progress, saved: int = 0) -> None:
        """It takes the blocks of the first `saved` leaves from the read model, unchecked."""
        self.leaves = Leaves(reading)
        self.saved = saved
        self.size = saved
        self.new: dict[int, Block] = {}
        """The blocks that it has hashed itself, by size."""
        self._reading = reading
        self._report = report
        self._saved_block = cache(self._read_block)
        self._levels = cache(self._hash_block)

    def grow(self, size: int | None = None) -> None:
        """Hash on until the tree has so many leaves, or has all of the ledger's."""
        self.size -= self.size % BLOCK
        hashes = []
        wanted = None if size is None else size - self.size
        for event, leaf in islice(self._leaves_from(self.size), wanted):
            hashes.append(leaf_hash(leaf))
            self.size += 1
            if len(hashes) == BLOCK:
                self._close_block(event, _levels_over(hashes)[-1][0])
                hashes = []
                self._report(event.position / self._reading.position)

    def root(self, leaves: range) -> bytes:
        return root_of(leaves, self._perfect)

    def leaf(self, place: int) -> tuple[EventLeaves, bytes]:
        for found in self._leaves_from(place):
            return found
        raise WrongTreeError

    def event(self, position: int) -> EventLeaves:
        sizes = range(0, self.size + 1, BLOCK)
        after = bisect_right(sizes, position, key=lambda size: self._block(size).position)
        start = self._block(sizes[after - 1])
        for event in self.leaves.events_from(start.position, start.place):
            if event.position == position:
                return event
        raise WrongTreeError

    def _leaves_from(self, place: int) -> Iterator[tuple[EventLeaves, bytes]]:
        start = self._block(place - place % BLOCK)
        for event in self.leaves.events_from(start.position, start.place):
            for leaf in self.leaves.of(event, place):
                yield event, leaf

    def _close_block(self, last: EventLeaves, root: bytes) -> None:
        roots = [root]
        level = _LEVEL
        while self.size % (2 << level) == 0:
            roots.append(node_hash(self._perfect(level, self.size - (1 << level)), roots[-1]))
            level += 1
        self.new[self.size] = Block(self.size, last.position, last.places.start, b"".join(roots))

    def _perfect(self, level: int, end: int) -> bytes:
        if level >= _LEVEL:
            start = (level - _LEVEL) * _HASH_BYTES
            return self._block(end).roots[start : start + _HASH_BYTES]
        block, last = divmod(end - 1, BLOCK)
        roots = self._levels(block)[level]
        if last >> level >= len(roots):
            raise WrongTreeError
        return roots[last >> level]

    def _hash_block(self, block: int) -> list[list[bytes]]:
        leaves = islice(self._leaves_from(block * BLOCK), BLOCK)
        return _levels_over([leaf_hash(leaf) for _, leaf in leaves])

    def _block(self, size: int) -> Block:
        if size <= self.saved:
            return self._saved_block(size) if size else _START
        if size not in self.new:
            raise WrongTreeError
        return self.new[size]

    def _read_block(self, size: int) -> Block:
        for row in self._reading.connection.execute(_OF_SIZE, {"size": size}).all():
            if _is_well_formed(block := Block(*row)):
                return block
        raise WrongTreeError


def _is_well_formed(block: Block) -> bool:
    """SQLite lets a cell hold anything. Roots of another length could trade bytes unnoticed."""
    if not all(map(isinstance, block, (int, int, int, bytes))):
        return False
    blocks = block.size // BLOCK
    subtrees = (blocks & -blocks).bit_length()
    is_placed = block.position > 0 and 0 <= block.place < block.size
    return is_placed and len(block.roots) == subtrees * _HASH_BYTES


def _levels_over(hashes: list[bytes]) -> list[list[bytes]]:
    """The roots of a block's perfect subtrees, level by level from its leaves up."""
    levels = [hashes]
    for _ in range(_LEVEL):
        below = levels[-1]
        levels.append(list(map(node_hash, below[::2], below[1::2])))
    return levels


def is_saved(reading: Reading) -> bool:
    """Whether the read model holds anything, as it does once a ledger has been signed."""
    any_row = select(exists().select_from(tree_blocks))
    return reading.has_read_models and bool(reading.connection.scalar(any_row))


def saved_size(reading: Reading) -> int:
    """How many leaves the read model claims to cover."""
    size = reading.connection.scalar(select(func.max(_t.size))) if reading.has_read_models else 0
    return max(size - size % BLOCK, 0) if isinstance(size, int) else 0


def unsaved(tree: Tree, connection: Connection) -> list[Block]:
    """The blocks that a tree has hashed, from the first that the read model lacks or has wrong."""
    saved = set(connection.execute(select(tree_blocks).where(_t.size > tree.saved)).tuples())
    first = min((size for size, block in tree.new.items() if block not in saved), default=None)
    return [block for size, block in tree.new.items() if first is not None and size >= first]


def save(blocks: Sequence[Block], connection: Connection) -> None:
    """In place of every block from the first of these on."""
    if blocks:
        connection.execute(delete(tree_blocks).where(_t.size >= blocks[0].size))
        connection.execute(insert(tree_blocks), [block._asdict() for block in blocks])


def is_read_model_wrong(reading: Reading, tree: Tree) -> bool:
    """The tree is of the events alone. A read model that only lags behind it is sound."""
    query = select(tree_blocks).order_by(_t.size).execution_options(yield_per=1000)
    with reading.connection.execute(query) as rows:
        sizes = range(BLOCK, 1 << 62, BLOCK)
        return any(tuple(row) != tree.new.get(size) for row, size in zip(rows, sizes, strict=False))
