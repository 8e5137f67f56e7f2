"""This engine is the branch and bound."""

from pooltree.exact.engines.errors.dp import solve

__all__ = ["solve"]
