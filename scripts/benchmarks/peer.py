"""Calculates the standard index with py-beacon-kit. It runs in that package's own environment."""

import json
import logging
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from beacon.data.base import MarketData, ReferenceData
from beacon.data.fetcher import DataFetcher
from beacon.index import IndexCalculator, IndexDefinition
from beacon.index.methodology import MarketCapWeighted


def main(inputs: Path) -> None:
    logging.disable(logging.WARNING)
    arrays = np.load(inputs)
    dates, names = pd.DatetimeIndex(arrays["dates"]), arrays["names"].tolist()
    columns = {
        "IDENTIFIER": np.tile(np.array(names, dtype=object), len(dates)),
        "DATE": dates.repeat(len(names)),
        "CLOSE": arrays["closes"].ravel(),
        "SHARES_OUTSTANDING": np.tile(arrays["counts"], len(dates)),
    }
    about = {
        "IDENTIFIER": names,
        "NAME": names,
        "DATE_FROM": dates[0],
        "CURRENCY": "USD",
        "EXCHANGE": "XNYS",
    }
    data = DataFetcher(
        MarketData.from_dataframe(pd.DataFrame(columns)),
        ReferenceData.from_dataframe(pd.DataFrame(about)),
    )
    first, last = (str(day.date()) for day in dates[[0, -1]])
    rules = ([], MarketCapWeighted(), "QUARTERLY", "XNYS")
    definition = IndexDefinition(
        "BENCH", "Bench", first, 1000.0, "USD", *rules, universe_identifiers=names
    )
    started = time.perf_counter()
    result = IndexCalculator(definition, data).run(end_date=last)
    print(
        json.dumps(
            {"seconds": time.perf_counter() - started, "levels": result.index_levels.tolist()}
        )
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
