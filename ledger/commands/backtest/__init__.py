"""Trying definitions out in a temporary ledger that has a copy of their facts."""
