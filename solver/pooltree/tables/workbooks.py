"""The sheets of a workbook, as the text that a person sees."""

import io
from collections.abc import Iterator

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum

from ..model.errors import InputError
from . import xlsx
from .archives import damaged, unpack
from .looks import Look, shown, with_dates
from .table import Row, Table, trimmed

MAX_CELLS = 12_000_000  # calamine sets memory aside for the blank ones too
MAX_TEXT = 64 << 20


def read_workbook(data: bytes, name: str) -> dict[str, Table]:
    parts = xlsx.tidied(unpack(data, name))
    looks = xlsx.survey(parts, name)
    _require_small(looks, name)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(xlsx.for_calamine(parts)))
        titles = [
            s.name
            for s in book.sheets_metadata
            if s.typ == SheetTypeEnum.WorkSheet and s.name in looks
        ]
        return {t: Table(name, list(_rows(looks[t], book.get_sheet_by_name(t)))) for t in titles}
    except (InputError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException:  # a panic in calamine's Rust is no Exception
        raise damaged(name) from None


def _require_small(looks: dict[str, Look], name: str) -> None:
    if (cells := sum(look.rows * look.columns for look in looks.values())) > MAX_CELLS:
        raise InputError(
            f"{name} spans {cells:,} cells, and the limit is {MAX_CELLS:,}; delete any value that "
            "lies far from the table, or save the table as CSV."
        )
    if sum(look.text_bytes for look in looks.values()) > MAX_TEXT:
        raise InputError(f"{name} holds more text than the limit of {MAX_TEXT >> 20} MiB.")


def _rows(look: Look, sheet: CalamineSheet) -> Iterator[Row]:
    texts: dict[int, dict[int, str]] = {}  # by row and column
    for r, values in enumerate(sheet.to_python(skip_empty_area=False)):
        if values.count("") < len(values):
            filled = ((c, value) for c, value in enumerate(values) if value != "")
            for c, value in filled:
                style = look.formats.get((r, c), "")
                texts.setdefault(r, {})[c] = shown(with_dates(value, style, look.is_1904), style)
    for (r, c), text in look.texts.items():
        texts.setdefault(r, {})[c] = text
    for r, cells in sorted(texts.items()):
        if (row := trimmed(r + 1, [cells.get(c, "") for c in range(max(cells) + 1)])).cells:
            yield row
