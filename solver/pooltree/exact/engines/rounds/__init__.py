"""These engines find the best tree in a limited number of rounds."""
