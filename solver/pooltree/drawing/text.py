"""Text for a terminal."""

from collections.abc import Iterable, Iterator, Sequence

from pooltree_encodings.outcomes import members
from pooltree_encodings.tree import Tree

from ..model.samples import Sample
from .branches import Branch, fold

_MOST_TESTS_SHOWN = 16


def printable(text: str) -> str:
    """Spells out control characters, so that a user's text cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def names_of(mask: int, samples: Sequence[Sample]) -> list[str]:
    return [printable(samples[i].id) for i in members(mask)]


def columns(rows: Iterable[Sequence[object]]) -> list[str]:
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def percent(share: float) -> str:
    if 0 < share < 0.0005:
        return "<0.1%"
    return ">99.9%" if 0.9995 < share < 1 else f"{share:.1%}"


def label(branch: Branch, samples: Sequence[Sample]) -> str:
    if isinstance(branch.tree, int):
        found = ", ".join(names_of(branch.tree, samples))
        return f"positive: {found}" if found else "all negative"
    pool = ", ".join(names_of(branch.tree.pool, samples))
    return f"test {pool}" + ("" if branch.sides else " ... (folded)")


def tree_lines(tree: Tree, samples: Sequence[Sample]) -> Iterator[str]:
    """The likeliest tests of a tree, with the chance of each result."""

    def lines(branch: Branch, first: str, indent: str) -> Iterator[str]:
        yield first + label(branch, samples)
        for side, fork, rail in zip(
            branch.sides, ("|- neg", "`- pos"), ("|  ", "   "), strict=False
        ):
            yield from lines(side, f"{indent}{fork} ({percent(side.chance)}) ", indent + rail)

    return lines(fold(tree, samples, _MOST_TESTS_SHOWN), "", "")
