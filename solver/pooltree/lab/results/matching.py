"""This module says which pool each well or tube holds: by its name, or else by its position."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from itertools import islice, pairwise

from pooltree.core.errors import InputError, notify
from pooltree.core.sheets.control_names import CONTROLS, SAMPLE
from pooltree.core.sheets.wells import well_name
from pooltree.core.tables.headings import heading
from pooltree.core.text import counted
from pooltree.lab.ledger.events import Pool
from pooltree.lab.ledger.labels import (
    pool_in_run,
    pool_named,
    pool_of_lab_name,
    pools_mentioned,
    require_own_tag,
    tag_in,
)
from pooltree.lab.ledger.ledger import Ledger, pool_names
from pooltree.lab.ledger.verdicts import PanelVerdicts
from pooltree.lab.results.controls import unaccounted
from pooltree.lab.results.criteria import Criteria
from pooltree.lab.results.reactions import Reaction, has_own_time, readings_of
from pooltree.lab.results.readers.headings import is_internal_control
from pooltree.lab.results.readers.readings import Export, Reading, places
from pooltree.lab.results.readers.words import CONTROL
from pooltree.lab.results.signatures import fingerprint
from pooltree.lab.results.targets import Targets

_NO_NAMES = {"", "sample", "unknown", "unkn", "pool"}  # what a template leaves in every well
_REMEDY = "Name each well by its pool's label, or as Pool 1, Pool 2 and so on; or type the results."


def without_default_names(export: Export, ledger: Ledger) -> Export:
    """Blanks the names that software gave to unnamed wells, since a large plate has a well P1."""

    def is_own_position(reading: Reading) -> bool:
        return well_name(reading.name) == reading.well and reading.name not in ledger.positions

    readings = export.readings
    are_defaults = any(is_own_position(r) and not r.well.startswith("P") for r in readings)
    are_defaults |= any(pool_named(r.name) and not is_own_position(r) for r in readings)
    are_defaults |= any(pool.well.startswith("P") for pool in ledger.due.values())
    blanked = (replace(r, name="") if are_defaults and is_own_position(r) else r for r in readings)
    return replace(export, readings=tuple(blanked))


def without_ignored(file: str, reactions: list[Reaction], criteria: Criteria) -> list[Reaction]:
    """Leaves out the wells, names and tags that are set aside, unless that would hide a control."""
    ignored = {well_name(name) or name.casefold() for name in criteria.ignore_wells}
    kept = []
    for reaction in reactions:
        first = reaction.first
        names = (first.well, first.name.casefold(), (tag_in(first.name) or "").casefold())
        is_control = first.role in (*CONTROLS, CONTROL)
        if ignored.isdisjoint(filter(None, names)) or (is_control and not reaction.export.has_cts):
            kept.append(reaction)
        elif is_control and not criteria.protocol:  # under one, a missing control is refused anyway
            raise InputError(f"{file}: {first.place} is a control, and cannot be set aside.")
    if not kept and not reactions[0].export.is_of_tubes:
        raise InputError(
            f"{file} has no well that could be a pool: all are standards, or set aside."
        )
    return kept


def pools_by_name(
    file: str, reactions: list[Reaction], ledger: Ledger, grows: bool
) -> tuple[dict[Reaction, str], list[Reaction]]:
    """Returns the pool that each reaction's name stands for, and the tests that nobody asked for.

    A name is a pool's label, the lab's own name for it, or the identifiers of all its samples. A
    list that `grows` also holds other people's tubes, which are passed over.
    """
    by_samples = {frozenset(p.samples): p for p in ledger.pools.values() if p.id in ledger.results}
    by_samples |= {frozenset(pool.samples): pool for pool in ledger.due.values()}
    # If no well is named like a pool, positions tell, and a sample's name is only a check.
    is_by_position = not grows and any(each.first.well for each in reactions)
    is_by_position &= not any(pool_in_run(each.first.name, ledger) for each in reactions)
    pools, unasked, others = {}, [], 0
    for reaction in reactions:
        name = reaction.first.name
        labelled = _pool_labelled(reaction, ledger)
        if reaction.first.role != SAMPLE or is_by_position:
            continue
        # Operators type a pool's members as its name, as in 0734,0735.
        samples = frozenset([name] if name in ledger.positions else re.split(r"\s*[,;+/]\s*", name))
        pool = ledger.pools.get(labelled or "") or by_samples.get(samples)
        if pool and not labelled and ledger.plan.question.stakes:
            pool = _among_repeats(reaction, pool, ledger, grows)
        voided = ledger.void.get(pool.id) if pool else None
        if pool and not (grows and voided and not voided.may_be_tested):
            pools[reaction] = pool.id
        elif labelled and not pool and (reaction.export.is_typed or not grows):
            pools[reaction] = labelled  # the run will say that it has no such pool
        elif grows and (pool or not samples.isdisjoint(ledger.positions)):
            _require_harmless(reaction, pool.samples if pool else samples, ledger)
            unasked.append(reaction)
        elif reaction.export.is_typed:
            raise InputError(
                f"{file}: no pool {name[:40]!r} has been issued, so nothing was recorded."
            )
        else:
            others += 1
    if grows and others:
        notify(f"{counted(others, 'test')} of other tubes than this run's were passed over.")
    return pools, unasked


def _among_repeats(reaction: Reaction, latest: Pool, ledger: Ledger, grows: bool) -> Pool:
    """Returns which test of a repeated pool is meant by a reaction that names only its samples.

    A weighing counts every repeat, so a result that is given twice must not pass for two. Only an
    analyser's test with a time of its own is sure to be new, and so to be of the `latest` pool.
    """
    alike = {name for name, pool in ledger.pools.items() if pool.members == latest.members}
    if not any(map(ledger.is_wholly_read, alike - {latest.id})):
        return latest
    is_timed = has_own_time(reaction.fingerprint)
    for upload in ledger.uploads:
        if reaction.fingerprint in upload.tests or (is_timed and reaction.identity in upload.tests):
            recorded = [entry.pool for entry in upload.entries if entry.pool in alike]
            if recorded:
                return ledger.pools[recorded[0]]
    if grows and is_timed and not reaction.revises:
        return latest
    raise InputError(
        f"{reaction.export.file}: {reaction.first.name[:60]!r} could be any of "
        f"{pool_names(alike)}, which hold the same samples. Nothing was recorded. Name it by its "
        f"label, as in {latest.label}, or type its result."
    )


def _pool_labelled(reaction: Reaction, ledger: Ledger) -> str | None:
    """Returns the pool that a reaction is labelled as, and refuses a label that is in doubt."""
    first, file, is_typed = reaction.first, reaction.export.file, reaction.export.is_typed
    name, is_sample = first.name, first.name in ledger.positions and not is_typed
    tags = [tag_in(each) for each in (name, *first.aliases) if each not in ledger.positions]
    stated = (cell.upper() for title, cell in first.unknown if heading(title) == "tag")
    tags += [tag for tag in stated if pool_named(name) and (is_typed or tag_in(f"{tag}-P1"))]
    for tag in tags:
        try:
            require_own_tag(tag, ledger)
        except InputError as error:
            remedy = (
                f" Move that run's files away, or set its tubes aside with `ignore_wells={tag}`."
            )
            remedy = remedy if reaction.export.is_of_tubes and tag == tag_in(name) else ""
            raise InputError(f"{file}, {first.place[:60]}: {error}{remedy}") from None
    labelled = pool_in_run(name, ledger)
    pool = ledger.pools.get(labelled or "")
    others = {pool_named(each) for each in first.aliases if tag_in(each)} - {labelled, None}
    if pool and pool.lab_name:  # a later test may well say which of the lab's pools it came from
        others |= {pool_of_lab_name(alias, ledger) for alias in first.aliases} - {labelled, None}
    strangers = [each for each in first.aliases if pool and is_typed and each not in pool.samples]
    strangers = [each for each in strangers if pool_in_run(each, ledger) != labelled]
    if pool and first.role != SAMPLE:
        fault = f"is named as a pool, yet marked as {first.role!r}. Mend its type"
    elif pool and is_sample and pool.samples != (name,):
        fault = (
            f"would be read as {pool.id}, but is named {name!r}, which is also a sample. Run pools "
            f"under their labels, as in {pool.label}"
        )
    elif others or strangers:
        fault = (
            f"also has the name {(strangers or first.aliases)[0][:40]!r}, which does not fit it. "
            "If this is the worklist of another plan, give this plan's"
        )
    elif tag_in(name) and not (pool or is_sample) and reaction.export.is_of_tubes:
        fault = "has this run's tag, but is none of its pools. Set it aside with `ignore_wells`"
    else:
        return None if is_sample and not pool else labelled
    raise InputError(
        f"{file}: {first.place[:60]} {fault}; or type its result. Nothing was recorded."
    )


def require_lab_names(file: str, ledger: Ledger, criteria: Criteria) -> None:
    """Refuses a plate that names no pool, while the lab's own pools may be in any of its wells."""
    if ledger.lab_names and ledger.round == 1 and not criteria.round:
        example = next(iter(ledger.pools.values())).lab_name
        raise InputError(
            f"{file}: no well is named like a pool, such as {example[:40]!r}, and the lab has "
            "placed these pools itself. Name the wells; or if they are just those of the worklist, "
            "give `round=1`."
        )


