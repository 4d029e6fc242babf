"""Running an index every day: checks, daily files, intraday levels and governance."""
