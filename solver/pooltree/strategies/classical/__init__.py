"""Plans of a fixed shape, each the best of its kind for the batch in order of risk."""
