"""Whether the tables are as this version makes them, and making the read models again."""

from collections import defaultdict
from functools import cache

from sqlalchemy import Connection, Table, bindparam, delete, event, inspect, text
from sqlalchemy.dialects import postgresql

from domain.errors import StoreError
from domain.warning import warn
from ledger.store.snapshots import snapshots
from projections.tables import events, read_models

DISPOSABLE = (*read_models.sorted_tables, snapshots)
_NAMES = [str(table.name) for table in DISPOSABLE]

_OF_FORMAT_1 = ("index_snapshots", "index_checkpoints", "market_checkpoints", "provisional_levels")
"""The read models of the first release, which refuses a ledger in any later format."""

_COLUMNS = {
    "sqlite": "SELECT t.name, c.name FROM sqlite_master t, pragma_table_info(t.name) c "
    "WHERE t.type = 'table' AND t.name IN :names",
    "postgresql": "SELECT relname, attname || ' ' || format_type(atttypid, atttypmod) "
    "FROM pg_class t JOIN pg_attribute ON attrelid = t.oid "
    "WHERE relname IN :names AND pg_table_is_visible(t.oid) AND attnum > 0 AND NOT attisdropped",
}

_TRIGGERS = {
    "sqlite": ("no_update", "no_delete", "no_replace"),
    "postgresql": ("append_only",),
}
_WORKING_TRIGGERS = {
    "sqlite": "SELECT name FROM sqlite_master WHERE type = 'trigger' AND tbl_name = :table",
    "postgresql": "SELECT tgname FROM pg_trigger "
    "WHERE tgrelid = to_regclass(:table) AND tgenabled IN ('O', 'A')",
}


def _clear_the_way(table: Table, connection: Connection, **_: object) -> None:
    """A view with a read model's name, or the index of one that was renamed, would stop it."""
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(f"DROP VIEW IF EXISTS {table.name}")
        for index in table.indexes:
            connection.exec_driver_sql(f"DROP INDEX IF EXISTS {index.name}")


for _table in DISPOSABLE:
    event.listen(_table, "before_create", _clear_the_way)


def misshapen(connection: Connection) -> list[Table]:
    """The read models that are there, but with other columns than they should have."""
    dialect = connection.dialect.name
    query = text(_COLUMNS[dialect]).bindparams(bindparam("names", expanding=True))
    found: dict[str, set[str]] = defaultdict(set)
    for name, column in connection.execute(query, {"names": _NAMES}):
        found[name].add(column)
    there = [table for table in DISPOSABLE if table.name in found]
    return [table for table in there if found[table.name] != _columns_of(table, dialect)]


@cache
def _columns_of(table: Table, dialect: str) -> set[str]:
    """SQLite lets any column hold any value, so there its type does not matter."""
    if dialect == "sqlite":
        return set(table.c.keys())
    types = postgresql.dialect()  # type: ignore[no-untyped-call]
    return {f"{column.name} {column.type.compile(types).lower()}" for column in table.c}


def empty_read_models(connection: Connection) -> None:
    """Leave each read model with no rows, and in its right shape as far as this role may."""
    unusable = misshapen(connection)
    for table in unusable:
        if not _may_drop(connection, table.name):
            raise StoreError(f"{_for_the_owner(table)} Until then, commands do without it.")
    for table in DISPOSABLE:
        # On PostgreSQL, dropping a sound table would make its readers wait for no gain.
        is_sqlite = connection.dialect.name == "sqlite"
        if not (is_sqlite or table in unusable or _was_altered(connection, table)):
            connection.execute(delete(table))
        elif _may_drop(connection, table.name):
            table.drop(connection)
            table.create(connection)
        else:
            warn(_for_the_owner(table))
            connection.execute(delete(table))


def _for_the_owner(table: Table) -> str:
    return (
        f"The read model {table.name} was altered, and this role may not make it again. "
        "Ask the ledger's owner to run `rebuild`."
    )


def _was_altered(connection: Connection, table: Table) -> bool:
    """Whether a PostgreSQL table has lost an index, or gained one, a constraint or a trigger."""
    indexes = {each["name"] for each in inspect(connection).get_indexes(table.name)}
    gained = text(
        "SELECT relchecks > 0 OR relhastriggers OR relhasrules OR relrowsecurity "
        "FROM pg_class WHERE oid = to_regclass(:table)"
    )
    has_gained = connection.scalar(gained, {"table": table.name})
    return bool(has_gained) or indexes != {index.name for index in table.indexes}


def _may_drop(connection: Connection, name: str) -> bool:
    if connection.dialect.name == "sqlite":
        return True
    query = "SELECT pg_has_role(relowner, 'USAGE') FROM pg_class WHERE oid = to_regclass(:table)"
    return bool(connection.scalar(text(query), {"table": name}))


def drop_read_models_of_format_1(connection: Connection) -> None:
    """Those that this role may drop."""
    for name in sorted(set(inspect(connection).get_table_names()).intersection(_OF_FORMAT_1)):
        if _may_drop(connection, name):
            connection.exec_driver_sql(f"DROP TABLE {name}")


def lost_triggers(connection: Connection) -> list[str]:
    """The triggers that should refuse a change of an event, but were dropped or disabled."""
    dialect = connection.dialect.name
    working = set(connection.scalars(text(_WORKING_TRIGGERS[dialect]), {"table": str(events.name)}))
    return [name for name in _TRIGGERS[dialect] if name not in working]
