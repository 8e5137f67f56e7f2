"""From readings to results. Only this knows of cut-offs, internal controls and replicates.

A doubt about one pool makes that pool invalid. A doubt about the plate refuses all of it.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from ..model.assay import Assay
from ..model.dilution import MOST_CYCLES, Dilution
from ..model.errors import InputError, notify
from ..model.protocol import Disease
from .accounts import require_no_other_columns, require_no_other_targets, with_declared_controls
from .calls import Call, overall, result_of
from .controls import check_controls, check_coverage, is_in_time, is_positive, with_roles
from .criteria import Criteria, for_diseases
from .events import Cts, Failed, Result, Signature
from .labels import pool_named
from .ledger import Ledger, pool_names
from .matching import fingerprint, match_pools, require_own_labels, without_default_names
from .plates import well_name
from .readings import CONTROLS, SAMPLE, Export, Reading, places
from .signatures import signature

_USUAL_CYCLES = (35, 40, 45, 50, 55, 60)
_COMMONEST_CYCLES = 40


class Interpretation(NamedTuple):
    results: dict[str, Result]
    source: str  # for the log
    readings: dict[str, list[Reading]]  # behind each result
    controls: list[Reading]
    signature: Signature = ()
    warnings: tuple[str, ...] = ()
    # Of an analyser, by their fingerprints:
    tests: tuple[str, ...] = ()  # behind the results
    failures: tuple[Failed, ...] = ()
    passed_over: tuple[str, ...] = ()

    def cts(self) -> dict[str, Cts]:
        found: dict[str, Cts] = {pool: {} for pool in self.readings}
        for pool, readings in self.readings.items():
            for reading in (r for r in readings if r.is_read and not self.tests):
                found[pool][reading.target] = (*found[pool].get(reading.target, ()), reading.ct)
        return found


class Plate(NamedTuple):
    """An export whose controls have passed."""

    names: list[list[str]]  # of each disease's targets, as the export has them
    targets: list[Reading]  # of those
    control: str | None
    internal: list[Reading]
    readings: list[Reading]  # of every target


def checked_plate(export: Export, criteria: Criteria, samples: Collection[str] = ()) -> Plate:
    """All that can be checked without a run. No control is named like one of its `samples`."""
    file, protocol = export.file, criteria.protocol
    export = _without_ignored(export, criteria)
    names, control = _chosen_targets(export, criteria)
    criteria.check()
    every_name = list(chain.from_iterable(names))
    cutoffs = {n: d.ct_cutoff for d, own in zip(criteria.diseases, names, strict=True) for n in own}
    given = (criteria.positive_controls, criteria.negative_controls)
    named: Mapping[str, Collection[str]] = dict(zip(CONTROLS, given, strict=True))
    readings = _with_plain_cts(with_roles(export, named, samples), cutoffs)
    if protocol:
        bench = protocol.bench
        require_no_other_targets(file, readings, [*every_name, control])
        readings = with_declared_controls(file, readings, bench, samples)
        require_no_other_columns(file, readings, bench.ignore_columns)
        named = dict(zip(CONTROLS, (bench.positive_controls, bench.negative_controls), strict=True))
    targets = [reading for reading in readings if reading.target in every_name]
    internal = [reading for reading in readings if reading.target == control]
    _require_clear(file, targets + internal)
    for disease, own_names in zip(criteria.diseases, names, strict=True):
        own = [reading for reading in targets if reading.target in own_names]
        _require_cutoff(file, own, disease)
        check_controls(file, own, internal, disease.ct_cutoff, is_strict=bool(protocol))
    check_coverage(file, readings, every_name, control, named)
    return Plate(names, targets, control, internal, readings)


def interpret(export: Export, ledger: Ledger, criteria: Criteria) -> Interpretation:
    file = export.file
    criteria = for_diseases(criteria, ledger.diseases)
    require_own_labels(file, list(export.readings), ledger)
    export = replace(export, readings=tuple(without_default_names(list(export.readings), ledger)))
    plate = checked_plate(export, criteria, ledger.positions)
    pools = match_pools(file, plate.targets, plate.internal, ledger, criteria)
    internal = _internal_controls(plate.targets, plate.internal)
    behind: dict[str, list[Reading]] = defaultdict(list)
    for reading in (reading for reading in plate.targets if reading.place in pools):
        behind[pools[reading.place]] += [reading, *internal[reading.place]]
    diseases = list(zip(criteria.diseases, plate.names, strict=True))
    calls = [_calls(plate, pools, internal, *each, criteria) for each in diseases]
    found = {}
    for pool in (pool for pool in behind if any(pool in own for own in calls)):
        each = [own.get(pool, "invalid") for own in calls]
        is_called_positive = any(reading.is_well_positive for reading in behind[pool])
        if is_called_positive and "positive" not in each and "negative" in each:
            notify(f"{file} calls {pool} positive, though no target is; it is taken as invalid.")
            each = ["invalid"] * len(each)
        found[pool] = result_of(each, ledger.diseases)
    results = _without_void(file, found, ledger)
    if not results:
        raise InputError(
            f"no well of {file} has a Ct, or a word such as Undetermined, for a pool that is due."
        )
    behind = {pool: list(dict.fromkeys(behind[pool])) for pool in results}
    rules = []
    warnings = list[str]()
    for k, ((disease, names), own) in enumerate(zip(diseases, calls, strict=True)):
        wells = [r for r in plate.targets if r.target in names and pools.get(r.place) in results]
        cutoff = disease.ct_cutoff
        _note_remarks(file, wells)
        warnings += _warnings(file, wells, cutoff, ledger.plan.question.assay.of_disease(k))
        rules.append(f"{' '.join(names)} {f'up to Ct {cutoff:g}' if cutoff else 'by its calls'}")
        unread = results.keys() - own.keys()
        if unread:
            notify(f"{file} has no reading of {disease.name} for {pool_names(unread, 12)}.")
    missing = ledger.due.keys() - results.keys()
    if missing:
        notify(f"{file} has no reading for {pool_names(missing, 12)}; what has none is still due.")
    for warning in warnings:
        notify(warning)
    source = f"{file}, {' and '.join(rules)}, readings {fingerprint(plate.targets)}"
    controls = [reading for reading in plate.targets if reading.role != SAMPLE]
    return Interpretation(
        results, source, behind, controls, signature(export.readings), tuple(warnings)
    )


def _calls(
    plate: Plate,
    pools: dict[str, str],
    internal: dict[str, list[Reading]],
    disease: Disease,
    names: list[str],
    criteria: Criteria,
) -> dict[str, Call]:
    """For one disease, of each pool that has a reading of it."""
    failed = {reading.place for reading in plate.readings if reading.call == "control failed"}
    calls: dict[str, dict[str, set[Call]]] = defaultdict(lambda: {name: set() for name in names})
    for reading in (r for r in plate.targets if r.place in pools and r.target in names):
        call = _well_result(reading, disease.ct_cutoff)
        own = internal[reading.place]
        has_passed = not plate.control or _all_passed(own, criteria, disease)
        if call == "negative" and (reading.place in failed or not has_passed):
            call = "invalid"
        calls[pools[reading.place]][reading.target].update([call] if call else [])
    found = {p: pool_call(each.values(), disease.targets_needed) for p, each in calls.items()}
    return {pool: call for pool, call in found.items() if call}


def _without_ignored(export: Export, criteria: Criteria) -> Export:
    wells = {well_name(name) or name.casefold() for name in criteria.ignore_wells}
    ignored = criteria.protocol.bench.ignore_targets if criteria.protocol else ()
    targets = {target.casefold() for target in ignored}

    def is_kept(reading: Reading) -> bool:
        is_ignored = reading.well in wells or reading.name.casefold() in wells
        return not is_ignored and reading.target.casefold() not in targets

    kept = tuple(filter(is_kept, export.readings))
    if not kept:
        raise InputError(
            f"{export.file} has no well that could be a pool: all are standards, or set aside."
        )
    if not criteria.protocol:  # under one, a missing control is refused anyway
        roles = with_roles(export, {}).readings
        controls = [r for r in roles if r.role in CONTROLS and not is_kept(r)]
        if controls:
            raise InputError(
                f"{export.file}: {places(controls)} is a control, and cannot be set aside."
            )
    return replace(export, readings=kept)


def _chosen_targets(export: Export, criteria: Criteria) -> tuple[list[list[str]], str | None]:
    """The export's own names for each disease's targets, and for the internal control."""

    def find(given: str, parameter: str) -> str:
        if not export.targets:
            raise InputError(
                f"{export.file} has no column of targets or dyes, so {given!r} cannot be found. "
                f"Export that column; or if all its wells hold one target, leave out {parameter}."
            )
        wanted = given.casefold().strip()
        found = {r.target for r in export.readings if r.target.casefold() == wanted}
        found = found or {r.target for r in export.readings if r.dye.casefold() == wanted}
        if len(found) != 1 or not wanted:
            listed = ", ".join(map(repr, sorted(export.targets)[:12]))
            lacking = f", and not {given!r}" if wanted and not found else ""
            raise InputError(
                f"{export.file} has the targets {listed}{lacking}; name one with {parameter}."
            )
        return found.pop()

    def of_disease(disease: Disease) -> list[str]:
        in_protocol = criteria.protocol or len(criteria.diseases) > 1
        key = f"the key targets of [diseases.{disease.name}]" if in_protocol else "`target`"
        is_named = export.targets or len(criteria.diseases) > 1
        wanted = disease.targets or ([disease.name] if is_named else [])
        return list(dict.fromkeys(find(name, key) for name in wanted)) or [""]

    names = list(map(of_disease, criteria.diseases))
    internal = criteria.internal_control
    key = "the key target of [internal_control]" if criteria.protocol else "`control`"
    control = find(internal.target, key) if internal else None
    every_name = list(chain.from_iterable(names))
    if control in every_name:
        raise InputError(
            "`target` and `control` name the same reading; a control is not the target."
        )
    if len(set(every_name)) < len(every_name):
        raise InputError(f"two diseases name the same target of {export.file}; give each its own.")
    return names, control


def _require_cutoff(file: str, targets: list[Reading], disease: Disease) -> None:
    uncalled = [r for r in targets if r.ct is not None and r.call in (None, "amplified")]
    if uncalled and not disease.ct_cutoff:
        raise InputError(
            f"{file} has a Ct and no call in {places(uncalled, 4)}. Add the highest positive Ct to "
            f"the protocol, as in ct_cutoff = 38 under [diseases.{disease.name}]."
        )


def _with_plain_cts(export: Export, cutoffs: dict[str, float | None]) -> list[Reading]:
    """Refuses numbers that are no Cts. Some software writes its last cycle for "not detected"."""
    readings = list(export.readings)
    highest = max(MOST_CYCLES, *(c or 0 for c in cutoffs.values()))
    wild = [r for r in readings if r.ct is not None and r.ct > highest]
    if wild:
        raise InputError(
            f"{export.file}: {places(wild)} has a Ct such as {wild[0].ct:.12g}, which no run "
            "reaches. A spreadsheet may have lost its decimal mark; give the original export."
        )
    flat = set(_at_last_cycle(readings))
    for target in cutoffs:  # the others may have been analysed in another way
        own = [r for r in readings if r.target == target and r.role == SAMPLE]
        flat.update(r for r in _at_last_cycle(own) if (r.ct or 0) >= _COMMONEST_CYCLES)
    found = [r for r in readings if r in flat and r.target in cutoffs]
    unclear = [r for r in found if cutoffs[r.target] and is_in_time(r, cutoffs[r.target])]
    if unclear:
        last = unclear[0].ct
        raise InputError(
            f"{export.file}: {places(unclear)} read exactly {last:g}, which is how some software "
            f"writes 'not detected'. If that is so here, give a `ct_cutoff` below {last:g}."
        )
    if found and found[0].ct not in _USUAL_CYCLES:
        notify(f"{export.file}: {found[0].ct:g} in {places(found)} is taken for 'not detected'.")
    return [replace(reading, ct=None) if reading in flat else reading for reading in readings]


def _at_last_cycle(readings: list[Reading]) -> list[Reading]:
    last = max((reading.ct or 0 for reading in readings), default=0)
    at_last = [r for r in readings if r.ct == last and r.call not in ("positive", "amplified")]
    has_other_way = any(reading.ct is None and reading.is_read for reading in readings)
    is_round = last in _USUAL_CYCLES and not has_other_way
    is_repeated = last % 1 == 0 and last >= _USUAL_CYCLES[0] and len(at_last) > 1
    return at_last if is_round or is_repeated else []


def _require_clear(file: str, readings: list[Reading]) -> None:
    unknown = [reading for reading in readings if reading.call == "unknown"]
    if unknown:
        raise InputError(
            f"{file} calls {places(unknown)} {unknown[0].remark!r}, which is not known to mean "
            "positive, negative or failed. List that word under [words] in a protocol, export "
            "it in English, or type the results."
        )
    seen: dict[tuple[str, str], Reading] = {}
    for reading in (reading for reading in readings if reading.well):
        if seen.setdefault((reading.well, reading.target), reading) != reading:
            raise InputError(
                f"{file} has two readings of {reading.target or 'its target'} in {reading.well}, "
                "so it holds several plates or analyses. Export one at a time."
            )


def _internal_controls(targets: list[Reading], internal: list[Reading]) -> dict[str, list[Reading]]:
    """For each place, the control in that well; or else in wells of their own with its name."""
    used = {reading.place for reading in targets}
    together = defaultdict(list)
    apart = defaultdict(list)
    for reading in internal:
        if reading.place in used:
            together[reading.place].append(reading)
        elif reading.name:
            apart[pool_named(reading.name) or reading.name].append(reading)
    return {r.place: together[r.place] or apart[pool_named(r.name) or r.name] for r in targets}


def _all_passed(controls: list[Reading], criteria: Criteria, disease: Disease) -> bool:
    assert criteria.internal_control
    own_cutoff = criteria.internal_control.ct_cutoff

    def has_passed(reading: Reading) -> bool:
        # If its Ct is late, a negative call that seemed to be the well's may have been its own.
        is_late = reading.well_call == "negative" and not is_in_time(reading, disease.ct_cutoff)
        return is_positive(reading, own_cutoff) and not reading.is_omitted and not is_late

    return bool(controls) and all(map(has_passed, controls))


def _well_result(reading: Reading, cutoff: float | None) -> Call | None:
    """No result goes against the instrument's own call."""
    if reading.is_omitted or reading.call in ("inconclusive", "control failed"):
        return "invalid"
    if is_positive(reading, cutoff):
        return "invalid" if reading.well_call == "negative" else "positive"
    if not reading.is_read:
        return None
    if reading.ct is None:
        return "negative" if reading.call in (None, "negative") else "invalid"
    is_late = reading.ct > cutoff if cutoff else reading.call == "negative"
    return "negative" if is_late and reading.call != "positive" else "invalid"


