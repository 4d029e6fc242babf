"""The rulebooks that ship, and how a definition finds its own."""
