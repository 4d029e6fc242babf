"""What is left to do."""

from ledger.api.base import Base


class Overseeing(Base):
    pass