def pool_call(by_target: Iterable[set[Call]], needed: int) -> Call | None:
    """Replicates must agree. A negative needs every target to be negative."""
    calls = [
        None if not found else "invalid" if len(found) > 1 else min(found) for found in by_target
    ]
    if calls.count("positive") >= needed:
        return "positive"
    if "positive" in calls or "invalid" in calls:
        return "invalid"
    return None if None in calls else "negative"


def _without_void(file: str, results: dict[str, Result], ledger: Ledger) -> dict[str, Result]:
    """A pool may be on the plate before a correction makes it void. If it found nothing, it is let
    go. If it is positive, it speaks against the correction, and stays to be refused."""
    void = {name for name in results if name in ledger.void and not ledger.void[name].may_be_tested}
    if (
        not void
        or void == results.keys()
        or "positive" in (overall(results[name]) for name in void)
    ):
        return results
    notify(f"{file}: {pool_names(void)} became void after a correction, and were not recorded.")
    return {pool: result for pool, result in results.items() if pool not in void}


def _warnings(
    file: str, readings: list[Reading], cutoff: float | None, assay: Assay
) -> Iterator[str]:
    late = [r for r in readings if cutoff and r.ct and r.ct > cutoff]
    if late:
        shown = ", ".join(f"{r.well or r.name} at Ct {r.ct:g}" for r in late[:12])
        yield (
            f"{file}: {shown} amplified, but after the cut-off of {cutoff:g}. A pool dilutes, so "
            "that may be a weak positive; if you take it for one, correct its result."
        )
    if isinstance(assay, Dilution) and cutoff and cutoff != assay.ct_cutoff:
        yield (
            f"{file} was read with a cut-off of {cutoff:g}, but the plan's assay has "
            f"{assay.ct_cutoff:g}. So the sensitivity that the plan states does not hold."
        )


def _note_remarks(file: str, readings: list[Reading]) -> None:
    remarks = defaultdict(list)
    for reading in (reading for reading in readings if reading.remark):
        remarks[reading.remark].append(reading)
    for remark, wells in list(remarks.items())[:12]:
        notify(f"{file}: the instrument marks {places(wells)} with {remark!r}.")
