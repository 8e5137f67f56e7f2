"""Overlapping pools that are searched for, on drawn outcomes."""
