"""A long table is written by whole columns, and must come out as a short one does."""

import numpy as np
import pandas as pd
import pyarrow.parquet

from ledger.writers.frames import write_frame

TEXTS = ["A", "=1+1", 'say "so", twice', "two\nlines", "", None, "-5", "Ünï"]
FIGURES = [1.0, -0.0, 1e-5, 1e-4, 0.1 + 0.2, 999_999_999.5, 1.5e10, 1e22, np.nan, np.inf]


def test_a_long_table_has_the_bytes_of_its_short_parts(tmp_path):
    chance = np.random.default_rng(1)
    figures = [*FIGURES, *chance.normal(size=1990) * 10.0 ** chance.integers(-8, 12, 1990)]
    short = pd.DataFrame(
        {"group": pd.array(TEXTS * 250, dtype="str"), "weight": figures, "count": range(2000)},
        index=pd.DatetimeIndex(["2024-03-04", None] * 1000, name="date"),
    )
    for name, frame in (("short", short), ("long", pd.concat([short] * 11))):
        for suffix in ("csv", "parquet"):
            write_frame(frame, format=None, output=tmp_path / f"{name}.{suffix}")

    header, rows = (tmp_path / "short.csv").read_bytes().split(b"\n", 1)
    assert (tmp_path / "long.csv").read_bytes() == header + b"\n" + rows * 11
    one, many = (pyarrow.parquet.read_table(tmp_path / f"{n}.parquet") for n in ("short", "long"))
    assert many.equals(pyarrow.concat_tables([one] * 11))
