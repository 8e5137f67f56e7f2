"""Bio-Rad CFX and QuantStudio exports: from each well's Ct to a result, without guessing."""

import re
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

from ..lab.plates import well_name
from ..lab.run import Result
from ..model.errors import InputError, notify
from ..tables.headings import heading
from ..tables.table import Row, Table, listed

WELL_HEADINGS = {"well", "wellposition"}
CT_HEADINGS = {"ct", "cq", "c\u0442", "crt"}  # some exports write the t in Cyrillic
_CONTROLS = {"ntc": "negative", "neg": "negative", "pos": "positive"}
_CONTROL_NAME = re.compile(r"(ntc|(neg(ative)?|pos(itive)?)(ctrl|control))\d*")
_NO_SIGNAL = {"undetermined", "nan", "n/a", "na", "no ct", "no cq"}


@dataclass(frozen=True)
class Criteria:
    """How the user wants an export read."""

    target: str | None = None
    ct_cutoff: float | None = None
    control: str | None = None
    round: int | None = None
    plate_number: int | None = None


class Well(NamedTuple):
    name: str
    sample: str
    ct: str
    result: Result | None  # None where the export gives no reading


class _Reading(NamedTuple):
    row: Row
    well: str
    sample: str
    target: str
    dye: str
    task: str
    ct: str
    omit: str
    status: str

    @property
    def role(self) -> str:
        """Blank for an unknown. A control may be marked by its task, or only by its name."""
        if self.task and not self.task.casefold().startswith("unk"):
            return self.task.casefold()
        return name if _CONTROL_NAME.fullmatch(name := heading(self.sample)) else ""


def read_export(table: Table, criteria: Criteria) -> list[Well]:
    readings = _readings(table)
    targets = _of_target(table, readings, criteria.target, "`target`")
    if criteria.ct_cutoff is None or not 0 < criteria.ct_cutoff <= 100:
        raise InputError(
            "an export needs `ct_cutoff`, above 0 and at most 100: the highest positive Ct."
        )
    controls = (
        _of_target(table, readings, criteria.control, "`control`") if criteria.control else []
    )
    if {reading.row.line for reading in targets} & {reading.row.line for reading in controls}:
        raise InputError(
            "`target` and `control` name the same reading; a control is not the target."
        )
    working = {c.well for c in controls if _call(table, c, 100) == "positive"}

    wells = []
    for reading in targets:
        result = _call(table, reading, criteria.ct_cutoff)
        if reading.role:
            expected = _CONTROLS.get(reading.role[:3])
            if expected and result in _CONTROLS.values() and result != expected:
                raise table.error(
                    reading.row,
                    f"the {expected} control in {reading.well} is {result}, so the plate cannot be "
                    "trusted. Run it again, or record its pools by hand.",
                )
            continue
        if result == "negative" and criteria.control and reading.well not in working:
            result = "invalid"
        wells.append(Well(reading.well, reading.sample, reading.ct, result))
    if late := [w for w in wells if w.result == "negative" and w.ct.casefold() not in _NO_SIGNAL]:
        shown = listed([f"{well.name} at Ct {well.ct}" for well in late])
        notify(f"{shown} amplified, but after the cut-off of {criteria.ct_cutoff:g}: negative.")
    return wells


def _readings(table: Table) -> list[_Reading]:
    header = table.header(WELL_HEADINGS, CT_HEADINGS)
    assert header
    headings = [heading(cell) for cell in header.cells]

    def column(*names: str) -> int:
        return next((headings.index(name) for name in names if name in headings), 1 << 30)

    columns = (
        column("wellposition", "well"),
        column("samplename", "sample"),
        column("targetname", "target"),
        column("reporter", "fluor"),
        column("task", "content"),
        column(*sorted(CT_HEADINGS)),
        column("omit"),
        column("ampstatus"),
    )
    rows = table.rows[table.rows.index(header) + 1 :]
    readings = []
    for row in takewhile(lambda row: not row.at(0).startswith("["), rows):  # the next section
        well, *rest = map(row.at, columns)
        if name := well_name(well):
            readings.append(_Reading(row, name, *rest))
    if not readings:
        raise InputError(f"{table.name} has no wells named like A1; export the well positions.")
    return readings


def _of_target(
    table: Table, readings: list[_Reading], name: str | None, option: str
) -> list[_Reading]:
    wanted = (name or "").casefold()
    found = [r for r in readings if wanted and r.target.casefold() == wanted] or [
        r for r in readings if wanted and r.dye.casefold() == wanted
    ]
    if len({reading.target for reading in found}) != 1:
        names = sorted({reading.target or reading.dye for reading in readings})
        raise InputError(f"{table.name} has the targets {listed(names)}; name one with {option}.")
    return found


def _call(table: Table, reading: _Reading, cutoff: float) -> Result | None:
    status = heading(reading.status)
    if reading.omit.casefold() in ("true", "yes", "1") or status == "inconclusive":
        return "invalid"
    if not reading.ct:
        return None
    if reading.ct.casefold() in _NO_SIGNAL:
        return "invalid" if status == "amp" else "negative"
    if not re.fullmatch(r"-?\d+([.,]\d+)?", reading.ct):
        raise table.error(reading.row, f"{reading.ct!r} is not a Ct; record this pool by hand.")
    ct = float(reading.ct.replace(",", "."))
    if ct <= 0 or (ct <= cutoff and status == "noamp"):
        return "invalid"
    return "positive" if ct <= cutoff else "negative"
