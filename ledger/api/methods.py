"""Every command that works on an existing ledger, as a method."""

from ledger.api.auditing import Auditing
from ledger.api.base import as_commands
from ledger.api.calculating import Calculating
from ledger.api.constructing import Constructing
from ledger.api.correcting import Correcting
from ledger.api.operating import Operating
from ledger.api.publishing import Publishing


@as_commands
class Methods(Calculating, Publishing, Operating, Correcting, Auditing, Constructing):
    """The demos are built with these, and `Ledger` adds the demos."""
