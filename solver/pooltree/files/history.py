"""Priors for today's sheet, from the rates in past results."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ..model.diseases import folded, require_disease_names
from ..model.errors import InputError, notify
from ..model.prevalence import Tally, likeliest_rate
from ..tables.cells import whole_number
from ..tables.headings import heading
from ..tables.table import HEAD, Row, Table, listed
from ..tables.writing import Rows
from .disease_columns import KINDS_OF_PRIOR, columns_of_diseases, diseases_named
from .headings import POOL_HEADINGS, PRIOR_HEADINGS, RESULT_HEADINGS
from .sheets import ID_HEADINGS, is_blank
from .sources import Source, read_table
from .words import parse_result

DEFAULT_SMOOTHING = 10.0
_MOST_CELLS = 12_000_000
_TESTED, _POSITIVE = {"ntested", "tested"}, {"npositive", "positives", "positive"}
_POOL_SIZES = {
    *("poolsize", "groupsize", "npooled", "pooledsamples", "numberpooled", "samplesperpool"),
    *(count + "inpool" for count in ("n", "no", "num", "number", "samples", "specimens")),
}
_COUNTS = {"nsamples", "numsamples", "numberofsamples", "noofsamples", "samplecount", "nspecimens"}
_COUNTING = re.compile(
    r"^\W*(number|num|no|nr|nb|n|count|total)[\W_]+(of|in|per|tested|pooled)(\b|_)"
    r"|count\b|(\b|_)(individuals|mosquito|ticks|animals|birds|pooled)",
    re.IGNORECASE,
)
_LARGEST_POOL = 10_000
_RESULTS = RESULT_HEADINGS | {"truth"}
_KINDS_OF_RESULT = ("result", "truth", "call")

Group = tuple[str, ...]


def fill_priors(
    history: Source,
    today: Source,
    by: Sequence[str],
    result_column: str | None = None,
    smoothing: float = DEFAULT_SMOOTHING,
    sheets: tuple[str | None, str | None] = (None, None),
    encoding: str | None = None,
    pool_size_column: str | None = None,
    diseases: Sequence[str] = (),
) -> Rows:
    """Today's table, with a prior in each row that had none; in a panel, one for each disease.

    A group's rate is taken as if it had `smoothing` more results at the overall rate.
    """
    if not 0 <= smoothing < 1e12:
        raise InputError(f"`smoothing` must be 0 or more, not {smoothing}.")
    known = {*map(heading, by)}
    past = read_table(history, known | _RESULTS | _TESTED, sheets[0], encoding)
    results = _result_columns(past, by, result_column, tuple(diseases))
    rates = {
        disease: _rates(_tallies(past, by, column, pool_size_column), smoothing)
        for disease, column in results.items()
    }

    table = read_table(today, known | PRIOR_HEADINGS, sheets[1], encoding)
    header, rows, groups = _grouped(table, by)
    if len(rows) * len(header.cells) > _MOST_CELLS:
        raise InputError(f"{table.name} spans more than {_MOST_CELLS:,} cells; split it.")
    for k in range(len(header.cells) if table.legacy else 0):  # all are written out again
        table.check_spelling(rows, k)
    table.note_hidden(rows)
    filled: list[list[str | float]] = [list(header.cells)]
    filled += [[row.at(k) for k in range(len(header.cells))] for row in rows]
    for disease, own in rates.items():
        column = _prior_column(table, header, disease)
        title = f"prior {disease}".strip() if column is None else header.at(column)
        cells = [title, *_priors(title, table.values(rows, column), groups, own)]
        for row, cell in zip(filled, cells, strict=True):
            if column is None:
                row.append(cell)
            else:
                row[column] = cell
    return filled


class _Rates(NamedTuple):
    overall: float
    by_group: dict[Group, float]


def _rates(tallies: dict[Group, dict[int, Tally]], smoothing: float) -> _Rates:
    everyone: dict[int, Tally] = defaultdict(Tally)
    for size, (positive, tested) in (pair for sizes in tallies.values() for pair in sizes.items()):
        everyone[size] = Tally(everyone[size].positive + positive, everyone[size].tested + tested)
    overall = likeliest_rate(everyone, Tally(0.5, 1))
    pretend = Tally(smoothing * overall, smoothing)
    return _Rates(overall, {group: likeliest_rate(own, pretend) for group, own in tallies.items()})


def _result_columns(
    table: Table, by: Sequence[str], chosen: str | None, diseases: tuple[str, ...]
) -> dict[str, str | None]:
    """The heading of each disease's results. One with no name may have any usual heading."""
    header = _grouped(table, by)[0]
    if diseases:
        require_disease_names(diseases)
        columns = columns_of_diseases(table, header, _KINDS_OF_RESULT, diseases)
        if chosen or not columns:
            raise table.error(
                header, f'head a column for each disease, as in "result {diseases[0]}".'
            )
        return dict(zip(diseases, map(header.at, columns), strict=True))
    named = diseases_named(header, _KINDS_OF_RESULT)
    if chosen or len(named) < 2 or not _RESULTS.isdisjoint(map(heading, header.cells)):
        return {"": chosen}
    require_disease_names(tuple(named.values()))
    return {disease: header.at(column) for column, disease in named.items()}


def _prior_column(table: Table, header: Row, disease: str) -> int | None:
    if not disease:
        return table.column(header, PRIOR_HEADINGS)
    named = diseases_named(header, KINDS_OF_PRIOR).items()
    return next((column for column, name in named if folded(name) == folded(disease)), None)


