"""This module writes verdicts as HL7 2.5.1 ORU^R01 messages, which report a lab's results.

A message is a list of segments, each a line of fields that HL7 knows by number: MSH-10 is the
tenth field of the segment MSH. A message here has a header (MSH), an order (OBR), an observation
(OBX) for each disease, and a specimen (SPM). Notes (NTE) follow the order and the observations. No
patient is known, so it names only its specimen.

The verdicts come as releases. A release is one sample's verdict for one disease, with its status.
"""

import re
from base64 import b32encode
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from hashlib import sha256

from pooltree.core.errors import notify
from pooltree.core.tables.headings import heading
from pooltree.core.text import counted
from pooltree.lab.ledger.events import now
from pooltree.lab.outputs.releases import Release, Specimen

_CONTROL_ID_LENGTH = 20  # the most that MSH-10 takes
_DELIMITER_ESCAPES = {"|": "F", "^": "S", "~": "R", "\\": "E", "&": "T"}
_NEEDS_ESCAPE = re.compile(
    r"[|^~\\&]"
    r"|[\x00-\x1f\x7f-\x9f\u2028\u2029]"  # line ends, and what frames a message on the wire
    r"|\A\s|\s\Z"  # receivers trim fields
    r'|\A"(?="\Z)'  # a field of two quotes means "delete this"
)
_STATUS_CODES = {"final": "F", "corrected": "C", "pending": "I", "withdrawn": "X"}
_ABNORMAL_FLAGS = {"positive": "A", "negative": "N"}
_COLLECTION_HEADINGS = ("collected", "collectiondate", "collectiontime", "datecollected")
_ISO_DATE = re.compile(r"[12][0-9]{3}-[0-9]{2}-[0-9]{2}")


def oru_messages(specimens: Sequence[Specimen], tag: str) -> str:
    """Returns a message for each sample, one after another. `tag` names the run."""
    _note_unreadable_dates(specimens)
    written_at = _hl7_time(now())
    return "".join(_message(specimen, tag, written_at) for specimen in specimens)


def _message(specimen: Specimen, tag: str, written_at: str) -> str:
    """Returns the message for one sample."""
    body = "".join(_body_segments(specimen, tag))
    header = {
        2: "^~\\&",  # the delimiters
        3: "pooltree",  # the sender
        7: written_at,
        9: "ORU^R01^ORU_R01",
        10: _control_id(specimen.releases, tag, body),
        11: "P",  # for production, not for training or debugging
        12: "2.5.1",
        18: "UNICODE UTF-8",
    }
    return _segment("MSH", header) + body


def _control_id(releases: Sequence[Release], tag: str, body: str) -> str:
    """Returns a message's identifier, which is the run's tag and then a hash of what it says.

    A receiver may drop a message whose identifier it has seen, so the identifier changes just when
    the message does. The hash covers how often each verdict has changed, since a verdict that
    comes back within a second could otherwise repeat an earlier message.
    """
    revisions = [release.revision for release in releases]
    digest = sha256(f"{revisions}{body}".encode()).digest()
    control_id = tag + b32encode(digest).decode()
    return _escaped(control_id[:_CONTROL_ID_LENGTH])


def _body_segments(specimen: Specimen, tag: str) -> Iterator[str]:
    """Yields the segments that follow the header of one sample's message.

    They are the order and an observation for each disease, each with its notes, and the specimen.
    """
    identifier = _escaped(specimen.id)
    releases = specimen.releases
    times = [release.time for release in releases if release.time]
    last_change = max(times, key=datetime.fromisoformat, default="")
    order = {
        1: "1",
        2: identifier,  # the order's number for whoever placed it
        3: f"{identifier}^{_escaped(tag)}",  # its number for the lab
        4: "POOLTREE^Pooled testing^L",  # "L" marks a local code
        # A report must say when its specimen was collected. Joining the run is the nearest known.
        7: _collection_time(_collection_cell(specimen)) or _hl7_time(specimen.joined),
        22: _hl7_time(last_change),
        25: _order_status(releases),
    }
    yield _segment("OBR", order)
    yield from _note_segments(_order_notes(specimen))
    for number, release in enumerate(releases, start=1):
        yield _observation(release, number)
        yield from _note_segments(_observation_notes(release))
    yield _segment("SPM", {1: "1", 2: identifier, 4: "UNK^Unknown^NULLFL"})


def _collection_cell(specimen: Specimen) -> str:
    """Returns what a sample's kept columns say of when it was collected, or ""."""
    columns = specimen.columns.items()
    return next((cell for title, cell in columns if heading(title) in _COLLECTION_HEADINGS), "")


def _collection_time(cell: str) -> str:
    """Returns a cell's ISO date, and its time if it has one, as HL7 writes them; or else ""."""
    try:
        if _ISO_DATE.fullmatch(cell):
            return date.fromisoformat(cell).strftime("%Y%m%d")
        return _hl7_time(cell) if _ISO_DATE.match(cell) else ""
    except ValueError:
        return ""


def _note_unreadable_dates(specimens: Sequence[Specimen]) -> None:
    """Tells the user of any times of collection that cannot be read without a guess."""
    cells = filter(None, map(_collection_cell, specimens))
    unreadable = [cell for cell in cells if not _collection_time(cell)]
    if unreadable:
        notify(
            f"a time of collection such as {unreadable[0][:40]!r} is not written as in 2026-03-31 "
            f"14:05. For {counted(len(unreadable), 'sample')}, OBR-7 has the time of joining the "
            "run instead."
        )


