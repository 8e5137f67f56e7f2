"""Bio-Rad CFX: the Cq results or the summary, from CFX Manager or CFX Maestro."""

import re
from dataclasses import replace

from ..lab.readings import Export
from .columns import Columns, find_blocks, readings
from .document import Document

_COLUMNS = Columns(
    ("well",),
    ("sample",),
    ("content",),
    ("target",),
    ("fluor",),
    calls=("call",),
    others="biologicalsetname",
)


def read(document: Document) -> Export | None:
    found = find_blocks(document, _COLUMNS.well, lambda block: block.has("fluor", "content"))
    if not found:
        return None
    # Its text files say NaN where nothing amplified, and its own workbooks leave a blank.
    says_nan = any(block.cell(row, "ct") == "NaN" for block in found for row in block.rows)
    columns = replace(_COLUMNS, blank_is_flat="Run Information" in document.sheets and not says_nan)
    plate = []
    for block in found:
        for row, reading in readings(block, columns):
            group = re.search(r"-0*([0-9]{1,4})$", block.cell(row, "content")[:40])  # as in Unkn-1
            plate.append(replace(reading, replicate=group[1] if group else ""))
    return Export(document.name, "Bio-Rad CFX", tuple(plate))
