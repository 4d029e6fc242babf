"""The event store: its database, its hash chain, and the one way to read and to write."""
