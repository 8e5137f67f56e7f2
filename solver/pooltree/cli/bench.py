"""`pooltree bench`."""

from typing import Annotated

from typer import Exit, Option

from ..drawing.text import columns
from ..model.errors import InputError
from ..solving import ENGINES
from . import options
from .display import complain, show, show_json


def bench(
    size: Annotated[list[int] | None, Option(metavar="N", help="Repeatable.")] = None,
    method: Annotated[list[str] | None, Option(metavar="NAME", help="Repeatable.")] = None,
    cases: Annotated[str | None, Option(metavar="FILE", help="Cases with known optima.")] = None,
    time_limit: options.TimeLimit = 60,
    json: options.Json = False,
) -> None:
    """Time the methods side by side, and fail if two exact ones disagree.

    Example: pooltree bench --size 3 --method dp --method bnb
    """
    from ..bench.cases import Selection
    from ..bench.methods import compare

    if set(method or ()) - set(ENGINES):
        raise InputError(f"choose each --method from {', '.join(ENGINES)}.")
    chosen = Selection(sizes=tuple(size or ()), file=cases).cases(range(2, 10))
    records = list(compare(chosen, method or list(ENGINES), time_limit))
    if json:
        show_json({"methods": records})
    elif records:
        cells = ([f"{v:.10g}" if isinstance(v, float) else v for v in r.values()] for r in records)
        show(columns([list(records[0]), *cells]))
    if wrong := sorted({record["case"] for record in records if not record["agrees"]}):
        complain("error", f"the methods disagree on {', '.join(wrong)}.")
        raise Exit(1)
