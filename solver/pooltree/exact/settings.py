"""This module describes the settings of a tree.

Each is a keyword argument of `solve`. Its flag, its key in a lab's protocol and its field on the
page are all made from its description here, as `core/settings.py` explains.
"""

from pooltree.core.settings import Kind, Setting, by_name

TREE_SETTINGS = by_name(
    Setting(
        "max_pool",
        Kind.WHOLE,
        help="The most samples in one pool.",
        metavar="K",
        label="Largest pool",
        meaning="A pool holds at most {} samples.",
    ),
    Setting("max_tests", Kind.WHOLE, help="The most tests in the worst case.", metavar="D"),
    Setting(
        "max_uses",
        Kind.WHOLE,
        help="The most tests that one sample is in.",
        metavar="U",
        meaning="A sample is in at most {} tests.",
    ),
    Setting(
        "confirm_positives",
        Kind.SWITCH,
        help="See every positive in a test of its own.",
        label="Confirm each positive in a test of its own",
    ),
    Setting(
        "max_rounds",
        Kind.WHOLE,
        help="The most rounds.  [default: no limit]",
        metavar="R",
        label="Rounds of tests",
        meaning="A run takes at most {} rounds.",
    ),
    Setting(
        "within",
        Kind.PROBABILITY,
        help="The chance that a positive's fellow is positive.",
        metavar="P",
        label="Chance within a household",
        meaning="If one of a cluster is positive, another is with a chance of {}.",
    ),
    Setting(
        "sensitivity",
        Kind.PROBABILITY,
        help="The chance that a positive pool tests positive.",
        metavar="SE",
    ),
    Setting(
        "specificity",
        Kind.PROBABILITY,
        help="The chance that a negative pool tests negative.",
        metavar="SP",
    ),
)
