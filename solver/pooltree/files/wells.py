"""Which pool each well of an export holds."""

import re
from collections import defaultdict
from hashlib import sha256

from ..lab.run import Result, Run
from ..model.errors import InputError, notify
from .qpcr import Criteria, Well
from .tables import listed


def results_by_pool(
    wells: list[Well], run: Run, criteria: Criteria, name: str
) -> tuple[dict[str, Result], str]:
    """By sample name where wells are named like pools, else by position. Also gives the source."""
    mark = sha256(repr([(well.name, well.ct) for well in wells]).encode()).hexdigest()[:12]
    named = [(w.sample.upper(), w) for w in wells if re.fullmatch(r"[Pp]\d+", w.sample)]
    found = defaultdict(set)
    for pool, well in named or _by_position(wells, run, criteria, mark):
        if well.result:
            found[pool].add(well.result)
    if not found:
        raise InputError(f"no well of {name} has a reading for a pool of this round.")
    if missing := [pool.id for pool in run.pending() if pool.id not in found]:
        notify(f"{name} has no reading for {listed(missing)}, so they are still due.")
    results: dict[str, Result] = {
        pool: calls.pop() if len(calls) == 1 else "invalid" for pool, calls in found.items()
    }
    return results, f"{name}, {criteria.target} up to Ct {criteria.ct_cutoff:g}, readings {mark}"


def _by_position(
    wells: list[Well], run: Run, criteria: Criteria, mark: str
) -> list[tuple[str, Well]]:
    # Every round starts at A1, so an export that comes a second time must not land on the next.
    earlier = [run.pools[entry.pool] for entry in run.log if entry.source.endswith(mark)]
    round = criteria.round or (earlier[-1].round if earlier else run.round)
    if earlier and not criteria.round and round != run.round:
        notify(
            f"these readings were recorded for round {round}, and are taken as that round again. "
            f"If they really are new, give --round {run.round}."
        )
    pools = [pool for pool in run.pools.values() if pool.round == round]
    plates = {pool.plate for pool in pools}
    if len(plates) > 1 and not criteria.plate_number:
        raise InputError(
            f"round {round} fills {len(plates)} plates; say which with --plate-number."
        )
    places = {pool.well: pool.id for pool in pools if pool.plate == (criteria.plate_number or 1)}
    if strays := [well.name for well in wells if well.name not in places]:
        notify(f"round {round} has no pool in {listed(strays)}; is this the right plate?")
    return [(places[well.name], well) for well in wells if well.name in places]
