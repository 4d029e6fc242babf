"""Every command that works on an existing ledger, as a method."""

from ledger.api.adopting import Adopting
from ledger.api.analysing import Analysing
from ledger.api.auditing import Auditing
from ledger.api.base import as_commands
from ledger.api.calculating import Calculating
from ledger.api.constructing import Constructing
from ledger.api.correcting import Correcting
from ledger.api.defining import Defining
from ledger.api.operating import Operating
from ledger.api.overseeing import Overseeing
from ledger.api.people import Enrolling
from ledger.api.proving import Proving
from ledger.api.publishing import Publishing
from ledger.api.recording import Recording
from ledger.api.verifying import Verifying


@as_commands
class Methods(
    Defining,
    Recording,
    Calculating,
    Adopting,
    Analysing,
    Overseeing,
    Publishing,
    Operating,
    Correcting,
    Auditing,
    Verifying,
    Proving,
    Enrolling,
    Constructing,
):
    """The demos are built with these, and `Ledger` adds the demos."""