def _priors(title: str, given: list[str], groups: list[Group], rates: _Rates) -> list[str | float]:
    is_percent = "%" in title or heading(title).endswith(("percent", "pct"))

    def prior(group: Group) -> str | float:
        rate = rates.by_group.get(group, rates.overall)
        return f"{100 * rate:.6g}%" if is_percent else float(f"{rate:.6g}")

    pairs = list(zip(given, groups, strict=True))
    unseen = {group for cell, group in pairs if is_blank(cell)} - rates.by_group.keys()
    if unseen:
        names = sorted(" / ".join(group) or "(blank)" for group in unseen)
        notify(f"no history for {listed(names)}: they get the overall rate, {rates.overall:.4g}.")
    if kept := sum(not is_blank(cell) for cell in given):
        notify(f"{kept} samples already had a prior, and keep it.")
    return [prior(group) if is_blank(cell) else cell for cell, group in pairs]


def _grouped(table: Table, by: Sequence[str]) -> tuple[Row, list[Row], list[Group]]:
    if not table.rows:
        raise InputError(f"{table.name} is empty.")
    header = table.header(*({heading(name)} for name in by)) or table.rows[0]
    columns = [table.column(header, (), name) or 0 for name in by]
    rows = table.below(header)
    labels = [map(_label, table.values(rows, column)) for column in columns]
    return header, rows, list(zip(*labels, strict=True))


def _label(text: str) -> str:
    """Case, spacing and a closing full stop do not make another group."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).removesuffix(".")


def _tallies(
    table: Table, by: Sequence[str], result_column: str | None, pool_size_column: str | None
) -> dict[Group, dict[int, Tally]]:
    """For each group and size of pool; from a row for each test, or from counts."""
    header, rows, groups = _grouped(table, by)
    table.note_hidden(rows)
    result = table.column(header, _RESULTS, result_column, "`result_column`")
    totals = [] if result is not None else [table.column(header, n) for n in (_POSITIVE, _TESTED)]
    if None in totals:
        raise table.error(
            header, f"none of {listed(header.cells)} holds results; use `result_column`."
        )
    sizes = table.column(header, _POOL_SIZES, pool_size_column, "`pool_size_column`")
    if sizes is None and result is not None:  # one result for several samples is a pool's
        has_pools = not POOL_HEADINGS.isdisjoint(map(heading, header.cells))
        sizes = table.column(header, _COUNTS | ({"size", "n"} if has_pools else set()))
        if sizes is None:
            _require_no_counts(table, header, rows, by)
    if sizes is not None:
        _require_a_row_for_each_pool(table, header, rows)
    tallies: dict[Group, dict[int, Tally]] = defaultdict(lambda: defaultdict(Tally))
    skipped = 0
    for row, group in zip(rows, groups, strict=True):
        cells = [row.at(column or 0) for column in totals or [result]]
        size = "1" if sizes is None else row.at(sizes)
        with table.blaming(row):
            if any(is_blank(cell) and cell != "-" for cell in [*cells, size]):  # - is negative
                tally = Tally()
            elif result is not None:
                word = parse_result(cells[0])
                tally = Tally(word == "positive", word != "invalid")
            elif (tally := Tally(*map(_count, cells))).positive > tally.tested:
                raise InputError(f"{cells[0]!r} positive of {cells[1]!r} tested are not counts.")
            if not tally.tested:
                skipped += 1
            elif 0 < (samples := _count(size)) <= _LARGEST_POOL:
                old = tallies[group][samples]
                tallies[group][samples] = Tally(
                    old.positive + tally.positive, old.tested + tally.tested
                )
            else:
                raise InputError(f"a pool has from 1 to {_LARGEST_POOL} samples, not {size}.")
    if not tallies:
        raise InputError(f"{table.name} holds no positive or negative results.")
    if skipped:
        notify(f"{skipped} past results were blank, NA or invalid, and were left out.")
    if sizes is not None:
        notify(f"{table.name} was read as tests of pools, of the sizes in {header.at(sizes)!r}.")
    return tallies


def _require_no_counts(table: Table, header: Row, rows: list[Row], by: Sequence[str]) -> None:
    """If a result is that of many, to take it for one's would give a prior that is far too high."""
    grouped = set(map(heading, by))
    for column, title in enumerate(header.cells):
        if heading(title) in grouped or not _COUNTING.search(title[:80]):
            continue
        cells = [cell for cell in table.values(rows[:HEAD], column) if not is_blank(cell)]
        counts = [whole_number(cell) or 0 for cell in cells]
        if counts and min(counts) > 0 and 1 < max(counts) <= _LARGEST_POOL:
            raise table.error(
                header,
                f"{title!r} may count the individuals in each test. If it does, name it with "
                "`pool_size_column`; if each result is that of one, delete or rename it.",
            )


def _count(text: str) -> int:
    if (count := whole_number(text)) is None:
        raise InputError(f"{text[:30]!r} is not a count; write a whole number with no separators.")
    return count


def _require_a_row_for_each_pool(table: Table, header: Row, rows: list[Row]) -> None:
    names = [heading(cell) for cell in header.cells]
    if ID_HEADINGS.isdisjoint(names) or POOL_HEADINGS.isdisjoint(names):
        return
    pools = table.values(rows, table.column(header, POOL_HEADINGS))
    if any(a and a == b for a, b in pairwise(pools)):
        raise table.error(
            header,
            "this has a row for each sample of a pool, so a result could be either's. Keep one row "
            "for each pool; or if the results are the samples' own, delete the column of sizes.",
        )
