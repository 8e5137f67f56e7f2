"""From a round's transfers to a robot's file: a module for each make, and `table.py`."""