def _require_harmless(reaction: Reaction, samples: Collection[str], ledger: Ledger) -> None:
    """Lets a test that nobody asked for go, unless it speaks against its samples' negatives."""
    verdicts = PanelVerdicts(ledger)
    file, name = reaction.export.file, reaction.first.name[:60]
    positions = [ledger.positions[sample] for sample in samples if sample in ledger.positions]
    is_positive = any(r.has_signal and not is_internal_control(r.target) for r in reaction.readings)
    if is_positive and all(verdicts.of(sample) == "negative" for sample in positions):
        raise InputError(
            f"{file}: {name!r} is positive, though this run has it negative, and did not ask for "
            "that test. Nothing was recorded. Correct or undo its pool's result."
        )
    what = "positive" if is_positive else "not positive"
    notify(f"{file}: {name!r} is {what}, but is no test that is due; check it.")


def pools_of_plate(
    file: str,
    reactions: list[Reaction],
    named: list[str | None],
    targets: Targets,
    ledger: Ledger,
    criteria: Criteria,
) -> list[str | None]:
    """Returns the pool in each reaction of a plate, given those that are `named`, or None.

    If none is named, the wells are matched by position. Either way the plate has to look as its
    worklist does, and under a protocol it has to account for every well that is in use.
    """
    if reactions[0].export.is_typed:
        return named
    readings = [r for r in readings_of(reactions) if r.target in targets.cutoffs]
    internal = [r for r in readings_of(reactions) if r.target in targets.internal]
    wells = [reading for reading in readings if reading.role == SAMPLE]
    pools = {r.first.place: pool for r, pool in zip(reactions, named, strict=True) if pool}
    if pools:
        _check_no_positions(file, wells, pools, ledger)
        _require_no_old_pool(file, wells, pools, ledger)
    else:
        at = _pools_by_well(ledger, criteria.round, criteria.plate_number, fingerprint(readings))
        _require_certain(file, at.values(), ledger)
        _check_positions(file, readings, at, ledger)
        _check_order(file, [r for r in readings + internal if r.role == SAMPLE], at, ledger)
        pools = {reading.place: at[reading.well] for reading in wells if reading.well in at}
        # A pool that is no longer wanted may never have been filled, and an empty well is flat.
        unfilled = ledger.void.keys() - {at.get(r.well) for r in wells if r.has_signal}
        unfilled &= {name for name, voided in ledger.void.items() if voided.may_be_tested}
        unfilled |= _pools_without_trace(file, wells + internal, pools, ledger)
        dropped = {place for place, pool in pools.items() if pool in unfilled}
        pools = {place: pool for place, pool in pools.items() if place not in dropped}
        wells = [reading for reading in wells if reading.place not in dropped]
        internal = [reading for reading in internal if reading.place not in dropped]
        with_names = [reading for reading in wells if reading.name and reading.place in pools]
        if with_names:
            notify(f"{file}: wells such as {places(with_names, 2)} are matched by position.")
        _check_names(file, wells, pools, ledger)
    names = {reading.name: pools[reading.place] for reading in wells if reading.place in pools}
    names.pop("", None)
    strays = [r for r in wells + internal if r.role == SAMPLE and r.place not in pools]
    strays = [reading for reading in strays if reading.name not in names]
    _check_strays(file, strays, set(pools.values()), targets, ledger, criteria)
    if criteria.protocol:
        _check_places(file, wells, pools, ledger)
    return [pools.get(each.first.place) or names.get(each.first.name) for each in reactions]


