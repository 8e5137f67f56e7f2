"""What a run's results say about each sample, and where they contradict each other."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

from pooltree_encodings.outcomes import mask_of

from .run import Pool, Run, SampleVerdict


@dataclass(frozen=True)
class Finding:
    id: str
    verdict: SampleVerdict
    basis: Literal["tested alone", "negative pool", "inferred"] | None
    tests: tuple[str, ...]  # that support the verdict
    retest: bool  # it is part of a contradiction


@dataclass(frozen=True)
class Contradiction:
    tests: tuple[str, ...]  # a positive pool, then the fewest negative tests that cover it
    samples: tuple[str, ...]


@dataclass(frozen=True)
class Report:
    samples: tuple[Finding, ...]
    contradictions: tuple[Contradiction, ...]  # the smallest first
    tests: int
    expected_tests: float
    done: bool


def report(run: Run) -> Report:
    """Says what a run's results mean for each sample.

    Args:
        run: A run, done or not.

    Returns:
        For each of the `samples` its `verdict` and the `tests` behind it; the `contradictions`;
        the `tests` used beside the `expected_tests`; and whether the run is `done`.

    Example:
        >>> run = pooltree.Run(pooltree.solve([0.1, 0.2]))
        >>> run.record("P1", positive=False)
        >>> pooltree.report(run).samples[0].basis
        'negative pool'
    """
    negatives, positives = (_pools_by_sample(run, result) for result in ("negative", "positive"))
    verdicts = run.verdicts()
    conflicts = contradictions(run)
    doubtful = {sample for conflict in conflicts for sample in conflict.samples}

    def finding(sample: str, verdict: SampleVerdict) -> Finding:
        pools = (positives if verdict == "positive" else negatives)[sample]
        retest = sample in doubtful
        if verdict == "pending":
            return Finding(sample, verdict, None, (), retest)
        if alone := [pool.id for pool in pools if len(pool.samples) == 1]:
            return Finding(sample, verdict, "tested alone", tuple(alone), retest)
        if verdict == "negative":
            return Finding(
                sample, verdict, "negative pool", tuple(pool.id for pool in pools), retest
            )
        telling = min(
            (p for p in pools if all(verdicts[s] == "negative" for s in p.samples if s != sample)),
            key=lambda pool: len(pool.samples),
        )
        clearing = [negatives[other][-1].id for other in telling.samples if other != sample]
        return Finding(sample, verdict, "inferred", (telling.id, *dict.fromkeys(clearing)), retest)

    findings = tuple(finding(sample, verdict) for sample, verdict in verdicts.items())
    return Report(findings, conflicts, len(run.results), run.plan.expected_tests, not run.pending())


def contradictions(run: Run) -> tuple[Contradiction, ...]:
    """Results conflict just when negative tests cover a positive pool. A pool that merely holds
    a smaller one of that kind is left out."""
    negatives = _pools_by_sample(run, "negative")
    positive = (run.pools[name] for name, result in run.results.items() if result == "positive")
    covered = [pool for pool in positive if all(negatives[sample] for sample in pool.samples)]
    found: list[Contradiction] = []
    smaller: dict[str, list[set[str]]] = defaultdict(list)  # each under one of its samples
    for pool in sorted(covered, key=lambda pool: len(pool.samples)):
        from pooltree_encodings.sat import smallest_cover

        samples = set(pool.samples)
        if any(other < samples for sample in samples for other in smaller[sample]):
            continue
        smaller[pool.samples[0]].append(samples)
        tests = list({test.id: test for s in pool.samples for test in negatives[s]}.values())
        masks = [mask_of(i for i, s in enumerate(pool.samples) if s in t.samples) for t in tests]
        cover = smallest_cover((1 << len(samples)) - 1, masks)
        found.append(Contradiction((pool.id, *(tests[k].id for k in cover)), pool.samples))
    return tuple(sorted(found, key=lambda conflict: len(conflict.tests)))


def _pools_by_sample(run: Run, result: str) -> dict[str, list[Pool]]:
    pools = defaultdict(list)
    for name, pool in run.pools.items():
        if run.results.get(name) == result:
            for sample in pool.samples:
                pools[sample].append(pool)
    return pools
