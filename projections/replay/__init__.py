"""The one replay: the market's day, then the day of many indices at once."""
