"""Sample sheets: which column is which, and what each row says."""

import re
from fractions import Fraction

from ..model.errors import InputError, notify
from ..model.samples import MAX_BATCH, Probability, Sample, parse_prior
from ..tables.headings import heading
from ..tables.table import Row, Table, listed
from .headings import PRIOR_HEADINGS
from .sources import Source, read_table

ID_HEADINGS = {
    *("id", "identifier", "sample", "samples", "specimen", "barcode", "accession", "labid"),
    *(
        thing + kind
        for thing in ("sample", "specimen", "accession", "tube")
        for kind in ("id", "identifier", "no", "number", "code", "barcode")
    ),
}
_NAME_HEADINGS = {"name", "samplename", "label", "patient", "patientid", "subject", "subjectid"}
_WELL_HEADINGS = {"well", "sourcewell", "wellposition"}
_RACK_HEADINGS = {"rack", "rackid", "sourcerack"}
_PROBABILITY = re.compile(r"0?[.,]\d+|[\d.,]+ ?%")
_SUMMARIES = {"total", "totals", "grandtotal", "sum", "average", "mean"}
_BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?", "."}


def read_samples(
    path: Source,
    *,
    id_column: str | None = None,
    prior_column: str | None = None,
    sheet: str | None = None,
    default_prior: Probability | None = None,
    encoding: str | None = None,
) -> tuple[Sample, ...]:
    """Reads a sample sheet. No sample is dropped, merged or renamed in silence.

    Args:
        path: A table as a path ("-" is standard input), bytes or a binary file.
        id_column: The heading of the identifiers, if it is not a usual one.
        prior_column: The heading of the priors, if it is not a usual one.
        sheet: The sheet of a workbook.
        default_prior: The prior of a sample that has none.
        encoding: The code page of a text file, such as "cp1250".

    Returns:
        The samples, in the order of the sheet.

    Raises:
        InputError: The sheet is unreadable or doubtful. The message names the line.

    Example:
        >>> pooltree.read_samples(b"id;risk\\n007;17%")[0].prior
        Fraction(17, 100)
    """
    default = None if default_prior is None else parse_prior(default_prior)
    priors = {heading(prior_column)} if prior_column else PRIOR_HEADINGS
    names = id_headings(id_column)
    table = read_table(path, priors | names, sheet, encoding, MAX_BATCH)
    header = (
        table.header(priors, names) or _lone_header(table, priors) or _lone_header(table, names)
    )
    if header is None:
        if table.rows and (id_column or prior_column):
            table.column(table.rows[0], (), prior_column or id_column)
        rows, ids, prior = _without_header(table, default is not None)
        well, rack, in_percent = None, None, False
    else:
        rows = table.below(header)
        prior = table.column(header, PRIOR_HEADINGS, prior_column, "`prior_column`")
        if prior is None and default is None:
            raise table.error(
                header,
                f"none of {listed(header.cells)} is a usual name for the priors; choose one with "
                "`prior_column`, or give `default_prior`.",
            )
        ids = find_id_column(table, header, id_column, prior)
        well, rack = (table.column(header, names) for names in (_WELL_HEADINGS, _RACK_HEADINGS))
        for row in table.rows[: table.rows.index(header)]:
            if prior is not None and _PROBABILITY.fullmatch(row.at(prior)):
                raise table.error(row, "this looks like a sample above the header; move it below.")
        in_percent = prior is not None and bool(re.search("%|percent|pct", header.at(prior), re.I))
    if not rows:
        raise InputError(f"{table.name} holds no samples.")
    return tuple(
        Sample(
            name,
            _prior(table, row, name, "" if prior is None else row.at(prior), in_percent, default),
            None if well is None else row.at(well) or None,
            None if rack is None else row.at(rack) or None,
        )
        for row, name in zip(rows, identifiers(table, rows, ids), strict=True)
    )


def id_headings(chosen: str | None) -> set[str]:
    return {heading(chosen)} if chosen else ID_HEADINGS | _NAME_HEADINGS


