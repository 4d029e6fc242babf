"""Signed heads and proofs."""
