"""The Merkle tree that stands over the events, and what a signed head proves of it."""
