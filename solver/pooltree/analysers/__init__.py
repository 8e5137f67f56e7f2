"""A module for each analyser: from its files to the calls of its tubes."""
