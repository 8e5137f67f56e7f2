"""This module draws a tree as a picture. A negative result leads right, and a positive one down.

A negative result clears a sample, so the picture stays narrow however long the chains of positives
are. A round of several tests has more than two sides, and all but the first hang from a rail below
it. All lengths are in points, from the top left corner.
"""

import re
from dataclasses import dataclass
from itertools import accumulate, chain
from textwrap import wrap

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from pooltree.core.text import percent
from pooltree.exact.pictures.folding import Scene, Shown, fold

_MOST_TESTS = 127  # all of a tree for seven samples
_CHARACTERS_PER_LINE = 26
_POINTS_PER_INCH = 72
_FONT_SIZE = 10
_CHARACTER_WIDTH = 6.1
_LINE_HEIGHT = 13.0
_PADDING = 7.0  # inside a box
_LEFT_MARGIN = 14
_GAP_ACROSS = 74.0  # between boxes, with room for the chance of a negative result
_WIDTH_OF_RESULT = 20.0  # which that gap grows by for each further test of a round
_RAIL = 12  # from a box's left edge to the line that leads down from it
_GAP_DOWN = 26.0  # between rows
NEGATIVE, POSITIVE = "#1b6ca8", "#b3261e"  # the colours of the two results


@dataclass
class _Box:
    """A box is one node of the tree, with its place in the picture."""

    shown: Shown
    lines: list[str]  # of its text
    row: int  # counted from the top
    left: float
    parent: "_Box | None"  # None for the root

    @property
    def width(self) -> float:
        """Returns the width that the box needs for its longest line."""
        return max(map(_columns_of, self.lines)) * _CHARACTER_WIDTH + 2 * _PADDING

    @property
    def height(self) -> float:
        """Returns the height that the box needs for all its lines."""
        return len(self.lines) * _LINE_HEIGHT + _PADDING


def _columns_of(line: str) -> int:
    """Returns how many characters wide a line is. East Asian ones, and any later, count twice."""
    return sum(2 if character > "\u2e7f" else 1 for character in line)


def tree_figure(scene: Scene, title: str) -> Figure:
    """Returns a figure of a tree's likeliest tests, with the chance of each result."""
    boxes = _lay_out(fold(scene, _MOST_TESTS))
    row_tops = _row_tops(boxes)
    height = row_tops[-1]
    width_of_boxes = max(box.left + box.width for box in boxes) + 24
    width_of_title = len(title) * 7.0 + 2 * _LEFT_MARGIN
    width = max(width_of_boxes, width_of_title)

    figure = Figure(figsize=(width / _POINTS_PER_INCH, height / _POINTS_PER_INCH))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    axes.text(_LEFT_MARGIN, 22, title, size=_FONT_SIZE + 1, weight="bold", parse_math=False)
    for box in boxes:
        _draw_box(axes, box, top=row_tops[box.row])
        if box.parent is not None:
            _draw_link(axes, box.parent, box, row_tops)
    return figure


def _lay_out(root: Shown) -> list[_Box]:
    """Returns a placed box for each node that is shown, row by row and from left to right.

    A node's first side goes on in the same row. Each other side starts in the first row after all
    that the sides before it need: below the node if it is the only one, or else beside a rail.
    """
    boxes: list[_Box] = []

    def place(shown: Shown, row: int, left: float, parent: _Box | None) -> None:
        """Adds the box of a node, and then those of all below it."""
        # Each pool of a round starts a line, and so do a leaf's chances.
        parts = re.split(r" (?=\| |\(chance wrong: )", shown.text)
        wrapped = (
            wrap(part, _CHARACTERS_PER_LINE, break_on_hyphens=False, max_lines=24) for part in parts
        )
        lines = list(chain.from_iterable(wrapped))
        box = _Box(shown, lines=lines, row=row, left=left, parent=parent)
        boxes.append(box)
        for side in shown.sides:
            gap = _GAP_ACROSS + _WIDTH_OF_RESULT * (len(side.results) - 1)
            if side is shown.sides[0]:
                place(side, row=row, left=left + box.width + gap, parent=box)
            else:
                indent = _RAIL + gap if len(shown.sides) > 2 else 0
                place(side, row=boxes[-1].row + 1, left=left + indent, parent=box)

    place(root, row=0, left=_LEFT_MARGIN, parent=None)
    return boxes


def _row_tops(boxes: list[_Box]) -> list[float]:
    """Returns where each row of boxes starts, below the title, and last where the picture ends."""
    rows = range(boxes[-1].row + 1)
    heights = [max(box.height for box in boxes if box.row == row) + _GAP_DOWN for row in rows]
    return list(accumulate(heights, initial=40.0))


def _draw_box(axes: Axes, box: _Box, top: float) -> None:
    """Draws a box and its text: grey for a test, red for a leaf with positives, or else blue."""
    if not isinstance(box.shown.node, int):
        fill = "#f3f3f3"
    elif box.shown.node:
        fill = "#fbe3e0"
    else:
        fill = "#dfeefa"
    outline = FancyBboxPatch(
        (box.left, top),
        box.width,
        box.height,
        boxstyle="round,pad=0,rounding_size=4",
        facecolor=fill,
        edgecolor="#777",
        linewidth=0.7,
    )
    axes.add_patch(outline)
    for number, line in enumerate(box.lines, start=1):
        baseline = top + number * _LINE_HEIGHT
        axes.text(
            box.left + _PADDING,
            baseline,
            line,
            size=_FONT_SIZE,
            family="monospace",
            parse_math=False,
        )


def _draw_link(axes: Axes, parent: _Box, box: _Box, row_tops: list[float]) -> None:
    """Draws the line from a node to the box after some results, with the chance of those."""
    text = f"{box.shown.results_text} {percent(box.shown.chance)}"
    colour = POSITIVE if any(box.shown.results) else NEGATIVE
    top = row_tops[box.row]
    parent_bottom = row_tops[parent.row] + parent.height
    rail_x = parent.left + _RAIL
    if parent.left == box.left:  # straight down
        axes.plot([rail_x, rail_x], [parent_bottom, top], color=colour, linewidth=1)
        axes.text(rail_x + 5, parent_bottom + 15, text, size=9, color=colour)
        return
    line_y = top + 13
    start_x = parent.left + parent.width if parent.row == box.row else rail_x
    if parent.row != box.row:
        axes.plot([rail_x, rail_x], [parent_bottom, line_y], color=colour, linewidth=1)
    axes.plot([start_x, box.left], [line_y, line_y], color=colour, linewidth=1)
    axes.text((start_x + box.left) / 2, line_y - 4, text, size=9, color=colour, ha="center")
