"""Sample sheets: which column is which, and what each row says."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from ..model.diseases import folded, require_disease_names
from ..model.errors import InputError, notify
from ..model.protocol import Protocol
from ..model.samples import MAX_BATCH, Probability, Sample, parse_prior, with_diseases, with_prior
from ..tables.headings import heading
from ..tables.table import Row, Table, listed
from . import racks
from .disease_columns import KINDS_OF_PRIOR, diseases_named
from .disk import PathLike
from .headings import PRIOR_HEADINGS
from .racks import Tube
from .settings import sheet_settings, with_protocol
from .sources import Source, read_table

ID_HEADINGS = {
    *("id", "identifier", "sample", "samples", "specimen", "barcode", "accession", "labid"),
    *("2dbarcode", "2dcode"),
    *(
        thing + kind
        for thing in ("sample", "specimen", "accession", "tube")
        for kind in ("id", "identifier", "no", "number", "code", "barcode")
    ),
}
_NAME_HEADINGS = {"name", "samplename", "label", "patient", "patientid", "subject", "subjectid"}
_PROBABILITY = re.compile(r"0?[.,]\d+|[\d.,]+ ?%")
_SUMMARIES = {"total", "totals", "grandtotal", "sum", "average", "mean"}
_BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?", "."}


@with_protocol(sheet_settings)
def read_samples(
    path: Source,
    *,
    id_column: str | None = None,
    prior_column: str | None = None,
    sheet: str | None = None,
    default_prior: Probability | None = None,
    encoding: str | None = None,
    skip_unread: bool = False,
    protocol: PathLike | Protocol | None = None,
    diseases: Mapping[str, Probability | None] | None = None,
    cluster_column: str | None = None,
    never_mix: str | None = None,
    keep_columns: Sequence[str] = (),
) -> tuple[Sample, ...]:
    """Reads a sample sheet, a rack scan or a plate grid.

    No sample is dropped, merged or renamed in silence.

    Args:
        path: A table as a path ("-" is standard input), bytes or a binary file.
        id_column: The heading of the identifiers, if it is not a usual one.
        prior_column: The heading of the priors, if it is not a usual one.
        sheet: The sheet of a workbook.
        default_prior: The prior of a sample that has none.
        encoding: The code page of a text file, such as "cp1250".
        skip_unread: Leaves out the tubes whose barcode a scanner could not read, with a notice.
        protocol: A protocol's file, which gives whichever of these arguments you do not.
        diseases: A panel's diseases, each with the prior of a sample that has none, or None. Its
            columns are headed as in "prior FluA". Two or more such columns make a panel anyway.
        cluster_column: The heading of households, herds or other clusters. A blank is alone.
        never_mix: The heading of owners or the like. Samples that differ there share no pool.
        keep_columns: The headings of columns that a run is to keep, so that priors can be learnt
            from it. No other column is stored.

    Returns:
        The samples, in the order of the sheet.

    Raises:
        InputError: The sheet is unreadable or doubtful. The message names the line.

    Examples:
        >>> pooltree.read_samples(b"id;risk\\n007;17%")[0].prior
        Fraction(17, 100)
    """
    default = None if default_prior is None else parse_prior(default_prior)
    known = ({heading(prior_column)} if prior_column else PRIOR_HEADINGS) | id_headings(id_column)
    table = read_table(path, known, sheet, encoding, MAX_BATCH)
    defaults = {n: default if p is None else parse_prior(p) for n, p in (diseases or {}).items()}
    panel = _panel(table, id_column, prior_column, defaults, default)
    if len(defaults) == 1 and not panel:  # its column may have any of the usual headings
        (default,) = defaults.values()
    tubes, in_percent = _tubes(table, id_column, prior_column, bool(panel) or default is not None)
    table.note_hidden(list({tube.row.line: tube.row for tube in tubes}.values()))
    tubes = racks.samples_among(table, tubes, skip_unread)
    if not tubes:
        raise InputError(f"{table.name} holds no samples.")
    check_identifiers(table, tubes)
    if panel:
        samples = _with_panel(table, tubes, panel)
    else:
        plain = (
            Sample(t.id, _prior(table, t, in_percent, default), t.well or None, t.rack or None)
            for t in tubes
        )
        samples = with_diseases(plain, tuple(defaults) or ("",))
    if keep_columns:
        titles = [keep_columns] if isinstance(keep_columns, str) else list(keep_columns)
        cells = zip(
            *(_labels(table, tubes, title, "`keep_columns`") for title in titles), strict=True
        )
        kept = (tuple(zip(titles, (cell or "" for cell in own), strict=True)) for own in cells)
        samples = tuple(replace(s, columns=own) for s, own in zip(samples, kept, strict=True))
    if not (cluster_column or never_mix):
        return samples
    clusters = _labels(table, tubes, cluster_column, "`cluster_column`")
    groups = _labels(table, tubes, never_mix, "`never_mix`")
    if never_mix and not any(groups):
        raise InputError(f"{table.name}: the column {never_mix!r} is blank; fill it in.")
    if never_mix and None in groups:
        notify(f"{table.name}: {groups.count(None)} samples have no {never_mix}, and go alone.")
    named = zip(samples, clusters, groups, strict=True)
    return tuple(replace(sample, cluster=cluster, group=group) for sample, cluster, group in named)


def _labels(table: Table, tubes: list[Tube], title: str | None, parameter: str) -> list[str | None]:
    """What each tube has in this column. A blank is None."""
    if not title:
        return [None] * len(tubes)
    header = table.header({heading(title)}) or table.header(id_headings(None)) or table.rows[0]
    column = table.column(header, (), title, parameter)
    assert column is not None
    rows = [tube.row for tube in tubes]
    table.check_spelling(rows, column)
    cells = (" ".join(cell.split()) for cell in table.values(rows, column))
    return [None if is_blank(cell) else cell for cell in cells]


class _Source(NamedTuple):
    """Of one disease's priors."""

    column: int | None
    in_percent: bool
    default: Fraction | None


