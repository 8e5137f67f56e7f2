"""Applied Biosystems' older SDS software, for the 7900HT and the 7300 and 7500."""

import re
from dataclasses import replace

from ..lab.readings import Export
from .columns import Columns, find_blocks, readings, with_remark
from .document import Document

_COLUMNS = Columns(
    well=("pos", "position", "well"),
    name=("samplename", "sample"),
    role=("task",),
    target=("detectorname", "detector"),
    dye=("reporter",),
    calls=("call",),
)


def read(document: Document) -> Export | None:
    found = find_blocks(document, _COLUMNS.well, lambda block: any(map(block.has, _COLUMNS.target)))
    if not found:
        return None
    # Its wells may be numbers, and only a number past 96 tells what plate they are on.
    numbers = [block.cell(row, *_COLUMNS.well) for block in found for row in block.rows]
    is_large = any(re.fullmatch(r"9[7-9]|[1-3][0-9][0-9]", number) for number in numbers)
    columns = replace(_COLUMNS, plate=384 if is_large else None)
    plate = (
        with_remark(
            reading, "Flagged" * (block.cell(row, "flag") == "Flagged" and bool(reading.ct))
        )
        for block in found
        for row, reading in readings(block, columns)
    )
    return Export(document.name, "Applied Biosystems SDS", tuple(plate))
