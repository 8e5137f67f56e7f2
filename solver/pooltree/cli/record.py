"""`pooltree record`."""

from collections.abc import Sequence
from typing import Any

from click import argument, command, option

import pooltree

from ..lab.reports import contradictions
from ..lab.verdicts import Verdicts
from . import options
from .display import complain, show, show_json
from .lab import describe_conflict, state


@command()
@argument("plan")
@argument("results", nargs=-1, required=True)
@option("--correct", is_flag=True, help="Change results that are already recorded.")
@option("--target", metavar="NAME", help="For an export: the target, or its dye.")
@option("--ct-cutoff", type=float, metavar="CT", help="For an export: the highest positive Ct.")
@option("--control", metavar="NAME", help="The internal control; a negative without it is invalid.")
@option("--round", type=int, metavar="N", help="The round that an export's wells belong to.")
@option("--plate-number", type=int, metavar="N", help="And its plate, if the round fills several.")
@options.table
@options.json
def record(plan: str, results: Sequence[str], json: bool, **request: Any) -> None:
    """Record results in the plan's file: all of them, or none.

    RESULTS is a table with the columns pool and result, a Bio-Rad CFX or QuantStudio export, or
    words.

    Example: pooltree record monday.json P1=positive P2=negative
    """
    done = pooltree.record(plan, results, **request)
    run = done.run
    for conflict in contradictions(Verdicts(run.ledger)):
        complain("warning", describe_conflict(conflict))
    if json:
        recorded = {entry.pool: entry.result for entry in done.entries}
        return show_json(
            {
                "recorded": recorded,
                "withdrawn": done.withdrawn,
                "round": run.round,
                "done": run.done,
            }
        )
    lines = [
        f"{e.pool} {e.result}" + f" (was {e.corrects})" * bool(e.corrects) for e in done.entries
    ]
    return show([*(lines or ["Nothing new: these results were already recorded."]), *state(run)])
