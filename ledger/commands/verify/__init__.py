"""The proof of a ledger: its chain, its publications and its read models."""
