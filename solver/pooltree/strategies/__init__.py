"""How plans are made: a module for each strategy, and `table.py`, which lists them."""