def _pools_without_trace(
    file: str, wells: list[Reading], pools: dict[str, str], ledger: Ledger
) -> set[str]:
    """Returns the pools that may have missed the plate, unless it shows that it has them.

    A well shows that it was filled by a signal, or by the name of one of its pool's samples.
    """
    known_filled = {
        pools[well.place]
        for well in wells
        if well.place in pools
        and (well.has_signal or well.name in ledger.pools[pools[well.place]].samples)
    }
    absent = ledger.maybe_absent(pools.values(), known_filled)
    if still_due := absent & ledger.due.keys():
        notify(
            f"{file}: the plate may have been filled without {pool_names(still_due, 12)}, and an "
            "empty well would read as negative. If it was not, name the wells or type those "
            "results."
        )
    return absent


def _require_certain(file: str, pools: Collection[str], ledger: Ledger) -> None:
    """Refuses a plate if, after the loss of a tube, some of these pools may not be on it."""
    lost_tube_of = {name: tube for name, tube in ledger.uncertain_pools().items() if name in pools}
    if lost_tube_of:
        tubes = ", ".join(map(repr, dict.fromkeys(lost_tube_of.values())))
        raise InputError(
            f"{file}: since the loss of {tubes}, it is not known which of "
            f"{pool_names(lost_tube_of)} were filled, and an empty well would read as negative. "
            "Nothing was recorded. Withdraw that tube again with `pooled=True` or `pooled=False`."
        )


