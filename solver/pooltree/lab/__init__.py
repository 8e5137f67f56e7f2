"""A plan at the bench: pools with identifiers and wells, their results, and the verdicts."""
