"""This module reports each sample's verdict with the tests behind it, and any contradiction.

Results contradict each other when negative tests cover every member of a positive pool. A report
is worked out for one disease at a time, and each sample's findings are then merged into one.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from math import prod

from pooltree.batch.policy.plan import dilution_caution
from pooltree.batch.question.dilution import Dilution
from pooltree.core.samples import Sample
from pooltree.exact.engines.libraries import PYSAT
from pooltree.lab.ledger.changes import Change, changes
from pooltree.lab.ledger.doubts import StrongPool, chance_missed, strong_pools, warnings_of
from pooltree.lab.ledger.events import Cts, Pool, Recorded
from pooltree.lab.ledger.histories import verdict_histories
from pooltree.lab.ledger.ledger import Ledger, pool_names
from pooltree.lab.ledger.verdicts import Basis, PanelVerdicts, Rule, SampleVerdict, Verdicts
from pooltree.lab.run import Run
from pooltree_encodings.outcomes import mask_of

_BASES_STRONGEST_FIRST = ("tested alone", "negative pool", "inferred", "assumed", "weighed", None)


@dataclass(frozen=True)
class Finding:
    """A finding is what a report says of one sample.

    Attributes:
        id: The sample's identifier.
        verdict: "positive", "negative", "pending" or "withdrawn".
        basis: What a positive or negative verdict rests on. "inferred" means that the sample is
            the only member of a positive pool that was not cleared. "assumed" means that the
            verdict rests on what a solved tree took to be impossible, which the note states.
            "weighed" means that it is the cheaper verdict, at the error rates and the prices of a
            tree for tests that err.
        tests: The names of the pools that support the verdict. For an inferred positive, the
            positive pool comes first. An assumed or a weighed verdict has all the run's tests.
        retest: Whether a contradiction has put the sample in doubt, so that it needs a retest.
        note: Any remarks for the reader.
        cts: The Cts of those supporting tests that have any, by the pool's name.
        largest_pool: For a negative, if the run has an assay: the largest pool that cleared it.
        chance_missed: For a negative, if the run has an assay: the chance that it is positive all
            the same.
        changed: If it once had another verdict: which, and who changed it, when and why.
        diseases: Its verdict for each disease, if the diseases have names.
        changed_from: The last positive or negative that it had, other than its present verdict. It
            is blank if a verdict was only taken back and came back as it was. With several
            diseases it is as in "negative for RSV".
        chance_wrong: For a weighed verdict, the chance that it is wrong.
    """

    id: str
    verdict: SampleVerdict
    basis: Basis | None
    tests: tuple[str, ...]
    retest: bool
    note: str = ""
    cts: dict[str, Cts] = field(default_factory=dict, hash=False)
    largest_pool: int | None = None
    chance_missed: float | None = None
    changed: str = ""
    diseases: dict[str, SampleVerdict] = field(default_factory=dict, hash=False)
    changed_from: str = ""
    chance_wrong: float | None = None


@dataclass(frozen=True)
class Contradiction:
    """A contradiction is a positive pool whose members were all in negative tests too.

    Attributes:
        tests: The name of the positive pool, and then the fewest negative tests that cover it.
        samples: The identifiers of the pool's members.
        retests: The names of the single tests of its members that settle it.
        found: The members that were positive in those retests.
        disease: The disease that it is about, if the run has several.
    """

    tests: tuple[str, ...]
    samples: tuple[str, ...]
    retests: tuple[str, ...] = ()
    found: tuple[str, ...] = ()
    disease: str = ""


@dataclass(frozen=True)
class Report:
    """A report says what all the results of a run mean so far.

    Attributes:
        samples: The finding for each sample, in the run's order.
        contradictions: The contradictions that are still open, the smallest first.
        tests: The number of tests used, including an analyser's tests that gave no result.
        expected_tests: The number that the plan expected, with any that later plans added.
        done: Whether no pool is due, and no sample needs a retest.
        settled: The contradictions that need no further retest.
        strong_pools: The pools that read far stronger than the positives found in them explain.
        changes: Corrections, lost and late tubes, and their like.
        caution: A warning, if large pools cleared samples and no assay says what they miss.
        log: Every result and correction, in the order in which they were recorded.
        protocol: The name and the file of the run's protocol, if it has one.
        overrides: The settings in which the plan departed from that protocol.
        warnings: Whatever should change what the lab does next.
    """

    samples: tuple[Finding, ...]
    contradictions: tuple[Contradiction, ...]
    tests: int
    expected_tests: float
    done: bool
    settled: tuple[Contradiction, ...] = ()
    strong_pools: tuple[StrongPool, ...] = ()
    changes: tuple[Change, ...] = ()
    caution: str | None = None
    log: tuple[Recorded, ...] = field(default=(), repr=False)
    protocol: str | None = None
    overrides: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def report(run: Run) -> Report:
    """Says what a run's results mean for each sample.

    Args:
        run: A run, done or not.

    Returns:
        A report. For each of the `samples` it has the `verdict`, the verdict for each of the
        `diseases`, and the `tests` behind it. For the whole run it has the `contradictions` that
        are open, and those that retests have `settled`; the `tests` used beside the
        `expected_tests`; whether the run is `done`; its corrections and other `changes`; and
        any `caution` about dilution. It names the `protocol`, and the plan's `overrides` of it.

    Examples:
        >>> run = pooltree.Run(pooltree.solve([0.1, 0.2]))
        >>> run.record("P1", positive=False)
        >>> pooltree.report(run).samples[0].basis
        'negative pool'
    """
    ledger = run.ledger
    panel = PanelVerdicts(ledger)
    findings_by_disease = []
    all_strong_pools: list[StrongPool] = []
    for verdicts in panel.by_disease:
        disease_findings, disease_strong_pools = _findings_for_disease(verdicts)
        findings_by_disease.append(disease_findings)
        all_strong_pools += disease_strong_pools
    findings: Iterable[Finding] = (
        _merged_finding(sample_findings, panel.of(sample), ledger.diseases)
        for sample, sample_findings in enumerate(zip(*findings_by_disease, strict=True))
    )
    run_changes = changes(ledger, panel)
    if any(change.samples for change in run_changes):  # otherwise no replay is needed
        findings = _with_earlier_verdicts(findings, ledger)
    extra_tests = sum(late_plan.extra_tests for late_plan in ledger.late_plans)
    return Report(
        samples=tuple(
            _with_cts(finding, ledger) for finding in _with_changes(findings, run_changes)
        ),
        contradictions=_contradictions(panel, settled=False),
        tests=ledger.tests_used,
        expected_tests=ledger.plan.expected_tests + extra_tests,
        done=not ledger.due and not panel.doubtful,
        settled=_contradictions(panel, settled=True),
        strong_pools=tuple(all_strong_pools),
        changes=tuple(run_changes),
        caution=_caution(ledger),
        log=tuple(event for event in ledger.events if isinstance(event, Recorded)),
        protocol=ledger.protocol.title if ledger.protocol else None,
        overrides=ledger.plan.protocol.overrides if ledger.plan.protocol else (),
        warnings=warnings_of(panel),
    )


def open_contradictions(run: Run) -> tuple[Contradiction, ...]:
    """Returns the contradictions that retests have yet to settle, the smallest first."""
    return _contradictions(PanelVerdicts(run.ledger), settled=False)


def finding_of(verdicts: Verdicts, sample: int) -> Finding:
    """Returns the verdict of the sample at this position, with the tests that support it."""
    rule = verdicts.rule_for(sample)
    finding = Finding(
        id=verdicts.ledger.samples[sample].id,
        verdict=rule.verdict,
        basis=rule.basis,
        tests=_supporting_tests(verdicts, sample, rule),
        retest=sample in verdicts.doubtful,
        note=_disagreement(verdicts, sample, rule),
    )
    if rule.basis != "weighed" or not verdicts.weighing:
        return finding
    chance = verdicts.weighing.chance_wrong(sample, rule.verdict == "positive")
    notes = [f"weighed from error rates; {100 * chance:.3g}% chance of being wrong"]
    if not verdicts.weighing.tested >> sample & 1:
        notes.append("in no test")
    if verdicts.assumption:
        notes.append(f"rests on the assumption that {verdicts.assumption}")
    return replace(finding, note="; ".join(notes), chance_wrong=chance)


def _supporting_tests(verdicts: Verdicts, sample: int, rule: Rule) -> tuple[str, ...]:
    """Returns the names of the tests on which a rule rests a sample's verdict.

    A retest stands for the single tests before it.
    """
    if rule.basis is None:
        return ()
    if rule.basis in ("assumed", "weighed"):
        return tuple(pool.id for pool, _, _ in verdicts.ledger.tests(verdicts.disease))
    if rule.basis == "inferred":
        return _implying_tests(verdicts, sample)
    retest = verdicts.retests.get(sample)
    if retest and retest.retests(verdicts.disease):
        return (retest.id,)
    pools = verdicts.positive_pools if rule.verdict == "positive" else verdicts.negative_pools
    is_by_pools = rule.basis == "negative pool"
    return tuple(pool.id for pool in pools[sample] if is_by_pools or len(pool.members) == 1)


def _disagreement(verdicts: Verdicts, sample: int, rule: Rule) -> str:
    """Says which tests disagree with a sample's verdict or what it assumes, or returns a blank."""
    if rule.verdict == "withdrawn":
        return _withdrawal_note(verdicts, sample)
    if rule.basis == "assumed":
        return f"not shown by a test; rests on the assumption that {verdicts.assumption}"
    if sample in verdicts.stranded:
        return "no allowed pool can give it a verdict"
    if verdicts.weighing:
        return ""
    contradicted = verdicts.contradicted_pool_of.get(sample)
    negative_tests = pool_names(pool.id for pool in verdicts.negative_pools.get(sample, ()))
    if sample in verdicts.doubtful:
        if contradicted:
            return f"the results of {contradicted.id} conflict"
        if negative_tests:
            return f"a positive was missed in {negative_tests}"
        return "inferred from a doubtful result"
    notes = []
    members = contradicted.members if contradicted else ()
    is_unexplained = verdicts.positive_alone.keys().isdisjoint(members)
    retest = verdicts.retests.get(sample)
    if rule.basis and retest and retest.retests(verdicts.disease):
        why = f", as the results of {contradicted.id} conflicted" if contradicted else ""
        notes.append(f"retested{why}")
    elif rule.verdict == "negative" and contradicted and is_unexplained:
        notes.append(f"its pool {contradicted.id} was positive, and no member explains that")
    if rule.verdict == "positive" and negative_tests:
        notes.append(f"positive alone, but negative in {negative_tests}")
    return "; ".join(notes)


