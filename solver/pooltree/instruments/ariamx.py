"""Agilent AriaMx and AriaDx, and the Stratagene Mx3000P and Mx3005P: the tabular results."""

from dataclasses import replace

from ..lab.plates import well_name
from ..lab.readings import Export
from .columns import Block, Columns, find_blocks, readings
from .document import Document
from .words import role_of

_COLUMNS = Columns(
    ("well",), ("wellname",), ("welltype",), ("target", "assay"), ("dye",), others="finalcall"
)


def read(document: Document) -> Export | None:
    def fits(block: Block) -> bool:
        is_mx3000p = block.has("assay", "welltype")
        return is_mx3000p or (block.has("dye") and any(map(block.has, ("wellname", "welltype"))))

    found, types, plate = find_blocks(document, _COLUMNS.well, fits), _well_types(document), []
    for block in found:
        for row, reading in readings(block, _COLUMNS):
            # The final call says only whether the last reading is above the threshold.
            if block.cell(row, "finalcall") == "+":
                reading = replace(reading, call="amplified")
            plate.append(
                replace(
                    reading,
                    name=reading.name or block.cell(row, "samplename").strip("-"),
                    role=reading.role
                    if block.has("welltype")
                    else role_of(types.get(reading.well, "")),
                    replicate=block.cell(row, "replicate").strip("-"),
                )
            )
    return Export(document.name, "Agilent AriaMx", tuple(plate)) if found else None


def _well_types(document: Document) -> dict[str, str]:
    """A workbook has them in its plate set-up, even where its results leave that column out."""
    setup = document.sheets.get("Plate Setup")
    if not setup or not (header := setup.header({"well"}, {"welltype"})):
        return {}
    block = Block(setup, [], header, setup.rows)
    return {well_name(block.cell(r, "well")) or "": block.cell(r, "welltype") for r in block.rows}
