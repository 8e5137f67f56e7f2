"""Which pool each well of an export holds."""

import re
from collections import defaultdict
from hashlib import sha256

from ..instruments.qpcr import Criteria, Well
from ..lab.run import Result, Run
from ..model.errors import InputError, notify
from ..tables.table import listed

_POOL_NAME = re.compile(
    r"p(?:ool)?[ _-]{0,3}(?:p(?=\d))?0{0,9}(\d{1,9})(?:[ _-]+rep\w*)?", re.IGNORECASE
)
_POOL_IN_NAME = re.compile(
    r"(?<![a-z\d])p(?:ool)?[ _-]{0,3}0{0,9}(\d{1,9})(?![a-z\d])", re.IGNORECASE
)


def results_by_pool(
    wells: list[Well], run: Run, criteria: Criteria, name: str
) -> tuple[dict[str, Result], str]:
    """By sample name where wells are named like pools, else by position. Also gives the source."""
    mark = sha256(repr([(well.name, well.ct) for well in wells]).encode()).hexdigest()[:12]
    places = {w.name: f"P{match[1]}" for w in wells if (match := _POOL_NAME.fullmatch(w.sample))}
    if not places:
        places = _by_position(run, criteria, mark)
        if named := sorted({well.sample for well in wells if well.sample and well.name in places}):
            notify(f"{name}: wells are matched by position, not by names like {listed(named, 2)}.")
    _check_names(wells, places, run, name)
    if strays := [well.name for well in wells if well.name not in places]:
        notify(f"{name}: the wells {listed(strays)} match no pool; is this the right plate?")
    found = defaultdict(set)
    for well in wells:
        if well.result and well.name in places:
            found[places[well.name]].add(well.result)
    if not found:
        raise InputError(f"no well of {name} has a reading for a pool of this round.")
    if missing := [pool.id for pool in run.ledger.due.values() if pool.id not in found]:
        notify(f"{name} has no reading for {listed(missing)}, so they are still due.")
    results: dict[str, Result] = {
        pool: calls.pop() if len(calls) == 1 else "invalid" for pool, calls in found.items()
    }
    return results, f"{name}, {criteria.target} up to Ct {criteria.ct_cutoff:g}, readings {mark}"


def _check_names(wells: list[Well], places: dict[str, str], run: Run, name: str) -> None:
    """A well that is named after another pool, or a sample outside its own, has been moved."""
    samples = {sample.id for sample in run.samples}
    for well in wells:
        pool = run.pools.get(places.get(well.name, ""))
        if pool is None or well.sample == pool.id or well.sample in pool.samples:
            continue
        mentioned = {f"P{number}" for number in _POOL_IN_NAME.findall(well.sample)}
        if well.sample in samples or (mentioned & run.pools.keys() and pool.id not in mentioned):
            raise InputError(
                f"{name}: {well.name} would be read as {pool.id}, but is named {well.sample!r}. "
                "Name each well after its pool alone (P1, P2, ...), or type the results."
            )


def _by_position(run: Run, criteria: Criteria, mark: str) -> dict[str, str]:
    """Every round starts at A1, so positions alone cannot tell an old plate from the new one."""
    earlier = {run.pools[entry.pool].round for entry in run.log if entry.source.endswith(mark)}
    if criteria.round:
        round = criteria.round
    elif run.round == 1 and run.ledger.positions_are_in_doubt():
        raise InputError(
            "the wells are not named like pools, so the export could be of a plate that was filled "
            "before the plan or its layout changed, whose pools are void. If it follows the latest "
            "worklist, give `round=1`."
        )
    elif run.round == 1 or len(earlier) == 1:
        round = min(earlier, default=1)
    else:
        raise InputError(
            "the wells are not named like pools (P1, P2, ...), so the export could be of any "
            f"round; name them, or give `round` (the current one is {run.round})."
        )
    if not criteria.round and round != run.round:
        notify(
            f"these readings were recorded for round {round}, and are taken as that round again. "
            f"If they really are new, give `round={run.round}`."
        )
    pools = [pool for pool in run.pools.values() if pool.round == round]
    if (plates := len({pool.plate for pool in pools})) > 1 and not criteria.plate_number:
        raise InputError(f"round {round} fills {plates} plates; say which with `plate_number`.")
    return {pool.well: pool.id for pool in pools if pool.plate == (criteria.plate_number or 1)}
