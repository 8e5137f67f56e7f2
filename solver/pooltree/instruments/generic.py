"""Any other table with wells or names, and Cts: in one column, or in one for each target."""

import re
from dataclasses import replace

from ..lab.readings import Export, Reading
from ..tables.table import Row
from .columns import NAME_HEADINGS, Block, Columns, find_blocks, is_ct_heading, readings
from .document import Document

_COLUMNS = Columns(
    well=("wellposition", "well", "wellid", "position", "pos"),
    name=NAME_HEADINGS,
    role=("task", "content", "welltype", "role", "type", "sampletype"),
    target=("targetname", "target", "gene", "genename", "assay", "detector"),
    dye=("dye", "fluor", "fluorophore", "reporter", "channel"),
    calls=("ampstatus", "call", "result", "interpretation"),
)
_NAMED_CT = re.compile(r"c[tq][ _(-]+(.{1,30}?)\)?|(.{1,30}?)[ _-]+\(?c[tq]\)?", re.IGNORECASE)
_DERIVED = re.compile(
    r"mean|av[eg]|median|\bs[de]\b|dev|err|thresh|delta|[Δ∆?]|conf|cut|comment|value|auto|\brep\b",
    re.IGNORECASE,
)


def read(document: Document) -> Export | None:
    def is_ct(cell: str) -> bool:
        return is_ct_heading(cell) or bool(_target_in(cell))

    found = find_blocks(document, _COLUMNS.well + _COLUMNS.name, lambda _: True, is_ct=is_ct)
    plate = [reading for block in found for reading in _readings(block)]
    # A worklist with Cts typed in has a row for each sample, and most of them blank.
    filled = {(reading.place, reading.target) for reading in plate if reading.is_read}
    kept = (r for r in plate if r.is_read or not r.well or (r.place, r.target) not in filled)
    return Export(document.name, "a table of Cts", tuple(kept)) if found else None


def _readings(block: Block) -> list[Reading]:
    cells = block.header.cells
    named = {i: target for i, cell in enumerate(cells) if (target := _target_in(cell))}
    is_long = block.has("ct") and (not named or any(map(block.has, _COLUMNS.target + _COLUMNS.dye)))
    if is_long:
        if sum(map(is_ct_heading, cells)) > 1:
            raise block.table.error(block.header, "two columns hold Cts; name each as in 'N1 Ct'.")
        return [reading for _, reading in readings(block, _COLUMNS)]
    if len(named) > 20:
        raise block.table.error(block.header, "more than 20 columns hold Cts.")
    found = []
    for column, target in named.items():
        # One target at a time. A row that is called positive need not be so on each.
        header = [
            "Ct" if i == column else "" if is_ct_heading(c) else c for i, c in enumerate(cells)
        ]
        view = replace(block, header=Row(block.header.line, header))
        for _, reading in readings(view, replace(_COLUMNS, target=(), dye=())):
            if reading.call == "positive" and len(named) > 1:
                reading = replace(reading, call=None, is_well_positive=True)
            found.append(replace(reading, target=target))
    return found


def _target_in(cell: str) -> str:
    """The N1 of "N1 Ct" or "Ct (N1)"."""
    cell = re.sub(r"(?i)(?<=c[tq])[ _]?value", "", cell)
    match = _NAMED_CT.fullmatch(cell)
    return "" if not match or _DERIVED.search(cell) else match[1] or match[2]
