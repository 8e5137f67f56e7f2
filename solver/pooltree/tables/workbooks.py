"""The cells of an xlsx workbook, as the text that a person sees."""

import io
import re
import warnings
import zipfile
from datetime import datetime, time
from decimal import Decimal
from typing import Any

from openpyxl import load_workbook

from ..model.errors import InputError
from .table import Table, trimmed

MAX_BYTES = 1 << 30


def read_workbook(data: bytes, name: str) -> dict[str, Table]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
                raise InputError(f"{name} unpacks to more than {MAX_BYTES >> 30} GiB.")
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter
            values, formulas = (
                load_workbook(io.BytesIO(data), read_only=True, data_only=computed).worksheets
                for computed in (True, False)
            )
            return {
                a.title: Table(
                    name,
                    [
                        row
                        for k, cells in enumerate(_rows(a, b), 1)
                        if (row := trimmed(k, cells)).cells
                    ],
                )
                for a, b in zip(values, formulas, strict=True)
            }
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"{name} is not a readable xlsx workbook; save it again.") from None


def _rows(values: Any, formulas: Any) -> list[list[str]]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state too few rows
    return [
        [_text(cell, formula) for cell, formula in zip(*rows, strict=True)]
        for rows in zip(values.iter_rows(), formulas.iter_rows(), strict=True)
    ]


def _text(cell: Any, formula: Any) -> str:
    value = cell.value
    if value is None:
        # A formula that was never calculated must not pass for a blank.
        return str(formula.value) if formula.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    style = cell.number_format or ""
    number = Decimal(repr(value))
    if "%" in re.sub(r'"[^"]*"|\\.', "", style):
        return f"{(number * 100).normalize():f}%"
    if number == number.to_integral():
        return _dressed(int(number), style)
    # Trailing zeros are kept, but a number is never rounded to what its cell shows.
    shown = len(style) - 2 if re.fullmatch(r"0\.0+", style) else 0
    return f"{number:.{shown}f}" if round(number, shown) == number else repr(value)


def _dressed(number: int, style: str) -> str:
    """Identifiers are often whole numbers under a format such as "S-"0000 or 00-0000."""
    parts = re.findall(r'"[^"]*"|\\.|.', style)
    if number < 0 or "0" not in parts or any(len(p) == 1 and p not in "0-/ " for p in parts):
        return str(number)
    digits = str(number).zfill(parts.count("0"))
    spare = len(digits) - parts.count("0") + 1
    fill = iter([digits[:spare], *digits[spare:]])
    return "".join(next(fill) if p == "0" else p.strip('"').removeprefix("\\") for p in parts)
