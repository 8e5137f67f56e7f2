"""A run at the bench: its ledger, its plates, what the results mean, and the report."""
