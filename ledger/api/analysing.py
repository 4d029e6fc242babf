"""Returns, and where they came from."""

from ledger.api.base import Base


class Analysing(Base):
    pass
