"""Index Ledger."""
