"""The public names of a plan and its steps. `plan.py` and `policy.py` define them."""

from ..model.population import Members
from .plan import Plan, as_plan
from .policy import Search, Starts, Step, StepList, as_tree, rounds_of

__all__ = [
    "Members", "Plan", "Search", "Starts", "Step", "StepList", "as_plan", "as_tree", "rounds_of",
]  # fmt: skip
