"""This is the one list of strategies. A new strategy is a function, and an entry here.

A strategy is a function of a `Request` that yields `Proposal`s. It may come with a second function,
which also takes the cost to beat, and yields only its contenders: the proposals that may cost less.
`auto` asks for the contenders where there is such a function, and otherwise for all proposals.
"""

from typing import NamedTuple

AUTO = "auto"
# A tuple is a group of samples that gets one exact tree.
DEFAULT_TUPLE_SIZE = 5
MAX_TUPLE_SIZE = 8


class Strategy(NamedTuple):
    """This entry says where a strategy's functions are, and which questions they can answer.

    A function is named as "module:function", from this folder. It is loaded on first use, because
    NumPy is slow to load.

    Attributes:
        proposals: The function that yields all of its proposals.
        contenders: The function that yields only those that may beat a cost, if it has one.
        by_name: Whether users may ask for it.
        in_auto: Whether `auto` tries it.
        extra_uses: How many more tests a sample may be in than the plan has rounds. It is None if
            the strategy heeds `max_uses` by itself.
        heeds_costs: Whether it minimises the prices of the tests, and not just their number.
        heeds_misses: Whether it also heeds the price of a missed positive.
        serves_late: Whether it also plans samples that come late, or leaves those to `auto`.
        suits_panels: Whether its cost and its limit on uses hold for a panel of several diseases.
            In the other strategies each disease goes its own way, so `auto` leaves them out.
        knows_clusters: Whether its cost holds for samples that are infected together. The other
            strategies take all samples as independent.
        takes_lab_pools: Whether it can go on from a pool that the lab has made.
    """

    proposals: str
    contenders: str | None = None
    by_name: bool = True
    in_auto: bool = True
    extra_uses: int | None = 0
    heeds_costs: bool = False
    heeds_misses: bool = False
    serves_late: bool = True
    suits_panels: bool = False
    knows_clusters: bool = False
    takes_lab_pools: bool = False

    def rounds_within(self, max_rounds: int | None, max_uses: int | None) -> int | None:
        """Returns a limit on rounds that also keeps each sample to `max_uses` tests.

        None means no limit, in the arguments and in the result.
        """
        if max_uses is None or self.extra_uses is None:
            return max_rounds
        rounds_by_uses = max_uses - self.extra_uses
        return max(1, min(max_rounds or max_uses, rounds_by_uses))


# `auto` asks them in this order, and of equal costs takes the first. So simple plans lead.
STRATEGIES = {
    "individual": Strategy(
        "classical.shapes:individual",
        in_auto=False,
        heeds_costs=True,
        heeds_misses=True,
        suits_panels=True,
        knows_clusters=True,
    ),
    "dorfman": Strategy(
        "classical.shapes:dorfman",
        heeds_costs=True,
        heeds_misses=True,
        suits_panels=True,
        knows_clusters=True,
        takes_lab_pools=True,
    ),
    "hierarchical": Strategy(
        "classical.shapes:hierarchical",
        "classical.shapes:hierarchical_contenders",
        heeds_costs=True,
        heeds_misses=True,
        suits_panels=True,
        knows_clusters=True,
        takes_lab_pools=True,
    ),
    "array": Strategy(
        "classical.shapes:array", heeds_costs=True, heeds_misses=True, suits_panels=True
    ),
    "mixed": Strategy(
        "classical.shapes:mixed",
        by_name=False,
        extra_uses=1,
        heeds_costs=True,
        heeds_misses=True,
        takes_lab_pools=True,
    ),
    "priced": Strategy(
        "classical.shapes:priced",
        by_name=False,
        in_auto=False,
        extra_uses=None,
        heeds_costs=True,
        heeds_misses=True,
        suits_panels=True,
        takes_lab_pools=True,
    ),
    "tree": Strategy("pairing.tree:proposals", by_name=False, extra_uses=None),
    "rounds": Strategy(
        "in_rounds:proposals",
        "in_rounds:contenders",
        by_name=False,
        extra_uses=None,
        heeds_costs=True,
        knows_clusters=True,
    ),
    "sterrett": Strategy("classical.sterrett:proposals"),
    "nested": Strategy("classical.nested:proposals", "classical.nested:contenders"),
    "pairing-recursive": Strategy("pairing.recursive:proposals", "pairing.recursive:contenders"),
    "pairing-sorted": Strategy("pairing.tuples:by_risk", "pairing.tuples:by_risk_contenders"),
    "pairing": Strategy("pairing.tuples:at_random", "pairing.tuples:at_random_contenders"),
    # This one comes last, so that a Ctrl-C during its search loses no other strategy.
    "searched": Strategy(
        "searched.strategy:proposals",
        "searched.strategy:contenders",
        extra_uses=None,
        serves_late=False,
        heeds_costs=True,
        suits_panels=True,
        knows_clusters=True,
    ),
}
# These are the names that a user may ask for.
NAMES = (AUTO, *(name for name, strategy in STRATEGIES.items() if strategy.by_name))
