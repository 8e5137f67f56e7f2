"""This module turns the terms of a solved tree into JSON fields of a plan file, and back.

A set of samples is stored as the list of their positions, and a number as an exact fraction.
"""

import re
from fractions import Fraction

from pooltree.core.files.documents import JsonObject, typed
from pooltree.exact.procedure import MAX_SAMPLES
from pooltree.exact.stakes import Stakes
from pooltree.exact.terms import SHAPES, Terms
from pooltree_encodings.outcomes import mask_of, members


def terms_fields(terms: Terms) -> JsonObject:
    """Returns the terms as JSON fields."""
    price_list = terms.price_list
    return {
        "within": None if terms.within is None else str(terms.within),
        "joint": [[members(outcome), str(weight)] for outcome, weight in terms.joint],
        "positives": terms.positives,
        "given": [[members(pool), is_positive] for pool, is_positive in terms.given],
        "costs": terms.costs and list(map(str, terms.costs)),
        "pools": terms.pools,
        "price_list": price_list and [[members(pool), str(price)] for pool, price in price_list],
        "stakes": _stakes_fields(terms.stakes) if terms.stakes else None,
    }


def _stakes_fields(stakes: Stakes) -> JsonObject:
    """Returns the error rates and the prices of wrong verdicts as JSON fields."""
    return {
        "sensitivities": list(map(str, stakes.sensitivities)),
        "specificity": str(stakes.specificity),
        "miss": str(stakes.miss),
        "false_positive": str(stakes.false_positive),
    }


def stored_terms(data: JsonObject, size: int) -> Terms:
    """Reads the terms for `size` samples back from the fields that `terms_fields` gave."""
    if size > MAX_SAMPLES or data["pools"] not in (None, *SHAPES):
        raise ValueError("its terms are impossible")

    def numbered(name: str) -> tuple[tuple[int, Fraction], ...]:
        """Reads a field that lists sets of samples, each with a number."""
        return tuple((_mask(samples, size), _fraction(text)) for samples, text in data[name])

    positives = costs = None
    if data["positives"] is not None:
        fewest, most = data["positives"]
        positives = typed(fewest, int), typed(most, int)
    if data["costs"] is not None:
        pool, single, transfer = map(_fraction, data["costs"])
        costs = pool, single, transfer
    return Terms(
        within=None if data["within"] is None else _fraction(data["within"]),
        joint=numbered("joint"),
        positives=positives,
        given=tuple((_mask(tested, size), typed(result, bool)) for tested, result in data["given"]),
        costs=costs,
        pools=data["pools"],
        price_list=None if data["price_list"] is None else numbered("price_list"),
        stakes=None if data.get("stakes") is None else _stakes(typed(data["stakes"], dict), size),
    )


def _stakes(data: JsonObject, size: int) -> Stakes:
    """Reads the stakes for `size` samples, and refuses a rate above 1 or a price of 0."""
    stakes = Stakes(
        sensitivities=tuple(map(_fraction, typed(data["sensitivities"], list))),
        specificity=_fraction(data["specificity"]),
        miss=_fraction(data["miss"]),
        false_positive=_fraction(data["false_positive"]),
    )
    are_rates = max([stakes.specificity, *stakes.sensitivities]) <= 1
    if not (
        len(stakes.sensitivities) == size and are_rates and stakes.miss * stakes.false_positive
    ):
        raise ValueError("its stakes are impossible")
    return stakes


def _mask(positions: list[int], size: int) -> int:
    """Reads a set of samples, and refuses a position that none of the `size` samples has."""
    if not all(typed(position, int) in range(size) for position in typed(positions, list)):
        raise ValueError("its terms name a sample that does not exist")
    return mask_of(set(positions))


def _fraction(text: str) -> Fraction:
    """Reads a number of 0 or more, as in "3" or "17/100"."""
    if not re.fullmatch(r"[0-9]+(/[1-9][0-9]*)?", typed(text, str)):
        raise ValueError(f"its terms have {text[:30]!r} for a number")
    return Fraction(text)
