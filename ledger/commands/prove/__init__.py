"""Signing the head of the ledger, making proofs against it, and checking them."""
