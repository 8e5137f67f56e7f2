"""Results for a run: typed words, a table, or an instrument's export."""

import os
import re
from collections.abc import Iterable, Sequence

from ..instruments.qpcr import CT_HEADINGS, WELL_HEADINGS, Criteria, read_export
from ..lab.run import Result, Run
from ..model.errors import InputError, notify
from ..tables.headings import heading
from ..tables.table import Row, Table, listed
from .headings import POOL_HEADINGS, RESULT_HEADINGS
from .sources import Source, read_table
from .wells import results_by_pool
from .words import parse_result

_KNOWN = POOL_HEADINGS | RESULT_HEADINGS | CT_HEADINGS | {"well"}


def typed_results(words: Sequence[str]) -> dict[str, Result]:
    """Reads P1=positive P2=not detected, however the shell split it."""
    _, *parts = pieces = re.split(r"(?<![^\s=,])([^\s=,]++)\s*=", " ".join(words))
    if len(words) > 1 and any(os.path.isfile(word) for word in words):  # noqa: PTH113
        raise InputError("record takes one file at a time, or typed results alone.")
    if pieces[0].strip() or not parts:
        raise InputError(f"{words[0]!r} is neither a file nor a result such as P1=positive.")
    pairs = zip(parts[::2], parts[1::2], strict=True)
    return _merged((pool, parse_result(word.strip(" ,"))) for pool, word in pairs)


def read_results(
    path: Source, run: Run, criteria: Criteria, sheet: str | None, encoding: str | None
) -> tuple[dict[str, Result], str]:
    """The results, and what the log should name as their source."""
    table = read_table(path, _KNOWN, sheet, encoding)
    if header := table.header(POOL_HEADINGS, RESULT_HEADINGS) or _worklist_header(table):
        return _from_table(table, header, run), table.name
    if table.header(WELL_HEADINGS, CT_HEADINGS):
        return results_by_pool(read_export(table, criteria), run, criteria, table.name)
    raise InputError(
        f"{table.name} has neither the columns pool and result, nor an instrument's Well and Ct."
    )


def _worklist_header(table: Table) -> Row | None:
    header = table.header(POOL_HEADINGS)
    return header if header and any("result" in heading(cell) for cell in header.cells) else None


def _from_table(table: Table, header: Row, run: Run) -> dict[str, Result]:
    named = RESULT_HEADINGS & set(map(heading, header.cells))
    named = named or {name for name in map(heading, header.cells) if "result" in name}  # PCR result
    pool, result = table.column(header, POOL_HEADINGS), table.column(header, named)
    assert pool is not None and result is not None
    # A worklist with a column of results added has these too.
    sample, tag = (table.column(header, {name}) for name in ("sample", "tag"))
    pairs, rows = [], table.below(header)
    for row in rows:
        with table.blaming(row):
            _check_tag(run, "" if tag is None else row.at(tag))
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


def _check_tag(run: Run, tag: str) -> None:
    if tag.upper() in ("", run.tag):
        return
    is_void = any(restart.tag == tag.upper() for restart in run.ledger.restarts)
    whose = "a plan that was replaced, whose pools are void" if is_void else "another plan"
    raise InputError(
        f"the tag {tag!r} is that of {whose}; this plan's is {run.tag}. Nothing was recorded."
    )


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