def find_id_column(table: Table, header: Row, chosen: str | None, values: int | None) -> int | None:
    """None if the table has only the column `values`, so that its rows are numbered."""
    for usual in (ID_HEADINGS, _NAME_HEADINGS):
        if (column := table.column(header, usual, chosen, "`id_column`")) is not None:
            return column
    filled = {i for row in table.below(header) for i, cell in enumerate(row.cells) if cell}
    others = sorted(filled - {values})
    if len(others) > 1:
        raise table.error(
            header,
            f"none of {listed(header.cells)} is a usual name for the identifiers; choose one "
            "with `id_column`.",
        )
    if others:
        notify(f"{table.name}: the identifiers were taken from column {others[0] + 1}.")
    return others[0] if others else None


def identifiers(table: Table, rows: list[Row], column: int | None) -> list[str]:
    if column is None:
        return [str(i + 1) for i in range(len(rows))]
    table.check_spelling(rows, column)
    lines: dict[str, int] = {}
    for row in rows:
        if not (name := row.at(column)):
            raise table.error(row, "a sample has no identifier; give it one, or delete the row.")
        if row is rows[-1] and heading(name) in _SUMMARIES:
            raise table.error(row, f"{name!r} looks like a summary; delete the row, or rename it.")
        if "\n" in name:
            raise table.error(row, "an identifier spans lines; remove its quotation marks.")
        if re.fullmatch(r"\d[.,]\d+E\+\d\d", name):
            notify(f"{table.name}, line {row.line}: a spreadsheet may have rounded {name!r}.")
        if name in lines:
            raise InputError(
                f"{table.name}: {name!r} is on line {lines[name]} and on line {row.line}; give "
                "each sample its own identifier."
            )
        lines[name] = row.line
    return list(lines)


def _lone_header(table: Table, names: set[str]) -> Row | None:
    """A header known by one heading only, which a sample could also have as its name."""
    header = table.header(names)
    if header is None or any(map(_is_number, header.cells)):
        return None
    above = table.rows[: table.rows.index(header)]
    return None if any(_is_number(row.cells[-1]) for row in above) else header


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[\d.,]+(e[+-]?\d+)?\s*%?", text, re.IGNORECASE))


def _without_header(table: Table, has_default: bool) -> tuple[list[Row], int | None, int | None]:
    rows = table.rows
    width = max((len(row.cells) for row in rows), default=1)
    remedy = "add a header row such as id,prior, or name the columns with `prior_column`."
    if width > 2 or (width == 2 and not _is_value(rows[0].at(1))):
        raise table.error(rows[0], f"{listed(rows[0].cells)} are not usual headings; {remedy}")
    if width == 2:
        if all(_PROBABILITY.fullmatch(row.at(0)) for row in rows) or all(
            row.at(0).isdigit() and re.fullmatch(r"\d+\s*%", row.at(1)) for row in rows
        ):
            raise table.error(rows[0], f"cannot tell identifiers from priors; {remedy}")
        return rows, 0, 1
    if has_default and not all(re.fullmatch(r"[01]|0?[.,]\d+|.*%", row.at(0)) for row in rows):
        raise table.error(rows[0], "cannot tell what this column holds; head it id or prior.")
    return rows, None, 0


def is_blank(text: str) -> bool:
    return text.casefold() in _BLANKS


def _is_value(text: str) -> bool:
    return _is_number(text) or is_blank(text)


def _prior(
    table: Table, row: Row, name: str, text: str, in_percent: bool, default: Fraction | None
) -> Fraction:
    if is_blank(text):
        if default is None:
            written = f" (only {text!r})" if text else ""
            raise table.error(
                row, f"sample {name!r} has no prior{written}; fill it in, or give `default_prior`."
            )
        return default
    number = text.replace(",", ".") if _is_number(text) else text
    try:
        return parse_prior(number + "%" if in_percent and "%" not in number else number)
    except InputError as error:
        whole_column = " A heading with (%) marks a whole column." * ("percentage" in str(error))
        raise table.error(row, f"sample {name!r}: {error}{whole_column}") from None
