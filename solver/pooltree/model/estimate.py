"""A figure with its standard error."""

from typing import NamedTuple


class Estimate(NamedTuple):
    value: float
    error: float = 0.0  # the standard error; 0 if the value is exact
