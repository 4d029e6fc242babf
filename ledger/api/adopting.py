"""Taking over a live index, and running it in parallel."""

from ledger.api.base import Base


class Adopting(Base):
    pass