def _panel(
    table: Table,
    id_column: str | None,
    prior_column: str | None,
    defaults: dict[str, Fraction | None],
    default: Fraction | None,
) -> dict[str, _Source]:
    """Nothing if the sheet has plain priors."""
    if defaults:
        require_disease_names(tuple(defaults))
    if prior_column and len(defaults) > 1:
        raise InputError('a panel has no one `prior_column`; head each as in "prior FluA".')
    header = None if prior_column else table.header(id_headings(id_column))
    if not header:
        return {n: _Source(None, False, p) for n, p in defaults.items() if len(defaults) > 1}
    named = diseases_named(header, KINDS_OF_PRIOR)
    named = {k: n for k, n in named.items() if heading(header.at(k)) not in PRIOR_HEADINGS}
    has_plain = not PRIOR_HEADINGS.isdisjoint(map(heading, header.cells))
    is_expected = not set(map(folded, defaults)).isdisjoint(map(folded, named.values()))
    if len(defaults) <= 1 and not is_expected and (has_plain or len(named) <= 1):
        return {}
    if named:
        require_disease_names(tuple(named.values()))
    defaults = defaults or dict.fromkeys(named.values(), default)
    columns = {folded(name): column for column, name in named.items()}
    others = [name for name in named.values() if folded(name) not in map(folded, defaults)]
    if others:
        raise table.error(header, f"{others[0]} is not among the diseases {listed([*defaults])}.")
    sources = {}
    for name, own in defaults.items():
        column = columns.get(folded(name))
        sources[name] = _Source(column, column is not None and _is_percent(header.at(column)), own)
    return sources


def _with_panel(table: Table, tubes: list[Tube], panel: dict[str, _Source]) -> tuple[Sample, ...]:
    if any(not is_blank(tube.prior) for tube in tubes):
        raise InputError(
            f"{table.name} has one prior for each sample, which does not say of which disease. "
            f'Head a column for each, as in "prior {next(iter(panel))}".'
        )
    rows = [tube.row for tube in tubes]
    priors = {}
    for name, (column, in_percent, default) in panel.items():
        cells = zip(tubes, table.values(rows, column), strict=True)
        try:
            priors[name] = [
                _prior(table, tube._replace(prior=cell), in_percent, default)
                for tube, cell in cells
            ]
        except InputError as error:
            raise InputError(f"for {name}: {error}") from None
    bare = (Sample(t.id, Fraction(), t.well or None, t.rack or None) for t in tubes)
    return tuple(with_prior(s, {n: priors[n][k] for n in panel}) for k, s in enumerate(bare))


def _is_percent(title: str) -> bool:
    return bool(re.search("%|percent|pct", title, re.IGNORECASE))