def _require_no_old_pool(
    file: str, wells: list[Reading], pools: dict[str, str], ledger: Ledger
) -> None:
    """Refuses a plate that names a pool's replacement, and has a signal where the old one was."""
    unnamed_signals = {r.well for r in wells if r.has_signal and r.place not in pools}
    for name, replacements in ledger.replacements.items():
        is_replaced_here = any(replacement in pools.values() for replacement in replacements)
        if is_replaced_here and ledger.pools[name].well in unnamed_signals:
            _require_certain(file, [name, *replacements], ledger)


def _check_strays(
    file: str,
    strays: list[Reading],
    pools: set[str],
    targets: Targets,
    ledger: Ledger,
    criteria: Criteria,
) -> None:
    """Checks the wells that hold none of these pools and no control. Unused ones are harmless."""
    in_use = [r for r in strays if r.name or r.has_signal or not r.well]
    if not all(reading.place for reading in in_use):
        raise InputError(f"{file} has a result with no well and no name, which may be a control's.")
    if in_use and criteria.protocol:
        raise unaccounted(file, in_use)
    strays = [
        r for r in strays if r.target in targets.cutoffs and r.well not in ledger.layout.reserve
    ]
    alike = [
        r for r in strays if pools_mentioned(r.name) & pools and r.name not in ledger.positions
    ]
    if alike:
        raise InputError(f"{file}: {places(alike)} may or may not hold a pool. {_REMEDY}")
    if strays and not criteria.protocol:
        notify(f"{file}: the wells {places(strays)} match no pool; is this the right plate?")


def _check_no_positions(
    file: str, wells: list[Reading], pools: dict[str, str], ledger: Ledger
) -> None:
    """Refuses a name such as P1 among names such as A1 and B1, where it may be a position too."""
    like_wells = [r for r in wells if well_name(r.name) and r.name not in ledger.positions]
    unclear = [reading for reading in like_wells if reading.place in pools]
    if unclear and len(like_wells) > 2 * len(unclear):
        raise InputError(f"{file}: {places(unclear)} may name a well, and not a pool. {_REMEDY}")


