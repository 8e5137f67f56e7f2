"""A file that may be an export."""

from dataclasses import dataclass
from functools import cached_property

from ..tables.reading import parse_sheets
from ..tables.table import Table

# By these the separator of a text file is told.
_HEADINGS = {
    *("well", "wellposition", "wellset", "pos", "position", "no", "ct", "cq", "cp", "crt"),
    *("name", "sample", "samplename", "target", "targetname", "pool", "poolid", "poolname"),
    *("result", "results", "testresult", "outcome", "call", "interpretation"),
}


@dataclass(frozen=True)
class Document:
    data: bytes
    name: str
    sheet: str | None = None  # that the user chose
    encoding: str | None = None

    @cached_property
    def sheets(self) -> dict[str, Table]:
        """By title. Text is one sheet, with a blank title."""
        return parse_sheets(self.data, self.name, _HEADINGS, self.sheet, self.encoding)

    @property
    def candidates(self) -> dict[str, Table]:
        """The sheets that may hold the results."""
        chosen = self.sheet and self.sheet.casefold()
        return {t: table for t, table in self.sheets.items() if chosen in (None, t.casefold())}
