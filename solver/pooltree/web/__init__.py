"""The whole day in a browser: pages over the same functions as the command line."""
