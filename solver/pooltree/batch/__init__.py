"""Plans for many samples, and what they cost."""