def _tubes(
    table: Table, id_column: str | None, prior_column: str | None, has_default: bool
) -> tuple[list[Tube], bool]:
    """The rows of any layout, and whether the priors' heading says that they are percentages."""
    priors = {heading(prior_column)} if prior_column else PRIOR_HEADINGS
    names = id_headings(id_column)
    if not (id_column or prior_column) and (tubes := racks.from_grids(table)):
        return tubes, False
    header = (
        table.header(priors, names)
        or table.header(racks.WELL_HEADINGS + racks.POSITION_HEADINGS, names)
        or _lone_header(table, priors)
        or _lone_header(table, names)
    )
    if header is None:
        if table.rows and (id_column or prior_column):
            table.column(table.rows[0], (), prior_column or id_column)
        tubes = racks.from_scan(table)
        if tubes:
            return tubes, False
        rows, ids, prior = _without_header(table, has_default)
        return tubes_of(table, rows, ids, prior), False
    body = racks.without_repeated_headers(table, header)
    rows = body.below(header)
    prior = table.column(header, PRIOR_HEADINGS, prior_column, "`prior_column`")
    if prior is None and not has_default:
        raise table.error(
            header,
            f"none of {listed(header.cells)} is a usual name for the priors; choose one with "
            "`prior_column`, or give `default_prior`.",
        )
    for row in table.rows[: table.rows.index(header)]:
        if prior is not None and _PROBABILITY.fullmatch(row.at(prior)):
            raise table.error(row, "this looks like a sample above the header; move it below.")
    tubes = tubes_of(table, rows, find_id_column(body, header, id_column, prior), prior)
    places = zip(tubes, *racks.wells_and_racks(table, header, rows), strict=True)
    in_percent = prior is not None and _is_percent(header.at(prior))
    return [
        Tube(t.row, t.id, t.prior, well, rack, t.column) for t, well, rack in places
    ], in_percent


def tubes_of(
    table: Table, rows: list[Row], ids: int | None, priors: int | None = None
) -> list[Tube]:
    """Without a column of identifiers, the rows are numbered."""
    pairs = enumerate(zip(rows, table.values(rows, priors), strict=True), start=1)
    if ids is None:
        return [Tube(row, str(number), prior) for number, (row, prior) in pairs]
    return [Tube(row, row.at(ids), prior, column=ids) for _, (row, prior) in pairs]


def id_headings(chosen: str | None) -> set[str]:
    return {heading(chosen)} if chosen else ID_HEADINGS | _NAME_HEADINGS


def find_id_column(table: Table, header: Row, chosen: str | None, values: int | None) -> int | None:
    """None if the table has only the column `values`, so that its rows are numbered."""
    for usual in (ID_HEADINGS, _NAME_HEADINGS):
        column = table.column(header, usual, chosen, "`id_column`")
        if column is not None:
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


def check_identifiers(table: Table, tubes: list[Tube]) -> None:
    for column in {tube.column for tube in tubes} - {-1}:
        table.check_spelling([tube.row for tube in tubes if tube.column == column], column)
    seen: dict[str, Tube] = {}
    doubts = []
    for tube in tubes:
        row, name = tube.row, tube.id
        if not name:
            raise table.error(row, "a sample has no identifier; give it one, or delete the row.")
        if tube is tubes[-1] and heading(name) in _SUMMARIES:
            raise table.error(row, f"{name!r} looks like a summary; delete the row, or rename it.")
        if "\n" in name:
            raise table.error(row, "an identifier spans lines; remove its quotation marks.")
        if re.fullmatch(r"#[A-Z/0]{3,7}[!?]", name):
            raise table.error(row, f"the identifier is the error {name}; mend its formula.")
        doubt = table.doubts.get((row.line, tube.column))
        if doubt:
            doubts.append(f"line {row.line}: {name!r} {doubt}")
        elif re.fullmatch(r"\d[.,]\d+E\+\d\d", name):
            doubts.append(f"line {row.line}: {name!r} looks rounded")
        first = seen.setdefault(name, tube)
        if first is not tube:
            raise InputError(
                f"{table.name}: {name!r} is on line {first.row.line} and on line {row.line}; give "
                "each sample its own identifier."
            )
    if doubts:
        more = f"; and so {len(doubts) - 8} more" * (len(doubts) > 8)
        notify(
            f"{table.name}, {'; '.join(doubts[:8])}{more}. A spreadsheet may have changed such an "
            "identifier; check it against its tube."
        )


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


def _prior(table: Table, tube: Tube, in_percent: bool, default: Fraction | None) -> Fraction:
    row, name, text = tube.row, tube.id, tube.prior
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
