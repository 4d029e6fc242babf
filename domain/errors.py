"""Refusals. Each message gives the place, the cause and the remedy."""


class LedgerError(Exception):
    """The ledger refused a command. Nothing was recorded."""


class InputError(LedgerError):
    """A file, table, definition or option cannot be used as it is."""


class NotFoundError(LedgerError):
    """There is no such ledger, index, correction or calculation day."""


class CalculationError(LedgerError):
    """The recorded facts do not give a level. More facts, or mended ones, may."""

    def __init__(self, message: str, index: str | None = None) -> None:
        super().__init__(message)
        self.index = index
        """The code of the index at fault, or None when the fault is in the market facts."""


class PublishedError(LedgerError):
    """The command would change a published figure, which only a correction may do."""


class PolicyError(LedgerError):
    """A restatement policy, a quality check or a rule of governance stops the command."""


class RoleError(PolicyError):
    """The key is not that of a current person, or the person lacks the role for the command."""


class StoreError(LedgerError):
    """The database cannot be opened, read or written."""

    def __init__(self, message: str, outcome_known: bool = True) -> None:
        super().__init__(message)
        self.outcome_known = outcome_known
        """False if the connection broke during the commit, so that the command may be recorded."""


class LedgerWarning(UserWarning):
    """The command went ahead, but something deserves a look."""


class DisproofError(Exception):
    """The first thing that is wrong with a ledger."""
