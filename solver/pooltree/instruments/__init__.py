"""From an export to readings: a module for each make, and `table.py`, which lists them."""
