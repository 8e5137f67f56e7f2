"""The one reader of tables: CSV, TSV and xlsx, however they were saved."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from ..model.errors import InputError, notify
from ..model.samples import require_batch_size
from .cells import unguarded
from .decoding import decode, likely_encoding, looks_western
from .disk import PathLike, read_bytes
from .headings import heading

_SEPARATORS = "\t;|,"  # the comma last, as it may be a decimal mark
_HEAD = 200  # the lines that decide how a file is split


class Row(NamedTuple):
    line: int
    cells: list[str]

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    name: str
    rows: list[Row]  # no row is blank, and none ends in a blank cell
    legacy: bytes = b""  # the file, if its code page had to be assumed

    def error(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.name}, line {row.line}: {message}")

    @contextmanager
    def blaming(self, row: Row) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.error(row, str(error)) from None

    def header(self, *wanted: Collection[str]) -> Row | None:
        """The first row that has a column from each of these sets of headings."""
        for row in self.rows:
            headings = set(map(heading, row.cells))
            if all(headings.intersection(names) for names in wanted):
                return row
        return None

    def below(self, header: Row) -> list[Row]:
        rows = self.rows[self.rows.index(header) + 1 :]
        for row in rows:
            if len(row.cells) > len(header.cells):
                raise self.error(
                    row,
                    f"{row.cells[-1]!r} stands under no heading. Name its column, or put quotes "
                    "around a value that holds the separator, such as a decimal comma.",
                )
        return rows

    def column(
        self, header: Row, usual: Collection[str], chosen: str | None = None, option: str = ""
    ) -> int | None:
        """The column that the user chose, else the one with a usual name, if there is one."""
        names = {heading(chosen)} if chosen else usual
        found = [i for i, cell in enumerate(header.cells) if cell == chosen] or [
            i for i, cell in enumerate(header.cells) if cell and heading(cell) in names
        ]
        if len(found) > 1:
            remedy = f"choose one with {option}" if option and not chosen else "rename one"
            rivals = " and ".join(repr(header.cells[i]) for i in found)
            raise self.error(header, f"the columns {rivals} could each be meant; {remedy}.")
        if chosen and not found:
            raise self.error(header, f"no column {chosen!r} among {listed(header.cells)}.")
        return found[0] if found else None

    def check_spelling(self, rows: Sequence[Row], column: int) -> None:
        """Makes sure that an assumed code page renames nothing in silence."""
        foreign = [row for row in rows if self.legacy and not row.at(column).isascii()]
        for row in foreign:
            if not looks_western(row.at(column)):
                raise self.error(
                    row,
                    f"{row.at(column)!r} is in an unknown code page. Save the file as UTF-8, or "
                    f"name the code page, as in --encoding {likely_encoding(self.legacy)}.",
                )
        if foreign:
            notify(
                f"{self.name} is not UTF-8, and was read as Western European (cp1252). If "
                f"{foreign[0].at(column)!r} is misspelt, give --encoding."
            )


def listed(names: Sequence[str], most: int = 8) -> str:
    shown = ", ".join(repr(name[:40]) for name in names[:most] if name)
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")


def read_table(
    path: PathLike,
    known: Collection[str],
    sheet: str | None = None,
    encoding: str | None = None,
    most_rows: int | None = None,
) -> Table:
    """`known` headings tell which separator, or which sheet of a workbook, is the right one."""
    name = "standard input" if path == "-" else str(path)
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return Table(name, _choose_sheet(data, name, known, sheet))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or a locked Excel file; save it as xlsx or CSV.")
    if sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheet {sheet!r}.")
    text, assumed = decode(data, name, encoding)
    if most_rows and text.count("\n") > most_rows:  # a quick count, before the slow parse
        require_batch_size(sum(1 for line in text.splitlines() if line.strip(" \t,;")) - 1)
    return Table(name, _split(text, name, known), data if assumed else b"")


def _row(line: int, cells: list[str]) -> Row:
    cells = [cell.strip().strip("\u200b") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return Row(line, cells)


def _recognised(rows: Sequence[Row], known: Collection[str]) -> int:
    return max(
        (len({heading(cell) for cell in row.cells}.intersection(known)) for row in rows[:_HEAD]),
        default=0,
    )


def _choose_sheet(data: bytes, name: str, known: Collection[str], chosen: str | None) -> list[Row]:
    from .workbooks import read_workbook

    sheets = {
        title: [row for row in map(_row, range(1, len(cells) + 1), cells) if row.cells]
        for title, cells in read_workbook(data, name).items()
    }
    if chosen is not None:
        for title, rows in sheets.items():
            if title.casefold() == chosen.casefold():
                return rows
        raise InputError(f"{name} has no sheet {chosen!r}, only {listed(list(sheets))}.")
    filled = [title for title, rows in sheets.items() if rows]
    scores = {title: min(2, _recognised(sheets[title], known)) for title in filled}
    fitting = [title for title in filled if scores[title] == max(scores.values())]
    if len(fitting) > 1:
        raise InputError(f"{name} has the sheets {listed(fitting)}; choose one with --sheet.")
    if fitting and len(filled) > 1:
        notify(f"{name}: only the sheet {fitting[0]!r} was read; --sheet chooses another.")
    return sheets[fitting[0]] if fitting else []


def _split(text: str, name: str, known: Collection[str]) -> list[Row]:
    text = re.sub(r"\r+\n|\r", "\n", text)
    if declared := re.match(r'"?sep=(.)"?.*', text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator("".join(islice(io.StringIO(text), _HEAD)), known)
    try:
        rows = _parse(text, separator)
    except csv.Error as error:
        raise InputError(f"{name} is not a readable table: {error}.") from None
    for row in rows:
        if any("\n" in cell for cell in row.cells):
            _check_quotes(text, separator, f"{name}, line {row.line}")
            break
    return rows


def _check_quotes(text: str, separator: str, place: str) -> None:
    """A quote that is never closed would swallow the rows after it."""
    try:
        list(csv.reader(io.StringIO(text), delimiter=separator, strict=True))
    except csv.Error:
        raise InputError(f"{place}: a quotation mark is never closed; remove it.") from None


def _parse(text: str, separator: str) -> list[Row]:
    if separator == " ":
        text = re.sub(r" +%", "%", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, line = [], 1
    for cells in reader:
        rows.append(_row(line, [unguarded(cell) for cell in cells]))
        line = reader.line_num + 1
    return [row for row in rows if row.cells]


def _separator(head: str, known: Collection[str]) -> str:
    none = "\x1f"
    try:
        splits = {separator: _parse(head, separator) for separator in _SEPARATORS + none + " "}
    except csv.Error:
        return ","
    scores = {separator: _recognised(rows, known) for separator, rows in splits.items()}
    if _recognised(splits[none][:1], known) and _is_one_column(splits[none]):
        return none
    present = [s for s in _SEPARATORS if s in head and scores[s]]
    if present:
        return max(present, key=scores.__getitem__)
    if all(re.fullmatch(r"0,\d+ ?%?|[01]", row.cells[0]) for row in splits[none]):
        return none  # one column of numbers with decimal commas
    for separator in _SEPARATORS + " ":
        rows = splits[separator]
        if 2 * sum(len(row.cells) > 1 for row in rows) > len(rows):
            return separator
    return next((separator for separator in _SEPARATORS if separator in head), none)


def _is_one_column(lines: list[Row]) -> bool:
    """Whether the first line is a single heading, with only numbers or unsplit text below it."""
    first, *rest = (row.cells[0] for row in lines)
    return not set(first) & set(_SEPARATORS) and all(
        re.fullmatch(r"[\d.,]+ ?%?", text) or not set(text) & set(_SEPARATORS) for text in rest
    )
