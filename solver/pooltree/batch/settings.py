"""This module describes the settings of a plan, as `core/settings.py` explains.

A new option of `plan` is a parameter of that function and an entry here. The entry gives it a flag
in the commands `plan` and `replay`, a key in protocols, and a field that a form can show.
"""

from dataclasses import replace

from pooltree.batch.strategies.catalogue import AUTO, DEFAULT_TUPLE_SIZE, MAX_TUPLE_SIZE, NAMES
from pooltree.core.settings import Kind, Setting, by_name
from pooltree.exact.settings import TREE_SETTINGS

DEFAULT_MAX_POOL = 32

PLAN_SETTINGS = by_name(
    replace(TREE_SETTINGS["max_pool"], default=DEFAULT_MAX_POOL),
    TREE_SETTINGS["max_rounds"],
    TREE_SETTINGS["max_uses"],
    TREE_SETTINGS["confirm_positives"],
    Setting("strategy", Kind.TEXT, ", ".join(NAMES) + ".", "NAME", default=AUTO, choices=NAMES),
    Setting(
        "tuple_size",
        Kind.WHOLE,
        "For the pairing strategies.",
        "K",
        default=DEFAULT_TUPLE_SIZE,
        choices=range(1, MAX_TUPLE_SIZE + 1),
    ),
    Setting("time_limit", Kind.AMOUNT, "For the search.  [default: a fixed amount of work]", "S"),
    Setting(
        "assay",
        Kind.PATH,
        "Plan for this assay, which `pooltree assay` makes.",
        "FILE",
        meaning="Plans allow for the dilution of the assay in {}.",
    ),
    TREE_SETTINGS["sensitivity"],
    TREE_SETTINGS["specificity"],
    Setting(
        "min_sensitivity",
        Kind.PROBABILITY,
        "The least share of the positives to find.",
        "S",
        label="Minimum sensitivity",
        meaning="At least {} of the positives must be found.",
    ),
    Setting(
        "min_sample_sensitivity",
        Kind.PROBABILITY,
        "The least chance, for each sample, of being found if it is positive.",
        "S",
        meaning="Each positive must be found with a chance of at least {}.",
    ),
    TREE_SETTINGS["within"],
    Setting("seed", Kind.WHOLE, "The seed of anything random.", "N", default=0, least=0),
    Setting(
        "tradeoff",
        Kind.SWITCH,
        "Search under every limit in the table of rounds.",
        changes_plan=False,
    ),
    Setting(
        "plot",
        Kind.PATH,
        "Draw tests against rounds or sensitivity, as .svg or .png.",
        "FILE",
        changes_plan=False,
    ),
)
