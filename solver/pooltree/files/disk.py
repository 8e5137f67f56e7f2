"""Bytes in and out, with clear errors and no half-written file."""

import os
import secrets
import stat
import sys
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

from ..model.errors import InputError

MAX_BYTES = 1 << 30
PathLike: TypeAlias = str | os.PathLike[str]


def read_bytes(path: PathLike) -> bytes:
    """The whole file; `-` is standard input."""
    too_large = InputError(f"{path} is larger than the limit of {MAX_BYTES >> 30} GiB.")
    try:
        with sys.stdin.buffer if path == "-" else Path(path).open("rb") as file:
            if path != "-" and os.fstat(file.fileno()).st_size > MAX_BYTES:
                raise too_large
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}.") from None
    if len(data) > MAX_BYTES:
        raise too_large
    return data


def write_atomically(path: PathLike, data: bytes) -> None:
    """After a crash or a full disk, the path holds the old contents or the new, never a mix."""
    try:
        if Path(path).exists() and not Path(path).is_file():  # a device or a pipe
            Path(path).write_bytes(data)
        else:
            _replace(Path(path).resolve(), data)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}.") from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".pooltree-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
    with suppress(OSError):  # not every file system can flush a folder
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
