"""The HTTP API and the web console, which are both doors onto `Ledger`."""
