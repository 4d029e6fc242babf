"""The Merkle tree of RFC 6962, with SHA-256.

A proof is the roots of some ranges of leaves. Whoever makes it and whoever checks it work out the
same ranges from the sizes alone, so both use the two functions here that list them.
"""

import hashlib
from collections.abc import Callable, Sequence

Perfect = Callable[[int, int], bytes]
"""Gives the root of the 2**level leaves that end before a place, from the level and that place."""


def leaf_hash(leaf: bytes) -> bytes:
    return hashlib.sha256(b"\x00" + leaf).digest()


def node_hash(left: bytes, right: bytes) -> bytes:
    return hashlib.sha256(b"\x01" + left + right).digest()


def root_of(leaves: range, perfect: Perfect) -> bytes:
    """The root of the whole tree, or of any range that a proof lists."""
    if len(leaves).bit_count() == 1:
        return perfect(len(leaves).bit_length() - 1, leaves.stop)
    left, right = _halves(leaves)
    return node_hash(root_of(left, perfect), root_of(right, perfect))


def _halves(leaves: range) -> tuple[range, range]:
    """The left half is the largest power of two that leaves something for the right."""
    middle = 1 << ((len(leaves) - 1).bit_length() - 1)
    return leaves[:middle], leaves[middle:]


def inclusion_ranges(index: int, size: int) -> list[range]:
    """What lies beside the way from a leaf up to the root."""
    beside = []
    within = range(size)
    while len(within) > 1:
        left, right = _halves(within)
        within, other = (left, right) if index in left else (right, left)
        beside.append(other)
    return beside[::-1]


def includes(root: bytes, size: int, leaf: bytes, index: int, path: Sequence[bytes]) -> bool:
    if not 0 <= index < size:
        return False
    ranges = inclusion_ranges(index, size)
    if len(ranges) != len(path):
        return False
    reached = leaf_hash(leaf)
    for leaves, other in zip(ranges, path, strict=True):
        reached = node_hash(reached, other) if leaves.start > index else node_hash(other, reached)
    return reached == root


def consistency_ranges(old_size: int, size: int) -> list[range]:
    """The subtree that the old tree ends with, and what lies beside the way up from it.

    That subtree is left out if it is the whole old tree, whose root the checker has.
    """
    beside = []
    within = range(size)
    while within.stop != old_size:
        left, right = _halves(within)
        within, other = (left, right) if old_size <= left.stop else (right, left)
        beside.append(other)
    return ([within] if within.start else []) + beside[::-1]


def extends(root: bytes, size: int, old_root: bytes, old_size: int, path: Sequence[bytes]) -> bool:
    if not 0 < old_size <= size:
        return False
    ranges = consistency_ranges(old_size, size)
    if len(ranges) != len(path):
        return False
    old = new = old_root
    for leaves, other in zip(ranges, path, strict=True):
        if leaves.stop == old_size:
            old = new = other
        elif leaves.start >= old_size:
            new = node_hash(new, other)
        else:
            old = node_hash(other, old)
            new = node_hash(other, new)
    return old == old_root and new == root
