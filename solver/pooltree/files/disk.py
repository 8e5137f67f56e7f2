"""Bytes from a file, with clear errors and a limit on their number."""

import io
import os
import sys
from pathlib import Path
from typing import BinaryIO, TypeAlias

from ..model.errors import InputError

MAX_BYTES = 1 << 30
_PIECE = 1 << 20
PathLike: TypeAlias = str | os.PathLike[str]


def read_bytes(path: PathLike) -> bytes:
    """The whole file; `-` is standard input."""
    try:
        if path == "-":
            return read_stream(sys.stdin.buffer, "standard input")
        with Path(path).open("rb") as file:
            _require_small(os.fstat(file.fileno()).st_size, path)
            return read_stream(file, str(path))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}.") from None


def read_stream(stream: BinaryIO, name: str) -> bytes:
    # A piece at a time, as `read(limit)` would set that much memory aside for any file.
    data = io.BytesIO()
    while piece := stream.read(_PIECE):
        data.write(piece)
        _require_small(data.tell(), name)
    return data.getvalue()


def _require_small(size: int, name: PathLike) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_BYTES >> 30} GiB.")
