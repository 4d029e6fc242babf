"""The one table of roles, which the command line, Python, the server and `verify` all go by."""

from collections.abc import Iterable

LICENSEE = "licensee"
AUDITOR = "auditor"
OPERATOR = "operator"
APPROVER = "approver"
ADMIN = "admin"
SERVICE = "service"

ROLES = (LICENSEE, AUDITOR, OPERATOR, APPROVER, ADMIN, SERVICE)

_STAFF = (AUDITOR, OPERATOR, APPROVER, ADMIN)
_EVERY_READER = (LICENSEE, *_STAFF)

ROLES_FOR: dict[str, tuple[str, ...]] = {
    # What is published. A licensee gets it only from the server, and only for their own indices.
    "list": _EVERY_READER,
    "levels": _EVERY_READER,
    "state": _EVERY_READER,
    "files": _EVERY_READER,
    "notices": _EVERY_READER,
    "head": _EVERY_READER,
    "prove": _EVERY_READER,
    "check-proof": _EVERY_READER,
    # Everything else that appends no event. `events` and `metrics`, like `head`, are the server's.
    "attribution": _STAFF,
    "backtest": _STAFF,
    "backup": _STAFF,
    "check": _STAFF,
    "corrections": _STAFF,
    "definition": _STAFF,
    "demo": _STAFF,
    "diff": _STAFF,
    "events": _STAFF,
    "explain": _STAFF,
    "export": _STAFF,
    "factsheet": _STAFF,
    "log": _STAFF,
    "metrics": _STAFF,
    "people list": _STAFF,
    "performance": _STAFF,
    "reconcile": _STAFF,
    "report": _STAFF,
    "rulebooks": _STAFF,
    "schedule": _STAFF,
    "sign": _STAFF,
    "status": _STAFF,
    "trace": _STAFF,
    "turnover": _STAFF,
    "verify": _STAFF,
    "weights": _STAFF,
    # It fills an empty ledger, which has no people yet, with events that are signed already.
    "restore": _STAFF,
    # Running the indices.
    "announce": (OPERATOR,),
    "correct": (OPERATOR,),
    "intraday": (OPERATOR,),
    "maintain": (OPERATOR,),
    "notice": (OPERATOR,),
    "postpone": (OPERATOR,),
    "publish": (OPERATOR,),
    "rebuild": (OPERATOR,),
    "record": (OPERATOR,),
    "review": (OPERATOR,),
    "minute": (OPERATOR, APPROVER),
    # The second pair of eyes.
    "approve": (APPROVER,),
    "reject": (APPROVER,),
    # Methodologies and people. A `correct` that carries a definition needs the role of `amend` too.
    "adopt": (ADMIN,),
    "amend": (ADMIN,),
    "cease": (ADMIN,),
    "create": (ADMIN,),
    "family": (ADMIN,),
    "people add": (ADMIN,),
    "people remove": (ADMIN,),
    "people token": (ADMIN,),
    # Signing for a person who has signed in to the server.
    "serve": (SERVICE,),
}
"""The roles that may run each command. Any one of them is enough."""


def may(roles: Iterable[str], command: str) -> bool:
    """Whether somebody with these roles may run a command. Nobody may run one that has no row."""
    return not set(roles).isdisjoint(ROLES_FOR.get(command, ()))


def command_named(method: str) -> str:
    """The command that a method of `Ledger` stands for: `people_add` is `people add`."""
    spaced = method.replace("_", " ")
    return spaced if spaced in ROLES_FOR else method.replace("_", "-")


def needed_for(command: str) -> str:
    """The roles of a command in words, such as "the role operator or approver"."""
    return f"the role {' or '.join(ROLES_FOR[command])}"
