"""This module works out what a lab's information system is told of each sample and disease.

The system must learn whether a verdict is new or corrects an earlier one, but the run does not
know which verdicts were sent. So the run's events are replayed from the start, and any verdict
that ever stood counts as sent.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from pooltree.core.diseases import position_of
from pooltree.lab.ledger.events import Added
from pooltree.lab.ledger.histories import DECIDED, VerdictHistory, verdict_histories
from pooltree.lab.ledger.ledger import Ledger
from pooltree.lab.ledger.verdicts import PanelVerdicts, SampleVerdict
from pooltree.lab.outputs.reports import Finding, findings_of
from pooltree.lab.run import Run

ReleaseStatus: TypeAlias = Literal["final", "corrected", "pending", "withdrawn"]


@dataclass(frozen=True)
class Release:
    """A release is one sample's verdict for one disease, as an information system is told it.

    Attributes:
        disease: The disease's name, which is blank if the run's only disease has none.
        verdict: The verdict that stands now.
        word: The protocol's word for that verdict.
        status: "final" for a positive or negative, or "corrected" if one was taken back before
            it; otherwise "pending" or "withdrawn", like the verdict.
        pool_size: The size of the pool that decided it: 1 if the sample was tested alone, and
            None if it is neither positive nor negative, or if its verdict is assumed.
        time: When the verdict was reached or taken back; blank if it was always pending.
        corrects: The word for the last verdict that was taken back; blank if none was.
        revision: How often the verdict has changed. This tells apart changes within one second,
            which `time` cannot.
        loinc: The protocol's code for the disease. It may be blank, as may the next three.
        notice: The protocol's notice, if this is a negative that rests on a pool.
        note: Any disagreement between its tests, and what the instrument said beside them.
        changed_from: The word for the last positive or negative that it had, other than `verdict`.
        is_weighed: Whether the verdict is weighed from error rates. Its note then has the chance
            that it is wrong, and `pool_size` is that of the largest pool that held the sample.
    """

    disease: str
    verdict: SampleVerdict
    word: str
    status: ReleaseStatus
    pool_size: int | None
    time: str
    corrects: str
    revision: int
    loinc: str
    notice: str
    note: str
    changed_from: str
    is_weighed: bool = False

    @property
    def is_decided(self) -> bool:
        """Says whether the verdict is positive or negative, and not pending or withdrawn."""
        return self.verdict in DECIDED

    @property
    def is_pooled(self) -> bool:
        """Says whether the verdict rests on a pool of several samples."""
        return self.pool_size is not None and self.pool_size > 1

    @property
    def is_assumed(self) -> bool:
        """Says whether the verdict rests on a tree's assumption, so that no pool decided it."""
        return self.is_decided and self.pool_size is None

    @property
    def is_retracted(self) -> bool:
        """Says whether a verdict was taken back, and none stands in its place."""
        return bool(self.corrects) and not self.is_decided


@dataclass(frozen=True)
class Specimen:
    """A specimen is all that an information system is told of one sample.

    Attributes:
        id: The sample's identifier.
        releases: Its release for each disease.
        joined: When it came into the run.
        group: Its owner or the like, if the run keeps those apart; otherwise blank.
        columns: The cells that were kept from its sheet, by their headings.
    """

    id: str
    releases: tuple[Release, ...]
    joined: str
    group: str
    columns: Mapping[str, str]


def specimens(run: Run) -> list[Specimen]:
    """Returns what is to be told of each sample, in the run's order."""
    ledger = run.ledger
    histories = verdict_histories(ledger)
    releases_by_disease = [
        [
            _release(ledger, verdicts.disease, finding, histories[sample][verdicts.disease])
            for sample, finding in enumerate(findings_of(verdicts))
        ]
        for verdicts in PanelVerdicts(ledger).by_disease
    ]
    # A file of the first release has times only for its results.
    began = min((event.time for event in ledger.events if event.time), default="")
    additions = (event for event in ledger.events if isinstance(event, Added))
    added_at = {sample.id: event.time for event in additions for sample in event.samples}
    return [
        Specimen(
            id=sample.id,
            releases=tuple(releases),
            joined=added_at.get(sample.id, began),
            group=sample.group or "",
            columns=dict(sample.columns),
        )
        for sample, *releases in zip(ledger.samples, *releases_by_disease, strict=True)
    ]


def _release(ledger: Ledger, disease: int, finding: Finding, history: VerdictHistory) -> Release:
    """Returns the release of one sample, from its finding and its history for this disease."""
    pool_size = _deciding_pool_size(finding, ledger)
    is_pooled_negative = history.verdict == "negative" and (pool_size or 0) > 1
    return Release(
        disease=ledger.diseases[disease],
        verdict=history.verdict,
        word=_protocol_word(history.verdict, ledger),
        status=_status(history),
        pool_size=pool_size,
        time=history.time,
        corrects=_protocol_word(history.taken_back, ledger) if history.taken_back else "",
        revision=history.revision,
        loinc=_loinc(ledger, disease),
        notice=ledger.protocol.pooled_notice if ledger.protocol and is_pooled_negative else "",
        note=finding.note,
        changed_from=_protocol_word(history.changed_from, ledger) if history.changed_from else "",
        is_weighed=finding.basis == "weighed",
    )


def _status(history: VerdictHistory) -> ReleaseStatus:
    """Returns the status to report: "pending", "withdrawn", "final" or "corrected".

    Once a verdict has been taken back, any later one is a correction. That holds even if the same
    verdict has come back, since its retraction may have been sent meanwhile.
    """
    if history.verdict == "pending" or history.verdict == "withdrawn":
        return history.verdict
    return "corrected" if history.taken_back else "final"


def _loinc(ledger: Ledger, disease: int) -> str:
    """Returns the protocol's code for the disease at this position of the run, or ""."""
    protocol = ledger.protocol
    if not protocol:
        return ""
    if len(protocol.diseases) == 1:  # the run may know it by another name, or by none
        return protocol.diseases[0].loinc
    return protocol.diseases[position_of(ledger.diseases[disease], protocol.disease_names)].loinc


def _protocol_word(verdict: SampleVerdict, ledger: Ledger) -> str:
    """Returns the lab's first word for a verdict that is not blank, or else the verdict itself."""
    words = ledger.protocol.dialect.words.get(verdict, ()) if ledger.protocol else ()
    return next((word for word in words if word.strip()), verdict)


def _deciding_pool_size(finding: Finding, ledger: Ledger) -> int | None:
    """Returns the size of the pool that a verdict rests on, or None if no test supports it.

    If several pools cleared the sample, the largest counts, as it does in the report.
    """
    if finding.basis == "assumed":
        return None
    pools = [ledger.pools[name] for name in finding.tests]
    sizes = [len(pool.members) for pool in pools if finding.id in pool.samples]
    if finding.basis == "inferred":
        return sizes[0]  # the positive pool; the later tests cleared its other members
    return max(sizes, default=None)