def _withdrawal_note(verdicts: Verdicts, sample: int) -> str:
    """Returns a note that asks to replace a withdrawn sample, if the results show it positive.

    For any other withdrawn sample the note is blank.
    """
    if not verdicts.evidence.verdict(sample, False):  # an inferred positive counts too
        return ""
    was_tested_alone = (sample,) in verdicts.evidence.results
    why = "had tested positive" if was_tested_alone else "nothing else explains a positive pool"
    return f"{why}; get a new sample"


def _implying_tests(verdicts: Verdicts, sample: int) -> tuple[str, ...]:
    """Returns the names of the tests that show a sample to be positive without a test of its own.

    The first is the smallest positive pool whose other members are all surely negative. After it
    comes the last negative test of each of those members.
    """
    positive_pool = min(verdicts.pointing_to(sample), key=lambda pool: len(pool.samples))
    fellows = (member for member in positive_pool.members if member != sample)
    clearing_tests = (verdicts.negative_pools[fellow][-1].id for fellow in fellows)
    return (positive_pool.id, *dict.fromkeys(clearing_tests))


def findings_of(verdicts: Verdicts) -> Iterator[Finding]:
    """Returns each sample's finding for one disease, with the instrument's remarks in its note."""
    ledger = verdicts.ledger
    findings = (finding_of(verdicts, sample) for sample in range(len(ledger.samples)))
    return (_with_remarks(finding, ledger, verdicts.disease) for finding in findings)