def _check_places(file: str, wells: list[Reading], pools: dict[str, str], ledger: Ledger) -> None:
    """Refuses a pool's name in another pool's well, on a plate that otherwise keeps its order.

    Most plates follow the worklist, if from another first well or by columns in place of rows.
    """
    if ledger.layout.is_of_tubes:
        return
    named = [(r, ledger.pools[pools[r.place]]) for r in wells if pools.get(r.place) in ledger.pools]
    plates = {(pool.round, pool.plate) for _, pool in named}
    planned = {pool.well for pool in ledger.pools.values() if (pool.round, pool.plate) in plates}

    def followers(moved: dict[str, str]) -> int:
        return sum(reading.well == moved.get(pool.well) for reading, pool in named)

    moved = max(ledger.layout.rearrangements(), key=followers)
    homes = {moved.get(well) for well in planned}
    astray = [r for r, pool in named if r.well in homes - {moved.get(pool.well)}]
    if astray and 2 * followers(moved) >= len(named):
        raise InputError(
            f"{file}: the other pools are in the worklist's order, but {places(astray)} is in the "
            "well of another. Nothing was recorded; check its name, or set it aside with "
            "`ignore_wells`."
        )


def _check_order(file: str, wells: list[Reading], at: dict[str, str], ledger: Ledger) -> None:
    """Refuses a plate with a signal in a well that only the other order would have filled."""
    fill = ledger.layout.fill
    other = replace(ledger.layout, fill="columns" if fill == "rows" else "rows")
    filled = {well for _, well in islice(other.places(), len(at))} - at.keys()
    signs = [reading for reading in wells if reading.well in filled and reading.has_signal]
    if signs:
        raise InputError(
            f"{file}: the worklist fills the plate by {fill}, but {places(signs, 4)} amplified, as "
            f"if it was filled by {other.fill}. Nothing was recorded. {_REMEDY}"
        )


def _check_names(file: str, wells: list[Reading], pools: dict[str, str], ledger: Ledger) -> None:
    """Refuses a well that is named after another pool, or after a sample outside its own."""
    samples = {name.casefold(): name for name in ledger.positions}
    for well in wells:
        pool = ledger.pools.get(pools.get(well.place, ""))
        if pool is None:
            continue
        sample = well.name if well.name in ledger.positions else samples.get(well.name.casefold())
        mentioned = pools_mentioned(well.name)
        if sample:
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
    """Refuses to match by position, unless the plate looks just as the worklist has it.

    `at` gives the pool that the worklist has in each well.
    """

    def refusal(wells: list[Reading], fault: str) -> InputError:
        return InputError(
            f"{file}: the wells are not named like pools, and cannot be matched by position, as "
            f"{places(wells)} {fault}. {_REMEDY}"
        )

    wells = [reading for reading in readings if reading.role == SAMPLE]
    unplaced = [reading for reading in wells if not reading.well[:1].isalpha()]
    if unplaced:
        raise refusal(unplaced, "are not wells of a plate")
    controls = [r for r in readings if r.role != SAMPLE and r.well in at]
    if controls:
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
    shifted = [r for r in strays if is_short or (r.ct and r.well in beyond)]
    if shifted:
        raise refusal(shifted, "are in use, though the worklist has no pools there")


def _pools_by_well(
    ledger: Ledger, round: int | None, plate: int | None, mark: str
) -> dict[str, str]:
    """Returns the pool that the worklist has in each well of one plate of one round.

    Every round starts at A1, so positions alone cannot tell an old plate from the new one. The
    round is the one given, or that of an earlier export with this `mark`, or else the first.
    """
    earlier = {
        ledger.pools[entry.pool].round for entry in ledger.log if entry.source.endswith(mark)
    }
    if not round and len(earlier) == 1:
        round = earlier.pop()
        if round != ledger.round:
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
    plates = len({pool.plate for pool in pools})
    if plates > 1 and not plate:
        raise InputError(
            f"round {round or 1} fills {plates} plates; say which with `plate_number`."
        )
    return {pool.well: pool.id for pool in pools if pool.plate == (plate or 1)}
