"""The one reader of tables, however they were saved."""

from collections.abc import Collection

from ..model.errors import InputError, notify
from .decoding import decode
from .table import Table, listed, recognised
from .text import split_text


def parse_table(
    data: bytes,
    name: str,
    known: Collection[str],
    sheet: str | None = None,
    encoding: str | None = None,
    most_rows: int | None = None,
) -> Table:
    """Reads text, or one sheet of a workbook. Messages call the file `name`.

    The `known` headings tell which separator or which sheet is the right one. Text with more than
    `most_rows` rows below its header is refused before it is parsed.
    """
    if data.startswith(b"PK\x03\x04"):
        from .workbooks import read_workbook

        return _choose_sheet(read_workbook(data, name), name, known, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or a locked Excel file; save it as xlsx or CSV.")
    if sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheet {sheet!r}.")
    text, assumed = decode(data, name, encoding)
    if most_rows and text.count("\n") > most_rows:
        rows = sum(1 for line in text.splitlines() if line.strip(" \t,;")) - 1
        if rows > most_rows:
            raise InputError(
                f"{name} has {rows / 1e6:g} million rows, and the limit is {most_rows:,}; split it."
            )
    return Table(name, split_text(text, name, known), data if assumed else b"")


def _choose_sheet(
    sheets: dict[str, Table], name: str, known: Collection[str], chosen: str | None
) -> Table:
    if chosen is not None:
        for title, table in sheets.items():
            if title.casefold() == chosen.casefold():
                return table
        raise InputError(f"{name} has no sheet {chosen!r}, only {listed(list(sheets))}.")
    scores = {title: min(2, recognised(t.rows, known)) for title, t in sheets.items() if t.rows}
    best = max(scores.values(), default=0)
    fitting = [title for title, score in scores.items() if score == best]
    if len(fitting) > 1:
        raise InputError(f"{name} has the sheets {listed(fitting)}; choose one with `sheet`.")
    if len(scores) > 1:
        notify(f"{name}: only the sheet {fitting[0]!r} was read; `sheet` chooses another.")
    return sheets[fitting[0]] if fitting else Table(name, [])
