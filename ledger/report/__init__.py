"""The report that an auditor or an oversight committee is handed."""
