"""This engine is the branch and bound."""

from pooltree.exact.engines.rounds.dp import solve

__all__ = ["solve"]
