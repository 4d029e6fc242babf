"""What a PostgreSQL role may do with the read models, and the grants that a new one gets."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import Connection, Table, text

from projections.tables import events

_TO_READ = ("SELECT",)
_TO_WRITE = ("SELECT", "INSERT", "DELETE")
_FOLLOWS_FROM = {"SELECT": "SELECT", "INSERT": "INSERT, DELETE"}
"""The rights to a read model that go with each right to the events."""

_HAS_ALL = text(
    "SELECT coalesce(bool_and(has_table_privilege(quote_ident(name), privilege)), true) "
    "FROM unnest(CAST(:names AS text[])) AS name, "
    "unnest(CAST(:privileges AS text[])) AS privilege"
)
_GRANTS = text(
    "SELECT CASE grantee WHEN 0 THEN 'PUBLIC' ELSE quote_ident(pg_get_userbyid(grantee)) END, "
    "privilege_type "
    "FROM pg_class, aclexplode(coalesce(relacl, acldefault('r', relowner))) "
    "WHERE pg_class.oid = CAST(:name AS regclass)"
)


def may_use(connection: Connection, names: Collection[str], writes: bool) -> bool:
    """Whether this role may read all these tables, or for a writer also fill and empty them."""
    privileges = _TO_WRITE if writes else _TO_READ
    return bool(connection.scalar(_HAS_ALL, {"names": list(names), "privileges": list(privileges)}))


def may_create(connection: Connection) -> bool:
    return bool(connection.scalar(text("SELECT has_schema_privilege(current_schema(), 'CREATE')")))


def share(table: Table, connection: Connection, **_: Any) -> None:
    """Let whoever reads the events read a new read model, and whoever appends them keep it.

    It holds nothing that the events do not give, so nobody learns more than they could before.
    """
    if connection.dialect.name != "postgresql":
        return
    for role, privilege in connection.execute(_GRANTS, {"name": events.name}).all():
        if privilege in _FOLLOWS_FROM:
            grant = f'GRANT {_FOLLOWS_FROM[privilege]} ON "{table.name}" TO {role}'
            # The driver would take a % in a role's name for a parameter.
            connection.exec_driver_sql(grant.replace("%", "%%"))
