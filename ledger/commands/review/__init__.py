"""Construction on a ledger: finding rulebooks, and recording what they decide."""
