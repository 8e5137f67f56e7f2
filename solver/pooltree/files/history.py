"""Priors for today's sheet, from the rates in past results."""

import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from ..model.errors import InputError, notify
from ..tables.headings import heading
from ..tables.table import Row, Table, listed
from ..tables.writing import Rows
from .headings import PRIOR_HEADINGS, RESULT_HEADINGS
from .sheets import is_blank
from .sources import Source, read_table
from .words import parse_result

DEFAULT_SMOOTHING = 10.0
_MOST_CELLS = 12_000_000
_TESTED, _POSITIVE = {"ntested", "tested"}, {"npositive", "positives", "positive"}
_RESULTS = RESULT_HEADINGS | {"truth"}

Group = tuple[str, ...]


def fill_priors(
    history: Source,
    today: Source,
    by: Sequence[str],
    result_column: str | None = None,
    smoothing: float = DEFAULT_SMOOTHING,
    sheets: tuple[str | None, str | None] = (None, None),
    encoding: str | None = None,
) -> Rows:
    """Today's table, with a prior in each row that had none.

    A group's rate is taken as if it had `smoothing` more results at the overall rate.
    """
    if not 0 <= smoothing < 1e12:
        raise InputError(f"`smoothing` must be 0 or more, not {smoothing}.")
    known = {*map(heading, by)}
    past = read_table(history, known | _RESULTS | _TESTED, sheets[0], encoding)
    counts = _counts(past, by, result_column)
    positives, tested = (sum(column) for column in zip(*counts.values(), strict=True))
    overall = (positives + 0.5) / (tested + 1)

    table = read_table(today, known | PRIOR_HEADINGS, sheets[1], encoding)
    header, rows, groups = _grouped(table, by)
    if len(rows) * len(header.cells) > _MOST_CELLS:
        raise InputError(f"{table.name} spans more than {_MOST_CELLS:,} cells; split it.")
    for column in range(len(header.cells) if table.legacy else 0):  # all are written out again
        table.check_spelling(rows, column)
    found = table.column(header, PRIOR_HEADINGS)
    column = len(header.cells) if found is None else found
    filled: list[list[str | float]] = [[*header.cells, *["prior"] * (found is None)]]
    unseen = set()
    unit = header.at(column)
    is_percent = "%" in unit or heading(unit).endswith(("percent", "pct"))
    for row, group in zip(rows, groups, strict=True):
        filled.append([row.at(i) for i in range(len(filled[0]))])
        if is_blank(row.at(column)):
            unseen.update([] if group in counts else [" / ".join(group) or "(blank)"])
            hits, total = counts.get(group, (0, 0))
            rate = (hits + smoothing * overall) / (total + smoothing) if total else overall
            filled[-1][column] = f"{100 * rate:.6g}%" if is_percent else float(f"{rate:.6g}")
    if unseen:
        notify(
            f"no history for {listed(sorted(unseen))}: they get the overall rate, {overall:.4g}."
        )
    if kept := sum(not is_blank(row.at(column)) for row in rows):
        notify(f"{kept} samples already had a prior, and keep it.")
    return filled


def _grouped(table: Table, by: Sequence[str]) -> tuple[Row, list[Row], list[Group]]:
    if not table.rows:
        raise InputError(f"{table.name} is empty.")
    header = table.header(*({heading(name)} for name in by)) or table.rows[0]
    columns = [table.column(header, (), name) or 0 for name in by]
    rows = table.below(header)
    return header, rows, [tuple(_label(row.at(i)) for i in columns) for row in rows]


def _label(text: str) -> str:
    """Case, spacing and a closing full stop do not make another group."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).removesuffix(".")


def _counts(table: Table, by: Sequence[str], result_column: str | None) -> dict[Group, list[int]]:
    """The positives and the results of each group, from a row for each test or from counts."""
    header, rows, groups = _grouped(table, by)
    result = table.column(header, _RESULTS, result_column, "`result_column`")
    totals = [] if result is not None else [table.column(header, n) for n in (_POSITIVE, _TESTED)]
    if None in totals:
        raise table.error(
            header, f"none of {listed(header.cells)} holds results; use `result_column`."
        )
    counts: dict[Group, list[int]] = defaultdict(lambda: [0, 0])
    skipped = 0
    for row, group in zip(rows, groups, strict=True):
        with table.blaming(row):
            if result is None:
                cells = [row.at(column or 0) for column in totals]
                if not all(c.isdecimal() and len(c) < 16 for c in cells) or int(cells[0]) > int(
                    cells[1]
                ):
                    raise InputError(
                        f"{cells[0]!r} positive of {cells[1]!r} tested are not counts."
                    )
                hits, total = map(int, cells)
            elif row.at(result) == "" or (word := parse_result(row.at(result))) == "invalid":
                skipped += 1
                continue
            else:
                hits, total = word == "positive", 1
        counts[group][0] += hits
        counts[group][1] += total
    if not counts:
        raise InputError(f"{table.name} holds no positive or negative results.")
    if skipped:
        notify(f"{skipped} past results were blank or invalid, and were left out.")
    return counts