def _with_remarks(finding: Finding, ledger: Ledger, disease: int) -> Finding:
    """Returns a finding whose note also has the remarks on its supporting tests that held it."""
    remarks = [
        f"{name}: {remark}"
        for name in finding.tests
        if (remark := ledger.remark(name, disease)) and finding.id in ledger.pools[name].samples
    ]
    if not remarks:
        return finding
    return replace(finding, note="; ".join(filter(None, [finding.note, *remarks])))


def _findings_for_disease(verdicts: Verdicts) -> tuple[Iterable[Finding], tuple[StrongPool, ...]]:
    """Returns each sample's finding for one disease, and the pools that read too strong for it.

    A pool is too strong if its Ct is far lower than the positives found in it explain. Only a
    model of dilution can tell that, and with one each negative also gets its chance of being wrong.
    """
    findings = findings_of(verdicts)
    assay = verdicts.ledger.plan.question.assay.of_disease(verdicts.disease)
    if not isinstance(assay, Dilution):
        return findings, ()
    too_strong = tuple(strong_pools(verdicts, assay))
    return _with_dilution_doubts(findings, verdicts, assay, too_strong), too_strong


def _with_dilution_doubts(
    findings: Iterable[Finding],
    verdicts: Verdicts,
    assay: Dilution,
    too_strong: Iterable[StrongPool],
) -> Iterator[Finding]:
    """Yields the findings for one disease, with what dilution leaves in doubt about each negative.

    A negative gets its largest negative pool, and the chance that it is a positive which all those
    pools missed. Its note also says if it may hide in one of the pools that are `too_strong`,
    which read stronger than their known positives explain. `findings` has one for each sample of
    the run, in order.
    """
    chance_of_miss = chance_missed(assay)
    strong_pool_of = {name: strong.pool for strong in too_strong for name in strong.samples}
    for sample, finding in enumerate(findings):
        if finding.verdict != "negative":
            yield finding
            continue
        pools = verdicts.negative_pools[sample]
        largest = max(len(pool.members) for pool in pools)
        prior = _prior_for_disease(verdicts.ledger.samples[sample], verdicts.disease)
        chance = chance_of_miss(prior, pools)
        notes = [finding.note]
        if finding.basis == "negative pool":
            notes.append(
                f"cleared in a pool of {largest}; {chance:.2%} chance of a missed positive"
            )
        if finding.id in strong_pool_of:
            notes.append(f"{strong_pool_of[finding.id]} is stronger than its positives explain")
        note = "; ".join(filter(None, notes))
        yield replace(finding, note=note, largest_pool=largest, chance_missed=chance)


