"""Wells of a plate, filled row by row."""

import re

SHAPES = {96: (8, 12), 384: (16, 24)}


def place(position: int, wells: int) -> tuple[int, str]:
    """The plate, counted from 1, and the well of a round's pool at this position."""
    plate, rest = divmod(position, wells)
    row, column = divmod(rest, SHAPES[wells][1])
    return plate + 1, f"{chr(ord('A') + row)}{column + 1}"


def well_name(text: str) -> str | None:
    """Reads a01 as A1."""
    match = re.fullmatch(r"([A-P])0?([1-9][0-9]?)", text.upper())
    return match[1] + match[2] if match else None
