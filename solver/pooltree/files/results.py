"""Results for a run: typed words, a table, or an instrument's export."""

import os
import re
from collections.abc import Iterable, Sequence

from ..instruments import rdml
from ..instruments.document import Document
from ..instruments.table import NoCtsError, read_export
from ..lab.readings import Export
from ..lab.run import Result, Run
from ..model.errors import InputError, notify
from ..tables.headings import heading
from ..tables.reading import only_sheet
from ..tables.table import Row, Table, listed
from .headings import POOL_HEADINGS, RESULT_HEADINGS
from .words import parse_result


def typed_results(words: Sequence[str]) -> dict[str, Result]:
    """Reads P1=positive P2=not detected, however the shell split it."""
    _, *parts = pieces = re.split(r"(?<![^\s=,])([^\s=,]++)\s*=", " ".join(words))
    if len(words) > 1 and any(os.path.isfile(word) for word in words):  # noqa: PTH113
        raise InputError("record takes one file at a time, or typed results alone.")
    if pieces[0].strip() or not parts:
        raise InputError(f"{words[0]!r} is neither a file nor a result such as P1=positive.")
    pairs = zip(parts[::2], parts[1::2], strict=True)
    return _merged((pool, parse_result(word.strip(" ,"))) for pool, word in pairs)


def read_results(document: Document, run: Run) -> dict[str, Result] | Export:
    """The results of a table that has them as words, or else the readings of an export."""
    if export := rdml.read(document):
        return export
    sheets = document.candidates
    for table in sheets.values():
        _check_tags(table, run)
    headers = {title: header for title, table in sheets.items() if (header := _header(table))}
    if headers:
        table = only_sheet(sheets, list(headers), document.name)
        return _from_table(table, next(iter(headers.values())), run)
    try:
        return read_export(document)
    except NoCtsError as error:
        raise InputError(f"{error} A table of results has the columns pool and result.") from None


def _header(table: Table) -> Row | None:
    if header := table.header(POOL_HEADINGS, RESULT_HEADINGS):
        return header
    header = table.header(POOL_HEADINGS)
    return header if header and any("result" in heading(cell) for cell in header.cells) else None


def _from_table(table: Table, header: Row, run: Run) -> dict[str, Result]:
    named = RESULT_HEADINGS & set(map(heading, header.cells))
    named = named or {name for name in map(heading, header.cells) if "result" in name}  # PCR result
    pool, result = table.column(header, POOL_HEADINGS), table.column(header, named)
    assert pool is not None and result is not None
    sample = table.column(header, {"sample"})  # as in a worklist with a column of results added
    pairs, rows = [], table.below(header)
    table.note_hidden(rows)
    for row in rows:
        with table.blaming(row):
            _check_sample(run, row.at(pool), "" if sample is None else row.at(sample))
            if row.at(result) and not row.at(pool):
                raise InputError("a result has no pool; name it.")
            if row.at(result):
                pairs.append((row.at(pool), parse_result(row.at(result))))
    if not (results := _merged(pairs)):
        raise InputError(f"{table.name} holds no results.")
    if blank := sorted({row.at(pool).upper() for row in rows} - results.keys() - {""}):
        notify(f"{table.name} has no result for {listed(blank)}, so none was recorded.")
    return results


def _check_tags(table: Table, run: Run) -> None:
    """A worklist with results or Cts added still says which plan it is of."""
    if not (header := table.header(POOL_HEADINGS, {"tag"})):
        return
    column = table.column(header, {"tag"})
    rows = [row for row in table.rows if row.line > header.line and row.cells != header.cells]
    for row, tag in zip(rows, table.values(rows, column), strict=True):
        if tag.upper() not in ("", run.tag):
            is_void = any(restart.tag == tag.upper() for restart in run.ledger.restarts)
            whose = "a plan that was replaced, whose pools are void" if is_void else "another plan"
            raise table.error(row, f"the tag {tag!r} is that of {whose}; this plan's is {run.tag}.")


def _check_sample(run: Run, pool: str, sample: str) -> None:
    issued = run.pools.get(pool.upper())
    if sample and issued and sample != pool and sample not in issued.samples:
        raise InputError(f"{sample!r} is not in {pool}; is this the worklist of another plan?")


def _merged(pairs: Iterable[tuple[str, Result]]) -> dict[str, Result]:
    results: dict[str, Result] = {}
    for pool, result in pairs:
        if (first := results.setdefault(pool.upper(), result)) != result:
            raise InputError(f"{pool} is given as both {first} and {result}; keep one.")
    return results
