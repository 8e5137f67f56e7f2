"""This module shows a tree as text for a terminal."""

from collections.abc import Iterator

from pooltree.core.text import percent
from pooltree.exact.pictures.folding import Scene, Shown, fold

_MOST_TESTS_SHOWN = 16


def tree_lines(scene: Scene) -> Iterator[str]:
    """Yields the likeliest tests of a tree as indented lines, with the chance of each result."""

    def lines(shown: Shown, lead: str, indent: str) -> Iterator[str]:
        """Yields a node's line, which starts with `lead`, and then its sides, after `indent`."""
        yield lead + shown.text
        for side in shown.sides:
            # A rail runs down past each side, to where the last one branches off.
            branch, rail = ("`-", "   ") if side is shown.sides[-1] else ("|-", "|  ")
            side_lead = f"{indent}{branch} {side.results_text} ({percent(side.chance)}) "
            yield from lines(side, side_lead, indent + rail)

    return lines(fold(scene, _MOST_TESTS_SHOWN), lead="", indent="")
