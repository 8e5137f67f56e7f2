"""This module says what a lab allows a plan to do."""

from dataclasses import dataclass

from pooltree.exact.limits import TreeLimits


@dataclass(frozen=True)
class PlanLimits(TreeLimits):
    """The limits on a plan are those on a tree, and some that only a batch can have.

    Attributes:
        min_sensitivity: The least share of all positives that must be found, or 0 for no minimum.
        min_sample_sensitivity: The least chance that any one positive must have of being found.
        never_mix: Whether a pool's samples must all be of one group. A sample that has no group is
            then tested alone.
    """

    min_sensitivity: float = 0.0
    min_sample_sensitivity: float = 0.0
    never_mix: bool = False

    @property
    def highest_minimum(self) -> float:
        """Returns the higher of the two minimum sensitivities, which is 0 if neither is set."""
        return max(self.min_sensitivity, self.min_sample_sensitivity)
