"""The one list of instruments. A new make is a module beside this, and a line here.

A reader is a function `read(document)`. It gives None for a file that is not in its layout.
"""

from collections.abc import Callable

from ..lab.readings import Export
from ..model.errors import InputError
from . import applied_biosystems, ariamx, cfx, generic, lightcycler, opticon, rdml, rotor_gene, sds
from .document import Document

# The first that knows a file reads it, so the generic reader comes last.
READERS: dict[str, Callable[[Document], Export | None]] = {
    "rdml": rdml.read,
    "sds": sds.read,
    "cfx": cfx.read,
    "ariamx": ariamx.read,
    "opticon": opticon.read,
    "lightcycler": lightcycler.read,
    "rotor_gene": rotor_gene.read,
    "applied_biosystems": applied_biosystems.read,
    "generic": generic.read,
}


class NoCtsError(InputError):
    """The file is no export that any reader knows."""


def read_export(document: Document) -> Export:
    for read in READERS.values():
        if export := read(document):
            if not export.readings:
                raise InputError(f"{document.name} has the columns of an export, but no wells.")
            return export
    raise NoCtsError(
        f"{document.name} has no column of Cts (Ct, Cq or Cp) beside wells or names. Export the "
        "table of results, not the curves or the plate's set-up."
    )
