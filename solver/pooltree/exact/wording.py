"""This module puts the terms of a problem into words, for a terminal and for a report."""

from collections.abc import Sequence

from pooltree.core.costs import PRICES
from pooltree.core.samples import Sample
from pooltree.exact.terms import Terms, names_text

_SHAPES = {"runs": "only neighbours in the input's order", "prefixes": "only the first few samples"}


def assumptions_of(terms: Terms, samples: Sequence[Sample]) -> list[str]:
    """Returns a phrase for each of the terms that rule outcomes out."""
    ids = [sample.id for sample in samples]
    phrases = [
        f"{names_text(pool, ids)} was {'positive' if is_positive else 'negative'}"
        for pool, is_positive in terms.certain_results
    ]
    if terms.positives:
        fewest, most = terms.positives
        count = f"exactly {most}" if fewest == most else f"{fewest} to {most}"
        phrases.append(f"{count} of the samples {'is' if most == 1 else 'are'} positive")
    if 0 < len(terms.joint) < 1 << len(samples):
        phrases.append(f"only the {len(terms.joint)} outcomes of the joint table can occur")
    return phrases


def errors_of(terms: Terms, samples: Sequence[Sample]) -> list[str]:
    """Returns phrases for how tests err and for the results seen so far, if the tree heeds that."""
    if not terms.stakes:
        return []
    ids = [sample.id for sample in samples]
    seen = (
        f"{names_text(pool, ids)} read {'positive' if is_positive else 'negative'}"
        for pool, is_positive in terms.given
    )
    return [terms.stakes.assay.description, "each test errs independently", *seen]


def pool_rules_of(terms: Terms, samples: Sequence[Sample]) -> list[str]:
    """Returns a phrase for each rule that forbids some pools."""
    phrases = [_SHAPES[terms.pools]] if terms.pools else []
    if any(sample.group for sample in samples):
        phrases.append("groups never mix")
    return phrases


def prices_of(terms: Terms) -> list[str]:
    """Returns a phrase for each price, if any were given."""
    prices = zip(PRICES, terms.costs or (), strict=False)
    phrases = [f"{name} {float(price):g}" for name, price in prices]
    if stakes := terms.stakes:
        phrases += [
            f"miss {float(stakes.miss):g}",
            f"false positive {float(stakes.false_positive):g}",
        ]
    return phrases
