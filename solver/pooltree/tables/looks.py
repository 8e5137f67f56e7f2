"""How a sheet looks to a person, beyond its values."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from math import isfinite
from typing import TypeAlias

Cell: TypeAlias = tuple[int, int]  # row and column, from 0
Value: TypeAlias = int | float | str | bool | date | time | timedelta
_LONGEST_FORMAT = 255  # as in Excel


@dataclass
class Look:
    formats: dict[Cell, str] = field(default_factory=dict)  # of numbers, as in "S-"0000
    texts: dict[Cell, str] = field(default_factory=dict)  # where the value alone would mislead
    rows: int = 0  # up to the last cell with a value
    columns: int = 0
    characters: int = 0  # of all its text; a workbook stores repeated text only once


def shown(value: Value, style: str) -> str:
    """A value as its cell shows it, except that a number is never rounded."""
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float) or not isfinite(value):
        return str(value)
    style, number = style[:_LONGEST_FORMAT], Decimal(repr(value))
    if "%" in style and "%" in re.sub(r'"[^"]*"|\\.', "", style):
        return f"{(number * 100).normalize():f}%"
    if number == number.to_integral():
        return _dressed(int(number), style) if style else str(int(number))
    places = len(style) - 2 if re.fullmatch(r"0\.0{1,12}", style) else 0  # trailing zeros are kept
    return f"{number:.{places}f}" if round(number, places) == number else repr(value)


def _dressed(number: int, style: str) -> str:
    """Identifiers are often whole numbers under a format such as "S-"0000 or 00-0000."""
    parts = re.findall(r'"[^"]*"|\\.|.', style)
    if number < 0 or "0" not in parts or any(len(p) == 1 and p not in "0-/ " for p in parts):
        return str(number)
    digits = str(number).zfill(parts.count("0"))
    spare = len(digits) - parts.count("0") + 1
    fill = iter([digits[:spare], *digits[spare:]])
    return "".join(next(fill) if p == "0" else p.strip('"').removeprefix("\\") for p in parts)
