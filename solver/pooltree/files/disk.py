"""Bytes in and out, with clear errors and no half-written file."""

import io
import os
import secrets
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from ..model.errors import InputError
from .contents import holds_priors, holds_results

MAX_BYTES = 1 << 30
_PIECE = 1 << 20
_LOCK_SECONDS = 120
_TABLES = (".csv", ".tsv", ".txt", ".xlsx")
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


def check_writable(path: PathLike, force: bool = False, new: bytes = b"") -> None:
    """Fails if the folder is missing, or the file must not be replaced by the `new` contents."""
    try:
        if not Path(path).resolve().parent.is_dir() or Path(path).is_dir():
            raise InputError(f"cannot write {path}: its folder does not exist, or it is a folder.")
        old = read_bytes(path) if not force and Path(path).is_file() else b""
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}.") from None
    loses_sheet = (
        Path(path).suffix.lower() in _TABLES and holds_priors(old) and not holds_priors(new)
    )
    if loses_sheet or holds_results(old):
        raise InputError(
            f"{path} holds {'samples' if loses_sheet else 'results'}, and was left as it is. "
            "Choose another name; `plan` and `solve` replace it with `force=True`."
        )


def keep_apart(outputs: Sequence[PathLike | None], inputs: Sequence[PathLike] = ()) -> None:
    """Refuses an output that is also an input or another output, under whatever name."""
    named = [path for path in outputs if path]
    for k, output in enumerate(named):
        if any(_is_same_file(output, other) for other in named[:k]):
            raise InputError(
                f"{output} is named for two outputs, and would lose one; name another."
            )
        if os.path.isfile(output) and any(_is_same_file(output, path) for path in inputs):  # noqa: PTH113
            raise InputError(f"{output} is also the input, and would be lost; name another.")


def _is_same_file(first: PathLike, second: PathLike) -> bool:
    try:
        return Path(first).samefile(second) and Path(first).is_file()  # a device takes both
    except OSError:  # one of them is still to be written, or is no path at all
        return len({os.path.normcase(os.path.realpath(path)) for path in (first, second)}) == 1


@contextmanager
def locked(path: PathLike) -> Iterator[None]:
    """Keeps other writers out. The system frees the lock if its holder dies."""
    from filelock import FileLock, Timeout

    check_writable(path, force=True)
    target = Path(path).resolve()
    lock = FileLock(target.with_name(f".{target.name}.lock"), timeout=_LOCK_SECONDS)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"another command is still writing {path}; try again.") from None
    except OSError as error:
        raise InputError(f"cannot lock {path}: {error.strerror or error}.") from None
    try:
        yield
    finally:
        lock.release()


def write_file(path: PathLike, data: bytes, *, force: bool = False) -> None:
    """After a crash or a full disk, the path holds the old contents or the new, never a mix."""
    check_writable(path, force, data)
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
