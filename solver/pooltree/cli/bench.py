"""`pooltree bench`."""

from click import Choice, IntRange, command, option

from ..drawing.text import columns
from ..solving import ENGINES
from . import options
from .display import complain, show, show_json


@command()
@option("--size", "sizes", type=IntRange(1), multiple=True, metavar="N", help="Repeatable.")
@option("--method", "methods", type=Choice(list(ENGINES)), multiple=True, help="Repeatable.")
@option("--cases", metavar="FILE", help="Cases with known optima, in place of the families.")
@options.time_limit
@options.json
def bench(
    sizes: tuple[int, ...],
    methods: tuple[str, ...],
    cases: str | None,
    time_limit: float,
    json: bool,
) -> int:
    """Time the methods side by side.

    Example: pooltree bench --size 3 --method dp --method bnb
    """
    from ..bench.cases import Selection
    from ..bench.methods import compare

    chosen = Selection(sizes=sizes, file=cases).cases(range(2, 10))
    records = list(compare(chosen, methods or list(ENGINES), time_limit))
    if json:
        show_json({"methods": records})
    elif records:
        cells = ([f"{v:.10g}" if isinstance(v, float) else v for v in r.values()] for r in records)
        show(columns([list(records[0]), *cells]))
    if wrong := sorted({record["case"] for record in records if not record["agrees"]}):
        complain("error", f"the methods disagree on {', '.join(wrong)}.")
    return 1 if wrong else 0
