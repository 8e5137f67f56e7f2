"""This module writes a tree in DOT, the language of Graphviz. Plans are drawn with its help too."""

from collections.abc import Iterator
from itertools import count

from pooltree.core.text import percent
from pooltree.exact.pictures.folding import Scene, Shown, fold

_EVERY_TEST = 1 << 20  # more than a tree of 16 samples has, so that none is folded away


def node_line(number: int, text: str, is_leaf: bool = False) -> str:
    """Returns the statement for a numbered box with this text. A leaf gets round corners."""
    escaped = text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    style = ", style=rounded" if is_leaf else ""
    return f'{number} [label="{escaped}"{style}];'


def graph_text(lines: Iterator[str]) -> str:
    """Returns a whole Graphviz file, made of these statements for its boxes and arrows."""
    body = "".join(f"  {line}\n" for line in lines)
    return "digraph pooltree {\n  node [shape=box];\n" + body + "}\n"


def tree_dot(scene: Scene) -> str:
    """Returns a Graphviz file of the whole tree, with the chance of each result on its arrow."""
    unused_numbers = count(1)

    def lines(shown: Shown, number: int) -> Iterator[str]:
        """Yields the statements for the node of this number, and for all below it."""
        yield node_line(number, shown.text, is_leaf=not shown.sides)
        for side in shown.sides:
            side_number = next(unused_numbers)
            yield f'{number} -> {side_number} [label="{side.results_text} {percent(side.chance)}"];'
            yield from lines(side, side_number)

    return graph_text(lines(fold(scene, _EVERY_TEST), number=0))