def _prior_for_disease(sample: Sample, disease: int) -> float:
    """Returns a sample's prior for the disease at this position of its panel, or its only prior."""
    if not sample.panel:
        return float(sample.prior)
    _, prior = sample.panel[disease]
    return float(prior)


def _merged_finding(
    findings: Sequence[Finding], verdict: SampleVerdict, diseases: Sequence[str]
) -> Finding:
    """Merges one sample's findings for each of the `diseases` into one, whose `verdict` is given.

    The findings that have this verdict are those that decide it. The merged finding rests on all
    their tests, and its basis is the weakest of theirs. Its chance of a missed positive is that of
    a miss for any of them, taken as independent.
    """
    by_disease = list(zip(diseases, findings, strict=True))
    named_verdicts = {name: finding.verdict for name, finding in by_disease if name}
    if len(findings) == 1:
        return replace(findings[0], diseases=named_verdicts) if named_verdicts else findings[0]
    deciding = [finding for finding in findings if finding.verdict == verdict]
    bases = [finding.basis for finding in deciding]
    tests = chain.from_iterable(finding.tests for finding in deciding)
    notes = [f"{name}: {finding.note}" for name, finding in by_disease if finding.note]
    pool_sizes = [finding.largest_pool for finding in deciding if finding.largest_pool]
    chances = [finding.chance_missed for finding in deciding if finding.chance_missed is not None]
    return Finding(
        id=findings[0].id,
        verdict=verdict,
        basis=max(bases, key=_BASES_STRONGEST_FIRST.index),
        tests=tuple(dict.fromkeys(tests)),
        retest=any(finding.retest for finding in findings),
        note="; ".join(notes),
        largest_pool=max(pool_sizes, default=None),
        chance_missed=1 - prod(1 - chance for chance in chances) if chances else None,
        diseases=named_verdicts,
    )


def _with_changes(findings: Iterable[Finding], run_changes: list[Change]) -> Iterator[Finding]:
    """Yields the findings, each with the story of any earlier verdicts that its sample had."""
    stories = defaultdict(list)
    for change in run_changes:
        for name, old_verdict in change.samples.items():
            stories[name].append(f"Was {old_verdict}. {change}")
    for finding in findings:
        story = stories.get(finding.id)
        yield replace(finding, changed=" ".join(story)) if story else finding


