"""The table of events, and the read models that are derived from it."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
    Uuid,
)

record = MetaData()

events = Table(
    "stored_events",
    record,
    # The ledger gives each event its position. SQLite stores rows in that order.
    Column(
        "position",
        BigInteger().with_variant(Integer, "sqlite"),
        primary_key=True,
        autoincrement=False,
    ),
    Column("originator_id", Uuid, nullable=False),
    Column("originator_version", BigInteger, nullable=False),
    Column("topic", Text, nullable=False),
    Column("format", Integer, nullable=False),
    Column("recorded_at", Text, nullable=False),
    Column("actor", Text, nullable=False),
    Column("login", Text, nullable=False),
    Column("hash", Text, nullable=False),
    # These five repeat what `state` says, for queries. `verify` checks them against it.
    Column("family", Uuid, nullable=False),
    Column("kind", Text, nullable=False),
    Column("day", Integer),
    Column("since", Integer),
    Column("part", Text),
    # Last, so that SQLite reads the other columns without walking through it.
    Column("state", LargeBinary, nullable=False),
    UniqueConstraint("originator_id", "originator_version", name="events_by_stream"),
    Index("events_by_time", "recorded_at"),
    Index("events_by_family", "kind", "family", "day"),
    Index("events_by_index", "originator_id", "kind", "day"),
)

read_models = MetaData()
"""When the bytes that a table holds change their layout, rename it: old ledgers still have it."""

markets = Table(
    "market_checkpoints",
    read_models,
    Column("sha256", Text, primary_key=True),
    Column("family", Uuid, nullable=False),
    Column("day", Integer, nullable=False),
    Column("state", LargeBinary, nullable=False),
    Index("markets_by_day", "family", "day"),
)

checkpoints = Table(
    "index_checkpoints",
    read_models,
    Column("family", Uuid, nullable=False),
    Column("code", Text, nullable=False),
    Column("series", Text, nullable=False),
    Column("day", Integer, nullable=False),
    Column("position", BigInteger, nullable=False),
    Column("world", Text, nullable=False),
    Column("course", Text, nullable=False),
    Column("market", Text, nullable=False),
    Column("lasting", Boolean, nullable=False),
    Column("seal", BigInteger, nullable=False),
    Column("state", LargeBinary, nullable=False),
    Index("checkpoints_by_day", "family", "day", "code"),
)

levels = Table(
    "provisional_levels",
    read_models,
    Column("family", Uuid, nullable=False),
    Column("code", Text, nullable=False),
    Column("series", Text, nullable=False),
    Column("first", Integer, nullable=False),
    Column("last", Integer, nullable=False),
    Column("position", BigInteger, nullable=False),
    Column("seal", BigInteger, nullable=False),
    Column("figures", LargeBinary, nullable=False),
    Index("levels_by_index", "code", "series", "first"),
)
