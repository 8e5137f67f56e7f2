"""The one list of strategies. A new one is a module beside this, and a line here.

A strategy is a function `proposals(request, max_rounds, to_beat)` that yields plans with their
costs. `to_beat` is the cost of the best plan so far, or infinity if this strategy was asked for by
name. So it may spare itself work that cannot win, and must otherwise yield something.
"""

from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from .proposal import Proposal, Request


DEFAULT_TUPLE_SIZE = 5


class Strategy(NamedTuple):
    module: str  # imported on first use, as NumPy is slow to load
    function: str = "proposals"
    by_name: bool = True  # users may ask for it
    in_auto: bool = True
    # How many more tests than rounds a sample may be in. None if it heeds `max_uses` by itself.
    extra_uses: int | None = 0

    def rounds_within(self, max_rounds: int | None, max_uses: int | None) -> int | None:
        """The limit on rounds that also keeps it to the limit on uses."""
        if max_uses is None or self.extra_uses is None:
            return max_rounds
        return max(1, min(max_rounds or max_uses, max_uses - self.extra_uses))

    def proposals(
        self, request: "Request", max_rounds: int | None, to_beat: float
    ) -> list["Proposal"]:
        propose = getattr(import_module(f".{self.module}", __package__), self.function)
        return list(propose(request, max_rounds, to_beat))


# `auto` asks them in this order, and of equal costs takes the first. So simple plans lead.
STRATEGIES = {
    "individual": Strategy("classical.individual", in_auto=False),  # dorfman covers it
    "dorfman": Strategy("classical.dorfman"),
    "hierarchical": Strategy("classical.hierarchical", in_auto=False),  # mixed and nested cover it
    "array": Strategy("classical.array", extra_uses=2),
    "mixed": Strategy("classical.mixed", by_name=False, extra_uses=1),
    "tree": Strategy("pairing.tree", by_name=False, extra_uses=None),
    "sterrett": Strategy("classical.sterrett"),
    "nested with exact trees": Strategy("classical.nested", "with_exact_trees", by_name=False),
    "nested": Strategy("classical.nested"),
    "pairing-recursive": Strategy("pairing.recursive"),
    "pairing-sorted": Strategy("pairing.tuples", "by_risk"),
    "pairing": Strategy("pairing.tuples"),
    "searched": Strategy(
        "searched.strategy", extra_uses=None
    ),  # last, so that Ctrl-C loses no other
}
NAMES = ("auto", *(name for name, strategy in STRATEGIES.items() if strategy.by_name))