def _with_earlier_verdicts(findings: Iterable[Finding], ledger: Ledger) -> Iterator[Finding]:
    """Yields the findings of all samples, each with any verdict that it had and has no longer."""
    is_panel = len(ledger.diseases) > 1
    for finding, histories in zip(findings, verdict_histories(ledger), strict=True):
        phrases = [
            f"{history.changed_from} for {disease}" if is_panel else history.changed_from
            for disease, history in zip(ledger.diseases, histories, strict=True)
            if history.changed_from
        ]
        yield replace(finding, changed_from=" and ".join(phrases))


def is_restored(finding: Finding) -> bool:
    """Says whether a sample's verdict was taken back, and has only ever come back as it was."""
    return bool(finding.changed) and not finding.changed_from and finding.verdict != "withdrawn"


def _with_cts(finding: Finding, ledger: Ledger) -> Finding:
    """Returns the finding with the Cts of its supporting tests, as far as any were recorded."""
    cts = {name: ledger.cts[name] for name in finding.tests if ledger.cts[name]}
    return replace(finding, cts=cts) if cts else finding


def _caution(ledger: Ledger) -> str | None:
    """Returns a warning if some negative pool is so large that it would miss weak positives.

    A run whose assay models dilution needs none, as each negative has its own chance of a miss.
    """
    if ledger.plan.question.assay.dilutes:
        return None
    largest_negative_pool = 1
    for disease in range(len(ledger.diseases)):
        for pool, _, is_positive in ledger.tests(disease):
            if not is_positive:
                largest_negative_pool = max(largest_negative_pool, len(pool.members))
    return dilution_caution(largest_negative_pool)


def _contradictions(panel: PanelVerdicts, settled: bool) -> tuple[Contradiction, ...]:
    """Returns either the settled or the open contradictions, those with the fewest tests first.

    A contradiction is settled once every member that may still hide the pool's positive has been
    retested or withdrawn.
    """
    contradictions = []
    for verdicts in panel.by_disease:
        for pool in verdicts.contradicted:
            is_settled = verdicts.unsettled(pool) <= verdicts.ledger.withdrawn
            if is_settled == settled:
                contradictions.append(_contradiction(verdicts, pool))
    return tuple(sorted(contradictions, key=lambda contradiction: len(contradiction.tests)))


def _contradiction(verdicts: Verdicts, pool: Pool) -> Contradiction:
    """Describes a positive pool that negative tests cover: by which tests, and with what retests.

    A member's retest counts among the covering tests only if no other test cleared that member.
    """
    positions_cleared: dict[str, list[int]] = {}  # in the pool, by each negative test
    for position, sample in enumerate(pool.members):
        negative_tests = verdicts.negative_pools[sample]
        ordinary_tests = [test for test in negative_tests if not test.retests(verdicts.disease)]
        for test in ordinary_tests or negative_tests:
            positions_cleared.setdefault(test.id, []).append(position)
    covering_tests = _fewest_covering_tests(len(pool.members), positions_cleared)
    retests = [verdicts.retests[sample] for sample in pool.members if sample in verdicts.retests]
    diseases = verdicts.ledger.diseases
    return Contradiction(
        tests=(pool.id, *covering_tests),
        samples=pool.samples,
        retests=tuple(retest.id for retest in retests),
        found=tuple(retest.samples[0] for retest in retests if verdicts.is_positive(retest.id)),
        disease=diseases[verdicts.disease] if len(diseases) > 1 else "",
    )


def _fewest_covering_tests(pool_size: int, positions_cleared: dict[str, list[int]]) -> list[str]:
    """Returns the names of the fewest negative tests that together clear all members of a pool.

    `positions_cleared` has, for each test's name, the positions in the pool that it clears. This
    is a set cover, which takes a SAT solver; if none is installed, all the tests are named.
    """
    names = list(positions_cleared)
    if not PYSAT.is_installed:
        return names
    from pooltree_encodings.sat import smallest_cover

    whole_pool = (1 << pool_size) - 1
    masks = [mask_of(positions) for positions in positions_cleared.values()]
    return [names[index] for index in smallest_cover(whole_pool, masks)]
