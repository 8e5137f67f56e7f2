"""The one list of analysers."""

from ..instruments.document import Document
from ..lab.readings import Export


def read_analyser(document: Document) -> Export | None:
    """None if the file is in no maker's layout."""
    return None


def read_calls(document: Document) -> Export | None:
    """None if the file is no table of barcodes and calls."""
    return None
