"""The methods of `Ledger`, by who uses them. Each opens one transaction and delegates."""
