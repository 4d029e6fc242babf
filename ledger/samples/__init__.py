"""Made-up data to try the ledger on."""
