"""The other runs in a plan file's folder."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ..lab.events import Signature
from ..lab.run import Run
from ..model.errors import InputError
from .disk import read_bytes
from .plans import load_run
from .sparing import is_plan_file

_MOST_TO_LOOK_FOR = 12  # Cts


def runs_that_may_have(signature: Signature, run: Run) -> Iterator[Run]:
    """A folder may hold years of runs, so only those whose text has one of the Cts are read."""
    if not (run.file and signature):
        return
    own = Path(run.file)
    spaced = signature[:: max(1, len(signature) // _MOST_TO_LOOK_FOR)]
    marks = [str(ct).encode() for _, ct in spaced]
    for path in sorted(own.parent.glob(f"*{own.suffix}")):
        with suppress(InputError, OSError):
            if not path.is_file() or path.samefile(own):
                continue
            data = read_bytes(path)
            if is_plan_file(data) and any(mark in data for mark in marks):
                yield load_run(path)
