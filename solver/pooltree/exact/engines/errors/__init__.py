"""These engines find the best tree for tests that err."""
