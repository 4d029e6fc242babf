"""The HTTP API. Each route parses, calls one method of the ledger, and sends the answer."""
