"""This module finds what a lab should still doubt about a run's verdicts.

It gives the run's warnings, the chance that a negative sample was missed, and the pools that read
too strong for the positives that were found in them. A Ct is the cycle of a PCR at which a target
shows, so a lower Ct is a stronger reading.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from statistics import fmean

from pooltree.batch.question.dilution import Dilution
from pooltree.lab.ledger.events import Pool
from pooltree.lab.ledger.ledger import Ledger
from pooltree.lab.ledger.verdicts import PanelVerdicts, Verdicts

# A pool is too strong if it is this many cycles early, which is eight times the load. It must also
# be early by this many times the assay's noise.
_TOO_MANY_CYCLES = 3.0


@dataclass(frozen=True)
class StrongPool:
    """A strong pool has a far lower Ct than its known positives explain, and may hide another."""

    pool: str  # its name
    target: str  # the first target, in alphabetical order, that read too strong
    ct: float
    expected_ct: float  # from the positives that were found in it
    samples: tuple[str, ...]  # the members that were never tested alone, and so could be that other


def warnings_of(verdicts: PanelVerdicts) -> tuple[str, ...]:
    """Returns the warnings that should change what the lab does next.

    First comes one for each withdrawn sample that the results show to be positive, and then any
    about the terms of a tree. Last come those that were recorded with results, each of them once.
    """
    ledger = verdicts.by_disease[0].ledger
    lost_positives = []
    for sample in sorted(ledger.withdrawn):
        if any(
            of_disease.evidence.verdict(sample, confirm_positives=False)
            or of_disease.by_assumption(sample)
            for of_disease in verdicts.by_disease
        ):
            lost_positives.append(
                f"{ledger.samples[sample].id!r} was withdrawn, but it is the only explanation of a "
                "positive result. Ask for a new sample."
            )
    recorded = (warning for upload in ledger.uploads for warning in upload.warnings)
    return (*lost_positives, *warnings_of_terms(verdicts.by_disease[0]), *dict.fromkeys(recorded))


def warnings_of_terms(verdicts: Verdicts) -> list[str]:
    """Returns the warnings about a tree: of results that refute it, and of untested samples."""
    warnings = []
    samples = verdicts.ledger.samples
    if verdicts.weighing:
        untested = (i for i in range(len(samples)) if not verdicts.weighing.tested >> i & 1)
        names = ", ".join(repr(samples[i].id) for i in untested if verdicts.of(i) == "negative")
        if names:
            warnings.append(
                f"Called negative without having been in any test: {names}. At the tree's prices "
                "no test was worth making. Ask for a single test if a negative needs one."
            )
    elif verdicts.ledger.plan.question.stakes:
        warnings.append(
            "These results cannot occur at the tree's error rates and chances. Check them. "
            "Verdicts are no longer weighed, and follow the usual rules."
        )
    if verdicts.refutes_assumption:
        warnings.append(
            f"The results rule out the assumption that {verdicts.assumption}. It now counts for "
            "nothing, and every verdict needs a test."
        )
    if verdicts.stranded:
        names = ", ".join(repr(samples[i].id) for i in sorted(verdicts.stranded))
        warnings.append(
            f"No allowed pool can give a verdict for {names}. Withdraw them, and test them in a "
            "new run."
        )
    return warnings


def chance_missed(assay: Dilution) -> Callable[[float, list[Pool]], float]:
    """Returns a function for the chance that a sample is positive, though its pools were negative.

    The function takes the sample's prior and those pools, and applies Bayes' rule. Either the
    sample is positive and the assay missed it in pools of all those sizes, or it is negative.
    """
    chance_that_all_miss = cache(assay.missed)

    def chance_positive(prior: float, pools: list[Pool]) -> float:
        """Returns the chance that a sample of this prior hides in these negative pools."""
        pool_sizes = tuple(sorted(len(pool.members) for pool in pools))
        positive_and_missed = prior * chance_that_all_miss(pool_sizes)
        if not positive_and_missed:
            return 0.0
        return positive_and_missed / (positive_and_missed + 1 - prior)

    return chance_positive


def strong_pools(verdicts: Verdicts, assay: Dilution) -> Iterator[StrongPool]:
    """Yields the positive pools whose Ct is far lower than their known positives explain.

    The Cts of a pool's positives, each tested alone, predict the Ct of the pool. If the pool came
    up much earlier, the extra load may be that of a member which was never tested alone. A pool is
    judged only once none of its members is pending.
    """
    ledger = verdicts.ledger
    single_tests = {  # for each sample that was tested alone, the name of its last such test
        members[0]: pool.id
        for pool, members, _ in ledger.tests(verdicts.disease)
        if len(pool.members) == 1 and members
    }
    ignored_targets = _internal_controls(ledger, verdicts.disease)
    ignored_targets |= _targets_of_other_diseases(ledger, verdicts.disease)
    tolerance = _TOO_MANY_CYCLES * max(1.0, assay.noise)
    for pool, members, is_positive in ledger.tests(verdicts.disease):
        if not is_positive or not ledger.cts[pool.id] or len(members) == 1:
            continue
        verdict_of = {sample: verdicts.of(sample) for sample in members}
        positives = [sample for sample in members if verdict_of[sample] == "positive"]
        suspects = [
            sample
            for sample in members
            if sample not in single_tests and verdict_of[sample] != "positive"
        ]
        if "pending" in verdict_of.values() or not positives or not suspects:
            continue
        for target in sorted(ledger.cts[pool.id].keys() - ignored_targets):
            cts_alone = [_mean_ct(ledger, single_tests.get(sample), target) for sample in positives]
            pool_ct = _mean_ct(ledger, pool.id, target)
            if not pool_ct or not all(cts_alone):
                continue
            expected_ct = assay.reading(filter(None, cts_alone), len(members))
            if expected_ct - pool_ct > tolerance:
                yield StrongPool(
                    pool=pool.id,
                    target=target,
                    ct=pool_ct,
                    expected_ct=round(expected_ct, 2),
                    samples=tuple(ledger.samples[sample].id for sample in suspects),
                )
                break


def _mean_ct(ledger: Ledger, pool: str | None, target: str) -> float | None:
    """Returns a target's mean Ct over those of a pool's wells in which it amplified.

    Returns None if there are no such wells, or if no pool is named.
    """
    cts_by_target = ledger.cts.get(pool or "", {})
    cts = [ct for ct in cts_by_target.get(target, ()) if ct]
    return fmean(cts) if cts else None


def _internal_controls(ledger: Ledger, disease: int) -> set[str]:
    """Returns the targets that amplify in most of the tests that were negative for a disease.

    Such a target is taken for an internal control, to which every member of a pool adds. The
    negative tests in which it amplified must outnumber the rest by at least two.
    """
    margins: Counter[str] = Counter()
    for pool in ledger.results:
        if ledger.call(pool, disease) == "negative":
            for target in ledger.cts[pool]:
                margins[target] += 1 if _mean_ct(ledger, pool, target) else -1
    return {target for target, margin in margins.items() if margin > 1}


def _targets_of_other_diseases(ledger: Ledger, disease: int) -> set[str]:
    """Returns the recorded targets that a panel's protocol gives to any disease but this one."""
    if not ledger.protocol or len(ledger.diseases) == 1:
        return set()
    folded_names: set[str] = set()
    for declared in ledger.protocol.diseases:
        if declared.name != ledger.diseases[disease]:
            targets = declared.targets or (declared.name,)
            folded_names.update(target.casefold() for target in targets)
    recorded_targets = {target for cts in ledger.cts.values() for target in cts}
    return {target for target in recorded_targets if target.casefold() in folded_names}
