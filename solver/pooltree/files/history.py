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
from ..model.within import Evidence, estimate_within, evidence_of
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
_FEW_CLUSTERS = 30
_RESULTS = RESULT_HEADINGS | {"truth"}
_KINDS_OF_RESULT = ("result", "truth", "call")

Group = tuple[str, ...]
Tallies = dict[Group, dict[int, Tally]]  # for each group and size of pool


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
    cluster_column: str | None = None,
) -> Rows:
    """Today's table, with a prior in each row that had none; in a panel, one for each disease.

    A group's rate is taken as if it had `smoothing` more results at the overall rate.
    With the history's `cluster_column`, a note gives an estimate of `within`.
    """
    if not 0 <= smoothing < 1e12:
        raise InputError(f"`smoothing` must be 0 or more, not {smoothing}.")
    known = {*map(heading, by)}
    if cluster_column and heading(cluster_column) in known:
        raise InputError(
            f"priors by {cluster_column!r} would hide how its members go together; give it as "
            "`by` or as `cluster_column`, not both."
        )
    keys = [*by, cluster_column] if cluster_column else by
    past = read_table(history, {*map(heading, keys)} | _RESULTS | _TESTED, sheets[0], encoding)
    results = _result_columns(past, keys, result_column, tuple(diseases))
    tallies = {
        disease: _tallies(past, keys, column, pool_size_column)
        for disease, column in results.items()
    }
    rates = {disease: _rates(_merged(own, len(by)), smoothing) for disease, own in tallies.items()}
    if cluster_column:
        found = [_evidence(past, tallies[disease], rates[disease]) for disease in results]
        _note_within(past, cluster_column, found)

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


def _merged(tallies: Tallies, columns: int) -> Tallies:
    """Grouped by only the first so many columns."""
    merged: Tallies = defaultdict(lambda: defaultdict(Tally))
    for group, sizes in tallies.items():
        own = merged[group[:columns]]
        for size, (positive, tested) in sizes.items():
            own[size] = Tally(own[size].positive + positive, own[size].tested + tested)
    return merged


def _rates(tallies: Tallies, smoothing: float) -> _Rates:
    overall = likeliest_rate(_merged(tallies, 0)[()], Tally(0.5, 1))
    pretend = Tally(smoothing * overall, smoothing)
    return _Rates(overall, {group: likeliest_rate(own, pretend) for group, own in tallies.items()})


def _evidence(table: Table, tallies: Tallies, rates: _Rates) -> dict[str, Evidence]:
    """Of each cluster that has any. Its name is the last label of a group."""
    clusters = defaultdict(list)
    for labels, sizes in tallies.items():
        if sizes.keys() != {1}:
            raise InputError(
                f"{table.name} holds tests of pools, which cannot tell `within`; give each "
                "sample's own result."
            )
        if not is_blank(labels[-1]):
            clusters[labels[-1]].append((rates.by_group[labels[:-1]], sizes[1]))
    return {name: found for name, own in clusters.items() if (found := evidence_of(own))}


def _note_within(table: Table, column: str, by_disease: list[dict[str, Evidence]]) -> None:
    count = len({name for own in by_disease for name in own})
    if not count:
        raise InputError(
            f"{table.name} cannot tell `within`: no positive shares its {column!r} with another "
            "result."
        )
    within = estimate_within(found for own in by_disease for found in own.values())
    basis = f"This rests on {count:,} cluster{'s' * (count > 1)} with a positive and a fellow"
    basis += ", so it is rough." if count < _FEW_CLUSTERS else "."
    if within:
        notify(f"positives go together by {column!r}: plan with --within {within:.2g}. {basis}")
    else:
        notify(f"positives do not go together by {column!r}: plan without clusters. {basis}")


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
    wanted = [{heading(name)} for name in by] or [ID_HEADINGS | PRIOR_HEADINGS]
    header = table.header(*wanted) or table.rows[0]
    columns = [table.column(header, (), name) or 0 for name in by]
    rows = table.below(header)
    labels = [map(_label, table.values(rows, column)) for column in columns]
    return header, rows, list(zip(*labels, strict=True)) if by else [()] * len(rows)


def _label(text: str) -> str:
    """Case, spacing and a closing full stop do not make another group."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).removesuffix(".")


def _tallies(
    table: Table, by: Sequence[str], result_column: str | None, pool_size_column: str | None
) -> Tallies:
    """From a row for each test, or from counts."""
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
    tallies: Tallies = defaultdict(lambda: defaultdict(Tally))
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
