"""Which pool each well of an export holds: by its name, or failing that by its position."""

import re
from collections import defaultdict
from hashlib import sha256
from itertools import pairwise

from ..model.errors import InputError, notify
from .ledger import Ledger
from .readings import SAMPLE, Reading, places

_POOL_NAME = re.compile(
    r"p(?:ool)?[ _-]{0,3}(?:p(?=\d))?0{0,9}(\d{1,9})(?:[ _-]{1,3}rep\w*)?", re.IGNORECASE | re.ASCII
)
_POOL_IN_NAME = re.compile(
    r"(?<![a-z\d])p(?:ool)?[ _-]{0,3}0{0,9}(\d{1,9})(?![a-z\d])", re.IGNORECASE | re.ASCII
)
_NO_NAMES = {"", "sample", "unknown", "unkn", "pool"}  # what a template leaves in every well
_REMEDY = "Name each well after its pool (Pool 1, Pool 2, ...), or type the results."


def pool_named(name: str) -> str | None:
    match = _POOL_NAME.fullmatch(name)
    return f"P{match[1]}" if match else None


def fingerprint(readings: list[Reading]) -> str:
    """By which the log knows an export that is given again."""
    return sha256(repr([(r.well, r.ct) for r in readings]).encode()).hexdigest()[:12]


def match_pools(
    file: str, readings: list[Reading], ledger: Ledger, round: int | None, plate: int | None
) -> dict[str, str]:
    """The pool at each place, from the readings of the targets."""
    if odd := [r for r in readings if r.role != SAMPLE and pool_named(r.name) in ledger.pools]:
        raise InputError(
            f"{file}: {places(odd)} is named as a pool, yet marked as a {odd[0].role}."
        )
    wells = [reading for reading in readings if reading.role == SAMPLE]
    pools = {r.place: pool for r in wells if (pool := pool_named(r.name))}
    if not pools:
        at = _pools_by_well(ledger, round, plate, fingerprint(readings))
        _check_positions(file, readings, at, ledger)
        pools = {reading.place: at[reading.well] for reading in wells if reading.well in at}
        if named := [reading for reading in wells if reading.name and reading.place in pools]:
            notify(
                f"{file}: wells such as {places(named, 2)} are matched by position, not by name."
            )
    _check_names(file, wells, pools, ledger)
    strays = [r for r in wells if r.place not in pools and r.well not in ledger.layout.reserve]
    if alike := [
        r
        for r in strays
        if _mentioned(r.name) & set(pools.values()) and r.name not in ledger.positions
    ]:
        raise InputError(f"{file}: {places(alike)} may or may not hold a pool. {_REMEDY}")
    if strays:
        notify(f"{file}: the wells {places(strays)} match no pool; is this the right plate?")
    return pools


def _mentioned(name: str) -> set[str]:
    return {f"P{number}" for number in _POOL_IN_NAME.findall(name)}


def _check_names(file: str, wells: list[Reading], pools: dict[str, str], ledger: Ledger) -> None:
    """A well that is named after another pool, or a sample outside its own, may have been moved."""
    samples = {name.casefold(): name for name in ledger.positions}
    for well in wells:
        if (pool := ledger.pools.get(pools.get(well.place, ""))) is None:
            continue
        sample = well.name if well.name in ledger.positions else samples.get(well.name.casefold())
        mentioned = _mentioned(well.name)
        if sample and pool_named(well.name):
            is_elsewhere = pool.samples != (sample,)  # the well may hold that sample alone
        elif sample:
            is_elsewhere = sample not in pool.samples
        else:
            is_elsewhere = bool(mentioned & ledger.pools.keys()) and pool.id not in mentioned
        if is_elsewhere:
            what = ", which is also a sample" if sample else ""
            raise InputError(
                f"{file}: {well.well or 'a well'} would be read as {pool.id}, but is named "
                f"{well.name!r}{what}. {_REMEDY}"
            )


def _check_positions(
    file: str, readings: list[Reading], at: dict[str, str], ledger: Ledger
) -> None:
    """Positions are trusted only if the plate looks just as the worklist has it."""

    def refusal(wells: list[Reading], fault: str) -> InputError:
        return InputError(
            f"{file}: the wells are not named like pools, and cannot be matched by position, as "
            f"{places(wells)} {fault}. {_REMEDY}"
        )

    wells = [reading for reading in readings if reading.role == SAMPLE]
    if unplaced := [reading for reading in wells if not reading.well[:1].isalpha()]:
        raise refusal(unplaced, "are not wells of a plate")
    if controls := [r for r in readings if r.role != SAMPLE and r.well in at]:
        raise refusal(
            controls, f"holds a {controls[0].role} where {at[controls[0].well]} should be"
        )
    groups: dict[str, dict[str, Reading]] = defaultdict(dict)
    for reading in wells:
        if reading.replicate or reading.name.casefold() not in _NO_NAMES:
            groups[reading.replicate or reading.name][reading.well] = reading
    for group in groups.values():
        if len(group) > 1 and not at.keys().isdisjoint(group):
            raise refusal(list(group.values()), "are replicates of one another")
    # Unmarked replicates, or a plate filled from another well, run on past the last pool.
    free = [well for well in ledger.layout.order() if well not in ledger.layout.reserve]
    beyond = {after for well, after in pairwise(free) if well in at} - at.keys()
    strays = [r for r in wells if r.well not in at and r.well not in ledger.layout.reserve]
    is_short = bool((at.keys() - {reading.well for reading in readings}) and strays)
    if shifted := [r for r in strays if is_short or (r.ct and r.well in beyond)]:
        raise refusal(shifted, "are in use, though the worklist has no pools there")


def _pools_by_well(
    ledger: Ledger, round: int | None, plate: int | None, mark: str
) -> dict[str, str]:
    """Every round starts at A1, so positions alone cannot tell an old plate from the new one."""
    earlier = {
        ledger.pools[entry.pool].round for entry in ledger.log if entry.source.endswith(mark)
    }
    if not round and len(earlier) == 1:
        if (round := earlier.pop()) != ledger.round:
            notify(
                f"these readings were recorded for round {round}, and are taken as that round "
                f"again. If they really are new, give `round={ledger.round}`."
            )
    elif not round and ledger.round > 1:
        raise InputError(
            "the wells are not named like pools (P1, P2, ...), so the export could be of any "
            f"round; name them, or give `round` (the current one is {ledger.round})."
        )
    elif not round and ledger.positions_are_in_doubt():
        raise InputError(
            "the wells are not named like pools, so the export could be of a plate that was filled "
            "from a void worklist. If it follows the latest one, give `round=1`."
        )
    pools = [
        pool
        for pool in ledger.pools.values()
        if pool.round == (round or 1)
        and (pool.id in ledger.handed_out or pool.id not in ledger.void)
    ]
    if not pools:
        raise InputError(f"this run has no round {round}; the current one is {ledger.round}.")
    if (plates := len({pool.plate for pool in pools})) > 1 and not plate:
        raise InputError(
            f"round {round or 1} fills {plates} plates; say which with `plate_number`."
        )
    return {pool.well: pool.id for pool in pools if pool.plate == (plate or 1)}
