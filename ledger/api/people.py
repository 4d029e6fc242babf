"""People and their roles."""

from ledger.api.base import Base


class Enrolling(Base):
    pass
