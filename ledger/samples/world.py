"""A made-up world of securities, with every fact that the shipped rulebooks read.

No company in it exists. One seed always gives the same world.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

FIRST_CLOSE = "2021-09-01"
BASE_DATE = "2022-01-03"
LAST_CLOSE = "2024-01-31"


class _Country(NamedTuple):
    share: float
    exchange: str
    currency: str
    per_dollar: float
    region: str


_COUNTRIES = {
    "US": _Country(0.34, "XNYS", "USD", 1.0, "Americas"),
    "GB": _Country(0.10, "XLON", "GBp", 75.0, "Europe"),
    "DE": _Country(0.12, "XETR", "EUR", 0.9, "Europe"),
    "FR": _Country(0.12, "XPAR", "EUR", 0.9, "Europe"),
    "JP": _Country(0.14, "XTKS", "JPY", 115.0, "Asia"),
    "HK": _Country(0.05, "XHKG", "HKD", 7.8, "Asia"),
    "CN": _Country(0.07, "XHKG", "HKD", 7.8, "Asia"),
    "BR": _Country(0.06, "BVMF", "BRL", 5.2, "Americas"),
}
_SECTORS = (
    "5010201010 5010303010 5110101010 5210201010 5240701011 5240702012 5240703011 5310101010 "
    "5410201010 5510101010 5510101010 5530101010 5610101010 5620101010 5710101010 5720102010 "
    "5720103010 5810101014 5910101010 5910101010 5910201010 5910102010"
)
_SCORES = (
    "esg environmental social governance diversity inclusion people_development controversies "
    "csr_strategy community emissions human_rights environmental_innovation management "
    "product_responsibility resource_use shareholders workforce"
)

_PROMINENT = ("BR0002", "GB0002", *(f"US{number:04d}" for number in range(9, 17)))
"""Things happen to these, so they are large enough to be members."""


def world_tables(
    size: int = 320, first: str = FIRST_CLOSE, last: str = LAST_CLOSE, seed: int = 7
) -> dict[str, Any]:
    """A DataFrame of each kind of market fact, for about `size` securities (300 or more)."""
    world = _World(size, pd.bdate_range(first, last), np.random.default_rng(seed))
    world.add_oddities()
    world.add_actions()
    return {
        "securities": world.securities(),
        "prices": world.prices(),
        "fx": world.fixings(),
        "shares": world.shares(),
        "dividends": world.dividends(),
        "actions": pd.DataFrame(world.actions),
    }


def world_indices(base_date: str = BASE_DATE) -> list[dict[str, Any]]:
    """A definition for each way to use a shipped rulebook. The first is the source of the rest."""

    def index(code: str, rulebook: str, currency: str = "", **given: object) -> dict[str, Any]:
        return {
            "code": code,
            "base_date": base_date,
            "base_value": 1000,
            **({"currency": currency} if currency else {}),
            **({} if code == "WORLD" else {"source": "WORLD"}),
            "construction": {"rulebook": rulebook, **given},
        }

    money = {code: each.currency.upper() for code, each in _COUNTRIES.items()}
    ratings = {"ESG": "esg", "ENV": "environmental", "SOC": "social", "GOV": "governance"}
    everywhere = list(_COUNTRIES)
    developed = ["US", "GB", "DE", "FR", "JP", "HK"]
    return [
        index("WORLD", "bloomberg-size", segments=["large", "mid", "small"]),
        index("US-LARGE", "bloomberg-size", segments="large", countries="US"),
        index("EM-MID-SMALL", "bloomberg-size", segments=["mid", "small"], markets="emerging"),
        *(index(code, "refinitiv-country", money[code], country=code) for code in everywhere),
        index("GLOBAL", "refinitiv-region", parents=everywhere),
        index("DEVELOPED", "refinitiv-region", parents=developed),
        index("TECHNOLOGY", "refinitiv-sector", "USD", parents="GLOBAL", sector="57"),
        index("US-50", "refinitiv-top", "USD", parents="US"),
        index("GLOBAL-200", "refinitiv-top", "USD", parents="GLOBAL", count=200),
        index("LARGE-MID", "refinitiv-large-mid", "USD", parents="GLOBAL", exclude="BR"),
        index("INFRA", "refinitiv-infrastructure", parents="GLOBAL"),
        index("BALANCED-INFRA", "refinitiv-balanced-infrastructure", parents="GLOBAL"),
        index("EURO-SMALL-MID", "refinitiv-ix-small-mid"),
        index("DIVERSITY", "diversity-inclusion"),
        index("IX-ESG", "ix-esg-equal-weight", parents="DEVELOPED"),
        index("SN-US", "s-network-500"),
        index("SN-EUROPE", "s-network-500", region="Europe"),
        index("SN-DEVELOPED", "s-network-developed"),
        *(index(f"SN-{k}", "s-network-esg", parents="SN-US", rating=v) for k, v in ratings.items()),
    ]


class _World:
    def __init__(self, size: int, days: pd.DatetimeIndex, random: np.random.Generator) -> None:
        self.days = days
        self.random = random
        self.table = table = self._listed(size)
        homes = [_COUNTRIES[code] for code in table["country"]]
        dollars = random.uniform(20, 200, len(table))
        self.count = pd.Series(np.exp(random.normal(22.3, 1.3, len(table))) // dollars, table.index)
        self.count[self.count.index.isin(_PROMINENT)] = 2e8
        self.free_float = pd.Series(random.uniform(0.4, 1, len(table)).round(2), table.index)
        market = random.normal(0.0003, 0.007, (len(days), 1))
        moves = np.exp((market + random.normal(0, 0.012, (len(days), len(table)))).cumsum(axis=0))
        local = dollars * [home.per_dollar for home in homes]
        self.closes = pd.DataFrame(moves * local, days, table.index)
        turnover = random.uniform(0.002, 0.008, len(table)) * random.uniform(0.5, 1.5, moves.shape)
        self.volumes = pd.DataFrame(turnover * self.count.to_numpy(), days, table.index)
        self.actions: list[dict[str, object]] = []
        self.news: list[dict[str, object]] = []

    def _listed(self, size: int) -> pd.DataFrame:
        rows = [
            {
                "security": f"{code}{number:04d}",
                "name": f"Made-up {code} {number}",
                "currency": home.currency,
                "reporting_currency": home.currency.upper(),
                "exchange": home.exchange,
                "region": home.region,
                "listing_country": "HK" if code == "CN" else code,
                "share_type": "H share" if code == "CN" else "ordinary",
                **dict.fromkeys(("country", "incorporation", "domicile", "revenue_country"), code),
            }
            for code, home in _COUNTRIES.items()
            for number in range(1, round(size * home.share) + 1)
        ]
        table = pd.DataFrame(rows).set_index("security")
        sectors = _SECTORS.split()
        return table.assign(
            company="Company " + table.index,
            isin="XX" + table.index,
            security_type="common",
            primary="true",
            status="active",
            first_trade="2005-01-03",
            foreign_room=0.9,
            sanctioned="false",
            reit="false",
            trbc=[sectors[number % len(sectors)] for number in range(len(table))],
            **self._scores(len(table)),
        )

    def _scores(self, size: int) -> dict[str, Any]:
        conduct = self.random.normal(58, 12, size)
        return {
            name: np.clip(conduct + self.random.normal(0, 10, size), 1, 99).round(1)
            for name in _SCORES.split()
        }

    def _day(self, fraction: float) -> pd.Timestamp:
        return self.days[int(len(self.days) * fraction)]

    def add_oddities(self) -> None:
        """One of each case that a rule is there to catch."""
        table = self.table
        table.loc["US0002", "company"] = "Company US0001"
        table.loc["US0003", "security_type"] = "etf"
        table.loc["US0004", ["security_type", "reit"]] = ["reit", "true"]
        table.loc["US0005", _SCORES.split()] = np.nan
        table.loc["US0006", "diversity"] = 0
        table.loc[["US0010", "US0014"], "esg"] = 99
        table.loc["US0016", "esg"] = 1
        table.loc["US0007", ["incorporation", "domicile", "risk_country"]] = ["KY", "CN", "CN"]
        table.loc["DE0001", ["security_type", "share_type"]] = "preference"
        table.loc["HK0001", ["isin", "company", "primary"]] = [
            "XXGB0001",
            "Company GB0001",
            "false",
        ]
        table.loc["CN0001", ["incorporation", "share_type"]] = ["BM", "red chip"]
        table.loc["BR0001", "foreign_room"] = 0.05
        table.loc["FR0001", "holders"] = "government 0.2; pension fund 0.3; bank 0.04"
        self.free_float["US0008"] = 0.08
        self.free_float["JP0001"] = np.nan
        self.volumes.iloc[::2, self.volumes.columns.get_indexer(pd.Index(["JP0002"]))] = 0
        listed = self._day(0.35)
        self.closes.loc[self.days < listed, "US0009"] = np.nan
        table.loc["US0009", "first_trade"] = listed.date().isoformat()
        self._tell(0.45, "BR0002", sanctioned="true")
        self._tell(0.60, "BR0002", sanctioned="false")
        self._tell(0.50, "US0015", trbc="5310101010")
        self._tell(0.66, "US0010", security_type="limited partnership")

    def _tell(self, when: float, security: str, **attributes: object) -> None:
        self.news.append({"date": self._day(when), "security": security, **attributes})

    def add_actions(self) -> None:
        closes = self.closes
        for when, security in ((0.22, "US0011"), (0.55, "JP0003"), (0.81, "DE0002")):
            after = self._act(when, security, "split", held=1, new=2)
            closes.loc[after, security] /= 2
            self.volumes.loc[after, security] *= 2
        after = self._act(0.30, "US0012", "rename", other="US0012N")
        self._carry_on("US0012N", "US0012", after, 1)
        closes.loc[after, "US0012"] = np.nan
        price = round(float(closes["US0013"][self.days < self._day(0.40)].iloc[-1]) / 5, 2)
        after = self._act(0.40, "US0013", "spin_off", other="US0013S", held=1, new=1, price=price)
        self._carry_on("US0013S", "US0013", after, 0.2)
        closes.loc[after, "US0013"] *= 0.8
        closes.loc[self._act(0.48, "US0014", "merger", other="US0016"), "US0014"] = np.nan
        closes.loc[self._act(0.72, "GB0002", "delisting"), "GB0002"] = np.nan

    def _act(self, when: float, security: str, type_: str, **terms: object) -> Any:
        """Note an action, and mark the days from its ex-date on."""
        self.actions.append(
            {"ex_date": self._day(when), "security": security, "type": type_, **terms}
        )
        return self.days >= self._day(when)

    def _carry_on(self, heir: str, parent: str, after: Any, part: float) -> None:
        self.closes[heir] = self.closes[parent].where(after) * part
        self.volumes[heir] = self.volumes[parent]

    def securities(self) -> pd.DataFrame:
        """The scores change each November."""
        rated = self.table.index[self.table["esg"].notna()].difference(["US0006", "US0012"])
        rescored = [
            pd.DataFrame({"date": day, "security": rated, **self._scores(len(rated))})
            for day in pd.date_range(self._day(0.2), self.days[-1], freq="YS-NOV")
        ]
        parts = [self.table.reset_index(), *rescored, pd.DataFrame(self.news)]
        cells = pd.concat(parts, ignore_index=True)
        return cells.groupby(["security", "date"], dropna=False, as_index=False).first()

    def prices(self) -> pd.DataFrame:
        closes = self.closes.to_numpy().round(2)
        day, security = np.nonzero(~np.isnan(closes))
        return pd.DataFrame(
            {
                "date": self.days[day],
                "security": pd.Categorical.from_codes(security, self.closes.columns),
                "close": closes[day, security],
                "volume": self.volumes.to_numpy()[day, security].round(),
                "vwap": (closes[day, security] * self.random.normal(1, 0.002, len(day))).round(2),
            }
        )

    def fixings(self) -> pd.DataFrame:
        starts = {home.currency: home.per_dollar for home in _COUNTRIES.values()}
        starts["GBP"] = starts.pop("GBp") / 100
        del starts["USD"]
        moves = np.exp(self.random.normal(0, 0.003, (len(self.days), len(starts))).cumsum(axis=0))
        rates = pd.DataFrame(moves * list(starts.values()), self.days, list(starts)).round(5)
        long = rates.reset_index(names="date").melt("date", var_name="quote", value_name="rate")
        return long.assign(base="USD")

    def shares(self) -> pd.DataFrame:
        """A first count for all, and a buy-back each May by those that no action touches."""
        first = pd.DataFrame({"shares": self.count, "free_float": self.free_float})
        first.loc[self.table["country"] == "BR", "foreign_limit"] = 0.49
        steady = self.count.drop([str(action["security"]) for action in self.actions]).iloc[::3]
        later = [
            pd.DataFrame({"date": day, "shares": (steady * 0.98**year).round()})
            for year, day in enumerate(pd.date_range(self.days[1], self.days[-1], freq="YS-MAY"), 1)
        ]
        return pd.concat([first.assign(date=self.days[0]), *later]).reset_index(names="security")

    def dividends(self) -> pd.DataFrame:
        """One per cent of the close, twice a year."""
        row, column = np.indices(self.closes.shape, sparse=True)
        closes = self.closes.to_numpy()
        day, security = np.nonzero(((row + 7 * column) % 130 == 0) & (row > 0) & (closes > 0))
        return pd.DataFrame(
            {
                "ex_date": self.days[day],
                "security": self.closes.columns[security],
                "amount": (closes[day, security] / 100).round(3),
            }
        )
