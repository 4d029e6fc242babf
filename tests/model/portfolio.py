"""The model's holdings: what actions, share updates, rebalances and changes do to them."""

from fractions import Fraction

from tests.model.terms import SHARE_ISSUES, Refused

TRILLION = Fraction(10**12)


class Portfolio:
    def __init__(self, market):
        self.market, self.rules = market, {}
        self.shares, self.factors = {}, {}
        # Today's only: index shares after the actions, and the leavers' value and losses.
        self.after_actions, self.left_with, self.losses = {}, {}, []

    def open(self, rules):
        self.rules, self.left_with, self.losses = rules, {}, []

    @property
    def weighting(self):
        return self.rules.get("weighting", "float-cap")

    def value(self, currency):
        return sum(n * self.market.worth(stock, currency) for stock, n in self.shares.items())

    def act(self, row):
        market, kind, stock = self.market, row["type"], self.market.stocks[row["security"]]
        market.update_counts(before=row["ex_date"])
        if kind == "rename":
            self._rename(stock, market.stocks[row["other"]], row)
        elif kind in SHARE_ISSUES:
            self._scale(stock, *market.issue_shares(stock, row))
        elif kind == "special":
            market.pay_special(stock, row)
        elif kind in ("distribution", "spin_off"):
            market.pay_out(stock, row, row["price"] * row["new"] / row["held"])
            if kind == "spin_off":
                self._spin_off(stock, market.stocks[row["other"]], row)
        else:
            self._leave_market(stock, row)

    def _rename(self, stock, namesake, row):
        if stock.heir and self.market.follow(row["security"]) is self.market.follow(row["other"]):
            # The same rename again. The company has had its new identifier already.
            return
        if stock in self.shares and namesake in self.shares:
            raise Refused("a member takes the identifier of another", row)
        self.market.rename(row)
        if namesake in self.shares:
            # The index goes on holding that identifier, at the value that it had.
            self.shares[stock] = self.shares.pop(namesake)
            self.factors[stock] = self.factors[namesake]
            rate = self.market.rate(self.market.currency(namesake), self.market.currency(stock))
            stock.close = namesake.close * rate

    def _scale(self, stock, owned, coefficient):
        if stock in self.shares and self.weighting != "price":
            as_issued = self.weighting == "float-cap" or self.rules.get("convention") == "s-network"
            self.shares[stock] *= owned if as_issued else coefficient

    def _spin_off(self, parent, child, row):
        self.market.bear_child(parent, child, row, keeps_close=child in self.shares)
        if parent in self.shares and self.weighting != "price":
            if child not in self.shares:
                self.shares[child], self.factors[child] = 0, self.factors[parent]
            self.shares[child] += self.shares[parent] * row["new"] / row["held"]

    def _leave_market(self, stock, row):
        if stock in self.shares:
            acquirer = self.market.stocks[row["other"]] if row["type"] == "merger" else None
            if self.weighting == "float-cap" and acquirer in self.shares and "new" in row:
                self.shares[acquirer] += self.shares[stock] * row["new"] / row["held"]
            self._book(stock, self.shares[stock], row)
            self._drop(stock, row.get("price"))
        self.market.retire(stock, row)

    def _book(self, stock, shares, row):
        if "price" in row and shares:
            self.losses.append(((row["price"] - stock.close) * shares, self.market.currency(stock)))

    def _drop(self, stock, price=None):
        rate = self.market.rate(self.market.currency(stock), self.rules["currency"])
        self.left_with[stock] = (
            self.shares.pop(stock) * rate * (stock.close if price is None else price)
        )

    def update_counts(self):
        self.after_actions = dict(self.shares)
        self.market.update_counts()
        if self.weighting != "float-cap" or self.rules.get("share_updates") == "at-rebalance":
            return
        for stock in self.shares:
            if stock.counted and stock.count is not None:
                if self.factors[stock] is None:
                    self._hold(stock, self.shares[stock])
                else:
                    self.shares[stock] = stock.float_shares * self.factors[stock]

    def _hold(self, stock, shares):
        self.shares[stock] = shares
        self.factors[stock] = shares / stock.float_shares if stock.float_shares else None

    def rebalance(self, rows):
        named = [(self.market.follow(row["security"]), row) for row in rows]
        named = [(stock, row) for stock, row in named if not stock.left]
        if len({stock for stock, _ in named}) < len(named):
            raise Refused("a rebalance names a security twice", rows[0])
        prices = {stock: self._strike_price(stock, row) for stock, row in named}
        fund = self.value(self.rules["currency"]) or TRILLION
        if self.weighting == "float-cap" and "weight" in rows[0]:
            fund = sum(self._float_shares(stock, row) * prices[stock] for stock, row in named)
        total = sum(row.get("weight", 1) for _, row in named)
        self.shares = dict(self.after_actions)
        for stock in self.after_actions:
            self._drop(stock)
        for stock, row in named:
            meets_weight = fund * row.get("weight", 1) / total / prices[stock]
            self._hold(stock, self._struck(stock, row, meets_weight))

    def _strike_price(self, stock, row):
        price = self.market.worth(stock, self.rules["currency"], row)
        weighed = "weight" in row or (self.weighting != "float-cap" and "index_shares" not in row)
        if "priced_on" in row and weighed and self.weighting != "price":
            return self.market.worth_on(stock, row["priced_on"], self.rules["currency"], row)
        return price

    def _struck(self, stock, row, meets_weight):
        if self.weighting == "price":
            return Fraction(1)
        if "index_shares" in row:
            shares = row["index_shares"]
            for day, owned in stock.issues:
                shares *= owned if day > row.get("shares_on", day) else 1
            return shares
        if self.weighting == "float-cap" and "weight" not in row:
            return self._float_shares(stock, row) * row.get("factor", 1)
        return meets_weight

    def _float_shares(self, stock, row):
        if stock.count is None:
            raise Refused("a member has no share count", row)
        return stock.float_shares

    def change(self, rows):
        steps = {"add": self._add, "set": self._set, "remove": self._remove}
        for row in sorted(rows, key=lambda r: (r["effective_date"], [*steps].index(r["change"]))):
            steps[row["change"]](self.market.follow(row["security"], row["effective_date"]), row)

    def _add(self, stock, row):
        price, value = self.market.worth(stock, self.rules["currency"], row), None
        if "replaces" in row:
            leaver = self.market.follow(row["replaces"], row["effective_date"])
            if self._is_member(leaver, row):
                self._drop(leaver)
            value = self.left_with.get(leaver)
        if self.weighting == "price":
            self._hold(stock, Fraction(1))
        elif "index_shares" in row:
            self._hold(stock, row["index_shares"])
        elif value is not None:
            self._hold(stock, value / price)
        elif self.weighting == "float-cap":
            self._hold(stock, self._float_shares(stock, row))
        else:
            raise Refused("an add has no size", row)

    def _set(self, stock, row):
        if self._is_member(stock, row):
            self._hold(stock, row["index_shares"])

    def _remove(self, stock, row):
        if self._is_member(stock, row):
            self._drop(stock)
        self._book(stock, self.after_actions.get(stock, 0), row)
        if "price" in row and stock in self.after_actions:
            self.after_actions[stock] = 0

    def _is_member(self, stock, row):
        retired = stock.left and not stock.heir
        if stock not in self.shares and stock not in self.left_with and not retired:
            raise Refused("a change names a non-member", row)
        return stock in self.shares
