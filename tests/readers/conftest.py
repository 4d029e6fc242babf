from datetime import date

import pandas as pd
import pytest

from domain.errors import InputError
from ledger.readers.table import ReadOptions
from ledger.readers.tables import read_tables


class Reader:
    """Saves text or bytes under a name and reads it back. Paths and frames are read as they are."""

    today = date(2027, 6, 30)

    def __init__(self, folder):
        self.folder = folder

    def save(self, content, name="prices.csv"):
        if not isinstance(content, str | bytes):
            return content
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def tables(self, content, name="prices.csv", **options):
        return read_tables([self.save(content, name)], {}, ReadOptions(**options), self.today)

    def table(self, *args, **options):
        (table,) = self.tables(*args, **options)
        return table

    def facts(self, *args, **options):
        return self.tuples(self.table(*args, **options))

    def refusal(self, *args, **options):
        with pytest.raises(InputError) as refused:
            self.tables(*args, **options)
        return str(refused.value)

    @staticmethod
    def tuples(table):
        """Rows without their line, with ISO dates and None for no value."""

        def plain(value):
            if pd.isna(value):
                return None
            return value.date().isoformat() if isinstance(value, pd.Timestamp) else value

        rows = table.rows.drop(columns="line").itertuples(index=False)
        return [tuple(map(plain, row)) for row in rows]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    return Reader(tmp_path_factory.mktemp("files"))
