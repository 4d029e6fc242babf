"""Misshapen read models, hidden events and disabled triggers on a PostgreSQL server."""

import psycopg
import pytest

from ledger import Ledger, LedgerWarning, StoreError
from projections.tables import checkpoints
from tests.store import story
from tests.store.story import ACCEPT, DAYS

_ROLE = "remaking_operator"


@pytest.fixture(scope="module")
def role(server):
    server.execute(f"CREATE ROLE {_ROLE} LOGIN PASSWORD 'secret'")


@pytest.fixture
def owner(server):
    """The address of a ledger that is published through its fifth day."""
    url = server.new_schema()
    story.one_index(Ledger(url)).publish("ALL", DAYS[4], accept=ACCEPT)
    return url


@pytest.fixture
def operator(owner, role):
    with psycopg.connect(owner) as connection:
        (schema,) = connection.execute("SELECT current_schema()").fetchone()
        connection.execute(f"GRANT USAGE ON SCHEMA {schema} TO {_ROLE}")
        connection.execute(
            f"GRANT SELECT, INSERT, DELETE ON ALL TABLES IN SCHEMA {schema} TO {_ROLE}"
        )
    return Ledger(owner.replace("//postgres@", f"//{_ROLE}:secret@"))


def execute(url, statement):
    with psycopg.connect(url) as connection:
        connection.execute(statement)


@pytest.mark.parametrize("change", ["DROP COLUMN state", "ALTER COLUMN day TYPE text"])
def test_an_operator_does_without_a_misshapen_table_until_the_owner_rebuilds(
    owner, operator, change
):
    execute(owner, f"ALTER TABLE {checkpoints.name} {change}")
    assert operator.publish("ALL", DAYS[6], accept=ACCEPT)["days"].tolist() == [2]
    with pytest.raises(StoreError, match=f"{checkpoints.name} was altered.*ledger's owner"):
        operator.rebuild()
    Ledger(owner).rebuild()
    assert operator.rebuild()["rebuilt"].all()
    assert operator.verify().ok


def test_an_operator_refills_a_table_that_only_the_owner_can_give_its_index_back(owner, operator):
    (index,) = checkpoints.indexes
    execute(owner, f"DROP INDEX {index.name}")
    with pytest.warns(LedgerWarning, match="was altered"):
        assert operator.rebuild()["rebuilt"].all()
    Ledger(owner).rebuild()
    execute(owner, f"DROP INDEX {index.name}")


def test_a_disabled_trigger_is_warned_of_and_a_hidden_event_is_named(owner):
    execute(owner, "ALTER TABLE stored_events DISABLE TRIGGER append_only")
    with pytest.warns(LedgerWarning, match="append_only"):
        assert Ledger(owner).verify().ok
    execute(owner, "UPDATE stored_events SET kind = 'pricer' WHERE kind = 'prices' AND day = 19807")
    with pytest.raises(StoreError, match=r"position \d+ is damaged"):
        Ledger(owner).publish("ALL", accept=ACCEPT)