def _order_status(releases: Sequence[Release]) -> str:
    """Returns the code for the status of all of one sample's verdicts together (OBR-25)."""
    if any(release.corrects for release in releases):
        return "C"  # also for a retraction: a receiver may ignore a step back from F to I
    statuses = {release.status for release in releases}
    if len(statuses) > 1:
        return "A"  # some results, but not all
    return _STATUS_CODES[statuses.pop()]


def _observation(release: Release, number: int) -> str:
    """Returns the OBX segment for one disease, which is the `number`th of its message, from 1.

    It holds a value only if the sample is positive or negative. A verdict that was taken back, and
    not replaced, gets the status "W" for wrong.
    """
    disease = _escaped(release.disease) or "RESULT"
    local_code = f"{disease}^{disease}^L"
    fields = {
        1: str(number),
        2: "ST",  # the value is a string
        3: f"{_escaped(release.loinc)}^{disease}^LN^{local_code}" if release.loinc else local_code,
        11: "W" if release.is_retracted else _STATUS_CODES[release.status],
    }
    if release.is_decided:
        fields[5] = _escaped(release.word)
        fields[8] = _ABNORMAL_FLAGS[release.verdict]
        fields[17] = _method(release)
        fields[19] = _hl7_time(release.time)
    return _segment("OBX", fields)


def _method(release: Release) -> str:
    """Returns the code and the words (OBX-17) for a test alone, or in a pool of some size."""
    if release.is_weighed:
        return "WEIGHED^Weighed from error rates^L"
    if release.is_assumed:
        return "ASSUMED^Assumed, not shown by a test^L"
    if release.is_pooled:
        return f"POOL{release.pool_size}^Pool of {release.pool_size}^L"
    return "ALONE^Tested alone^L"


def _order_notes(specimen: Specimen) -> Iterator[tuple[str, str]]:
    """Yields the kind and the text of a note for a sample's group, and for each kept cell."""
    yield "GROUP", specimen.group
    for title, cell in specimen.columns.items():
        if cell:
            yield "COLUMN", f"{title}: {cell}"


def _observation_notes(release: Release) -> Iterator[tuple[str, str]]:
    """Yields the kind and the text of each note that may go with one verdict."""
    yield "BASIS", _basis_note(release)
    yield "NOTICE", release.notice
    yield "NOTE", release.note
    if release.changed_from:
        yield "CHANGED", f"Changed from {release.changed_from}."


def _note_segments(notes: Iterable[tuple[str, str]]) -> Iterator[str]:
    """Yields an NTE segment for each kind and text of a note, unless that text is blank."""
    filled_notes = [(kind, text) for kind, text in notes if text]
    for number, (kind, text) in enumerate(filled_notes, start=1):
        # In NTE-2, "L" says that the note is the lab's.
        yield _segment("NTE", {1: str(number), 2: "L", 3: _escaped(text), 4: f"{kind}^^L"})


def _basis_note(release: Release) -> str:
    """Returns a note for people on how a verdict was reached, and on any that was taken back."""
    basis = _basis_sentence(release)
    if release.is_retracted:
        return f"{basis} The earlier verdict ({release.corrects}) is retracted."
    if release.corrects:
        return f"{basis} This replaces an earlier verdict ({release.corrects})."
    return basis


def _basis_sentence(release: Release) -> str:
    """Returns a sentence that says what kind of test a verdict rests on, or why there is none."""
    if not release.is_decided:
        return f"No verdict: the sample is {release.status}."
    if release.is_weighed:
        return "Weighed from the error rates of the tests."
    if release.is_assumed:
        return "Assumed; not shown by a test."
    if not release.is_pooled:
        return "Tested alone."
    if release.verdict == "positive":
        return f"Inferred from a positive pool of {release.pool_size}; not tested alone."
    return f"Cleared in a pool of {release.pool_size}."


def _segment(name: str, fields: Mapping[int, str]) -> str:
    """Returns one line of a message, from its fields by number. Those not given stay blank."""
    first = 2 if name == "MSH" else 1  # MSH-1 is the bar itself
    values = [fields.get(number, "") for number in range(first, max(fields) + 1)]
    return "|".join([name, *values]) + "\r"


def _hl7_time(iso_time: str) -> str:
    """Returns an ISO time as HL7 writes it, as in 20260331140500+0000. A blank stays blank."""
    return datetime.fromisoformat(iso_time).strftime("%Y%m%d%H%M%S%z") if iso_time else ""


def _escaped(text: str) -> str:
    """Returns the text with an escape sequence for each character that a receiver could misread.

    The hl7 package can escape too, but it gives malformed hex for a line feed, and for every
    character beyond Latin-1.
    """
    return _NEEDS_ESCAPE.sub(_escape_sequence, text)


def _escape_sequence(match: re.Match[str]) -> str:
    """Returns the escape for one character: a letter for a delimiter, or else its UTF-8 in hex."""
    character = match[0]
    if character in _DELIMITER_ESCAPES:
        code = _DELIMITER_ESCAPES[character]
    else:
        code = "X" + character.encode().hex().upper()
    return f"\\{code}\\"
