"""Roche LightCycler 480: the table of an absolute quantification, for one filter."""

from dataclasses import replace

from ..lab.readings import Export, Reading
from ..tables.table import Row
from .columns import Block, Columns, find_blocks, readings, with_remark
from .document import Document
from .words import gravest, is_yes

_COLUMNS = Columns(
    ("pos",), ("name",), ("type",), ("targetname",), calls=("call",), blank_is_flat=True
)


def read(document: Document) -> Export | None:
    found = find_blocks(document, _COLUMNS.well, lambda block: block.has("include", "name"))
    plate = tuple(
        _reading(b, row, reading) for b in found for row, reading in readings(b, _COLUMNS)
    )
    return Export(document.name, "Roche LightCycler 480", plate) if found else None


def _reading(block: Block, row: Row, reading: Reading) -> Reading:
    # The line above ends in "Selected Filter: FAM (465-510)".
    title = " ".join(block.above[-1].cells) if block.above else ""
    dye = title.partition("Selected Filter:")[2].strip()[:80]
    status = block.cell(row, "status")
    if status.startswith("?"):  # Detector Call uncertain
        reading = replace(reading, call=gravest(reading.call, "inconclusive"))
    elif status.startswith(">"):  # Late Cp call: a real curve, with its Cp cut to a round number
        reading = replace(reading, call=gravest(reading.call, "amplified"))
    return replace(
        with_remark(reading, "" if status.startswith("E") else status),  # E is about quantities
        target=reading.target or dye,
        dye=dye.partition(" (")[0],
        is_omitted=not is_yes(block.cell(row, "include")),
    )
