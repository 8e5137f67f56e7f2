"""A quick look into a file that is about to be replaced. It errs towards sparing the file."""

import json
import re
from contextlib import suppress

from ..instruments.qpcr import CT_HEADINGS, WELL_HEADINGS
from ..model.errors import InputError
from ..tables.archives import unpack
from ..tables.headings import heading
from .headings import (
    POOL_HEADINGS,
    PRIOR_HEADINGS,
    RESULT_HEADINGS,
)

PLAN_FORMAT = "pooltree-plan/1"
_GLANCE = 1 << 16  # bytes


def holds_results(data: bytes) -> bool:
    """A table of results, an export, or a plan file that is not plainly empty of results."""
    data = _as_utf8(data)
    if data.lstrip().startswith(b"{") and re.search(rb'"format"\s*:\s*"pooltree-plan', data):
        try:
            plan = json.loads(data)
            return bool(plan["log"] != [] or plan["format"] != PLAN_FORMAT)
        except (ValueError, KeyError, RecursionError):
            return True
    places, readings = POOL_HEADINGS | WELL_HEADINGS, RESULT_HEADINGS | CT_HEADINGS
    return bool(re.search(rb"(?im)^\[Results\]", data)) or any(
        row & places and row & readings for row in _rows(data)
    )


def holds_priors(data: bytes) -> bool:
    return any(row & PRIOR_HEADINGS for row in _rows(data))


def _rows(data: bytes) -> list[set[str]]:
    """The first cells of a table, as headings. Each part of a workbook counts as one row."""
    if data.startswith(b"PK\x03\x04"):
        with suppress(InputError):
            parts = unpack(data, "").values()
            texts = (part[: 16 * _GLANCE].decode(errors="replace") for part in parts)
            return [set(map(heading, re.findall(r">([^<>]{1,80})</t>", text))) for text in texts]
    text = _as_utf8(data[:_GLANCE]).decode(errors="replace").lstrip()
    if text.startswith(("{", "<", "digraph")) or "\0" in text:  # no table at all
        return []
    return [
        {heading(cell[:80]) for cell in re.split(separator, line)}
        for line in text.splitlines()[:200]
        for separator in (r"[,;\t|]", " ")
    ]


def _as_utf8(data: bytes) -> bytes:
    if data.startswith((b"\xff\xfe\0\0", b"\0\0\xfe\xff")):
        return data.decode("utf-32", "replace").encode()
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return data.decode("utf-16", "replace").encode()
    return data.removeprefix(b"\xef\xbb\xbf")
