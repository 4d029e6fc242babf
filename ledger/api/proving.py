"""Signed heads and proofs."""

from ledger.api.base import Base


class Proving(Base):
    pass
